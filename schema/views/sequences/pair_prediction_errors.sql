-- One row per pairs study and period: the error in predicting aftershock spectra, each sequence being left out of the estimate in turn.
-- key: study, period_s
-- n_pairs: Number of pairs predicted.
-- unconditional_error_ln: Root mean square error of ln Sa from the model alone.
-- conditional_error_ln: The same, given the mainshock's record and the estimated matrix.
-- rho0_error_ln: The same, with rho0 x Baker-Jayaram in place of the matrix.
-- rho0: The rho0 that fits all pairs best.
select
    study, period_s, n_pairs, unconditional_ln as unconditional_error_ln, conditional_ln as conditional_error_ln,
    rho0_ln as rho0_error_ln, rho0, is_synthetic
from store.pair_errors
join store.studies using (study)
order by study, period_s
