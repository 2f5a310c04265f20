-- One row per station study and station with enough Fourier spectra: the site's high-frequency decay.
-- key: study, station_id
-- kappa0_s: Kappa of the station's records, reduced to zero distance, s.
-- std_error_s: Its standard error, s.
-- slope_s_per_km: Growth of kappa with distance, s/km, shared by all stations of the study.
select
    study, station_id, network, station, kappas.kappa0_s, std_error_s, slope_s_per_km, kappas.n_records, is_synthetic
from store.station_kappas as kappas
join store.study_stations using (study, station_id)
