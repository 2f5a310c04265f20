-- One row per station study and ordinate: how the scatter of residuals splits, in log10 units.
-- key: study, period_s, frequency_hz
-- n_events: Number of events behind this row.
-- n_stations: Number of stations behind this row.
-- bias: Intercept of the fit: the mean residual at the reference Vs30, log10.
-- bias_std_error: Standard error of the bias, log10.
-- tau: Standard deviation between events, log10.
-- phi_s2s: Standard deviation between stations, log10.
-- phi_0: Standard deviation of what remains, log10.
-- sigma: The three combined, log10.
select
    study,
    case when domain = 'sa' then ordinate end as period_s,
    case when domain = 'fas' then ordinate end as frequency_hz,
    n_records, n_events, n_stations, bias, bias_std_error, tau, phi_s2s, phi_0,
    sqrt(tau * tau + phi_s2s * phi_s2s + phi_0 * phi_0) as sigma, is_synthetic
from store.variance_components
join store.studies using (study)
