-- One row per hazard study, period and pair of the periods that Sa_avg and I_Np average there.
-- key: study, period_s, period_1_s, period_2_s
-- period_s: The period T1 of the intensity measure, s.
-- period_1_s: First period of the pair, s.
-- period_2_s: Second period of the pair, s.
-- given_rho: Correlation of ln Sa as the correlation model gives it.
-- rho: The one used, after any repair of the matrix to positive definite.
select study, period_s, period_1_s, period_2_s, given_rho, rho, is_synthetic
from store.period_correlations
join store.studies using (study)
