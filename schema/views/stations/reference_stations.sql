-- One row per station that stands on reference rock in the default study, best first.
-- key: station_id
-- n_records: Number of the station's records that the study used.
select
    rank, station_id, network, station, score, is_reference, p_reference, cluster, cluster_source,
    ds2s_score, housing_score, geo_score, topo_score, vs30_score, hv_score, n_proxies,
    latitude, longitude, n_records, within_band, housing, geo_ec8, geo_map_scale, slope_deg,
    vs30_m_s, vs30_method, hv_type, hv_shape, hv_source, is_synthetic
from main.station_ranking
where is_reference
order by rank, station_id
