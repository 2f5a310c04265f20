-- One row per station study, station and proxy: how its points were earned.
-- key: study, station_id, proxy
-- proxy: ds2s, housing, geo, topo, vs30 or hv.
-- basis: What is known of the station, in words. Empty when nothing is.
-- points: What that earns.
-- most_points: What the proxy can earn.
with listed as (
    select
        study, station_id, is_synthetic,
        unnest([
            ('ds2s', 'cluster ' || ds2s_criterion || ' its band, ' || cluster_source, ds2s_score),
            ('housing', housing, housing_score),
            ('geo', 'class ' || geo_criterion || ' map', geo_score),
            ('topo', topo_criterion || ', ' || round(slope_deg, 1) || '°', topo_score),
            ('vs30', round(vs30_m_s)::integer || ' m/s, ' || vs30_criterion, vs30_score),
            ('hv', hv_criterion || ', ' || hv_source, hv_score)
        ]::struct(proxy varchar, basis varchar, points double)[]) as earned
    from store.scores
)
select study, station_id, earned.proxy as proxy, earned.basis as basis, earned.points as points, most_points, is_synthetic
from listed
join (select proxy as of_proxy, max(points) as most_points from store.points group by all) on of_proxy = earned.proxy
order by study, station_id, proxy
