-- One row per station of the default study: the points of each proxy, and their sum.
-- key: station_id
select
    station_id, network, station, cluster, cluster_source,
    ds2s_score, housing_score, geo_score, topo_score, vs30_score, hv_score, n_proxies,
    score, is_reference, is_synthetic
from store.scores
where study = 'default'
order by station_id
