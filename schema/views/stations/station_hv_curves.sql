-- One row per station study, station and frequency: the H/V ratio of its earthquake records.
-- key: study, station_id, hv_type, frequency_hz
-- frequency_hz: Frequency, Hz. For response spectra, 1 over the period.
-- hv_ratio: Geometric mean over the records of the horizontals' vector sum over the vertical.
-- sigma_log10: Standard deviation of that ratio between records, log10.
select
    study, station_id, network, station, curves.hv_type, curves.hv_shape, frequency_hz, ratio as hv_ratio,
    sigma_log10, curves.n_records, is_synthetic
from store.hv_curves as curves
join store.study_stations using (study, station_id)
