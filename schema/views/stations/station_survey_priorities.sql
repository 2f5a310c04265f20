-- One row per survey that could help a candidate of the default study over the threshold, most useful first.
-- A candidate is in cluster A or B but scores too little. Each survey is assumed to turn out as well as it can.
-- key: station_id, proxy
-- priority: Order of usefulness: surveys that suffice alone come first, then by the candidate's score. Synthetic stations come last.
-- proxy: The missing or coarse proxy: vs30, hv, geo, housing or topo.
-- survey: What to do.
-- points_needed: How far the score is below the threshold.
-- possible_gain: The most points that this survey could add.
-- score_after_survey: The score if it does.
-- is_enough_alone: True when that reaches the threshold.
-- highest_score: The score if all of the station's surveys turn out that well.
with best as (
    select proxy, max(points) as points from store.points group by all
),
candidates as (
    select * from store.scores where study = 'default' and is_candidate and not is_reference
),
open_questions as (
    select station_id, 'vs30' as proxy, 'measure Vs30' as survey, vs30_score as held
    from candidates where vs30_m_s is null or vs30_criterion = 'inferred'
    union all
    select station_id, 'hv', 'record ambient noise', hv_score
    from candidates where hv_shape is null or coalesce(hv_type, 'HVRS') in ('HVRS', 'HVSR-S')
    union all
    select station_id, 'geo', 'map the geology in detail', geo_score
    from candidates where geo_ec8 is null or geo_criterion like '% coarse'
    union all
    select station_id, 'housing', 'inspect the housing', housing_score from candidates where housing is null
    union all
    select station_id, 'topo', 'measure the slope', topo_score from candidates where slope_deg is null
),
gains as (
    select
        station_id, proxy, survey, round(points - held, 6) as possible_gain,
        sum(points - held) over (partition by station_id) as total_gain
    from open_questions
    join best using (proxy)
    where points > held
),
surveys as (
    select
        station_id, network, station, latitude, longitude, cluster, score, proxy, survey,
        round(threshold - score, 6) as points_needed, possible_gain,
        round(score + possible_gain, 6) as score_after_survey,
        round(score + possible_gain, 6) >= threshold as is_enough_alone,
        round(score + total_gain, 6) as highest_score, is_synthetic
    from gains
    join candidates using (station_id)
    where round(score + total_gain, 6) >= threshold
)
select
    (row_number() over (order by is_synthetic, is_enough_alone desc, score desc, possible_gain desc, station_id, proxy))::integer
        as priority,
    station_id, network, station, latitude, longitude, cluster, score, proxy, survey, points_needed,
    possible_gain, score_after_survey, is_enough_alone, highest_score, is_synthetic
from surveys
order by priority
