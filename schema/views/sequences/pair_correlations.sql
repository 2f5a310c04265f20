-- One row per pairs study and pair of periods: how a mainshock's total residual goes with its aftershock's.
-- key: study, mainshock_period_s, aftershock_period_s
-- mainshock_period_s: Period of the mainshock's ordinate, s. 0 is PGA.
-- aftershock_period_s: Period of the aftershock's ordinate, s.
-- rho: Pearson correlation.
-- n_pairs: Number of pairs in which both ordinates are usable.
select study, period_1_s as mainshock_period_s, period_2_s as aftershock_period_s, rho, n_pairs, is_synthetic
from store.pair_correlations
join store.studies using (study)
where shock_1 = 'mainshock' and shock_2 = 'aftershock'
