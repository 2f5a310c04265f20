-- One row per calibration, ordinate and term of the ITA18 form, which gives log10 of cm/s² or of cm/s.
-- key: study, period_s, frequency_hz, term
-- term: a, b1, b2, c1, c2, c3, k, f1_strike_slip, f2_reverse; the deviations tau, phi_s2s, phi_0; the fixed mh, mref, h.
-- estimate: Its value.
-- std_error: Its standard error. Empty for deviations, and for terms that were held fixed.
-- p_value: Two-sided Wald test of the coefficient against zero.
select
    study,
    case when domain = 'sa' then ordinate end as period_s,
    case when domain = 'fas' then ordinate end as frequency_hz,
    term, estimate, std_error, p_value, n_records, is_synthetic
from store.calibration_terms
join store.studies using (study)
