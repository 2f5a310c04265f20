-- One row per station study and station whose cluster was computed from its site terms.
-- key: study, station_id
-- p_candidate: Share of redraws of the site terms in which the station falls in cluster A or B.
select
    study, station_id, network, station, latitude, longitude, cluster, within_band, n_records,
    round(p_a_within + p_a_beyond + p_b_within + p_b_beyond, 6) as p_candidate, is_synthetic
from store.study_stations
where cluster_source = 'computed'
