-- One row per station study, station and ordinate: how far the station's motion lies from the model at 800 m/s.
-- key: study, station_id, period_s, frequency_hz
-- site_term_log10: The site term, without the bias, log10.
-- std_error_log10: Its conditional standard deviation, log10.
-- amplification: 10 to the power of the site term.
select
    study, station_id, network, station, latitude, longitude,
    case when domain = 'sa' then ordinate end as period_s,
    case when domain = 'fas' then ordinate end as frequency_hz,
    term as site_term_log10, std_error as std_error_log10, pow(10, term) as amplification,
    terms.n_records, cluster, is_synthetic
from store.site_terms as terms
join store.study_stations using (study, station_id)
