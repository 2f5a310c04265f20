-- One row per station study, station and case to be scored: the score (Lanzano et al. 2020, Eqs. 6-8).
-- key: study, station_id, supposed
with criteria as (
    select
        stations.*,
        threshold,
        cluster || case when within_band then ' within' else ' beyond' end as ds2s_criterion,
        geo_ec8 || case when geo_map_scale <= detailed_map_scale then ' detailed' else ' coarse' end as geo_criterion,
        case
            when slope_deg <= flat_slope_deg then 'flat'
            when slope_deg <= steep_slope_deg then 'moderate'
            when slope_deg is not null then 'steep'
        end as topo_criterion,
        case when vs30_method = 'measured' then 'measured' else 'inferred' end as vs30_criterion,
        case
            when vs30_m_s is null or vs30_m_s <= soft_vs30 then 0
            when vs30_m_s <= rock_vs30 then weight_at_rock * (vs30_m_s - soft_vs30) / (rock_vs30 - soft_vs30)
            when vs30_m_s < hard_vs30 then 1 - (1 - weight_at_rock) * (hard_vs30 - vs30_m_s) / (hard_vs30 - rock_vs30)
            else 1
        end as vs30_pw0,
        hv_shape || ' ' || coalesce(hv_type, 'HVRS') as hv_criterion
    from store.scoring_cases as stations
    cross join store.limits
),
scored as (
    select
        criteria.*,
        coalesce(ds2s.points, 0) as ds2s_score,
        coalesce(hou.points, 0) as housing_score,
        coalesce(geo.points, 0) as geo_score,
        coalesce(topo.points, 0) as topo_score,
        round(coalesce(vs30.points, 0) * vs30_pw0, 6) as vs30_score,
        coalesce(hv.points, 0) as hv_score
    from criteria
    left join store.points as ds2s on ds2s.proxy = 'ds2s' and ds2s.criterion = ds2s_criterion
    left join store.points as hou on hou.proxy = 'housing' and hou.criterion = housing
    left join store.points as geo on geo.proxy = 'geo' and geo.criterion = geo_criterion
    left join store.points as topo on topo.proxy = 'topo' and topo.criterion = topo_criterion
    left join store.points as vs30 on vs30.proxy = 'vs30' and vs30.criterion = vs30_criterion
    left join store.points as hv on hv.proxy = 'hv' and hv.criterion = hv_criterion
),
summed as (
    select
        *,
        housing_score + geo_score + topo_score + vs30_score + hv_score as site_score,
        round(ds2s_score + housing_score + geo_score + topo_score + vs30_score + hv_score, 6) as score,
        coalesce(cluster in ('A', 'B'), false) as is_candidate
    from scored
),
class_points as (
    select
        max(points) filter (where criterion = 'A within') as a_within,
        max(points) filter (where criterion = 'A beyond') as a_beyond,
        max(points) filter (where criterion = 'B within') as b_within,
        max(points) filter (where criterion = 'B beyond') as b_beyond
    from store.points
    where proxy = 'ds2s'
)
select
    summed.*,
    (cluster is not null)::integer + (housing is not null)::integer + (geo_ec8 is not null)::integer
    + (slope_deg is not null)::integer + (vs30_m_s is not null)::integer + (hv_shape is not null)::integer
        as n_proxies,
    is_candidate and score >= threshold as is_reference,
    round(
        p_a_within * (round(site_score + a_within, 6) >= threshold)::integer
        + p_a_beyond * (round(site_score + a_beyond, 6) >= threshold)::integer
        + p_b_within * (round(site_score + b_within, 6) >= threshold)::integer
        + p_b_beyond * (round(site_score + b_beyond, 6) >= threshold)::integer,
        6
    ) as p_reference
from summed
cross join class_points
