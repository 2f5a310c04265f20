-- One row per ordered pair of station studies: how far they agree on the reference stations.
-- key: study, other_study
-- other_study: The study that it is compared with.
-- n_reference: Reference stations in the study.
-- other_n_reference: Reference stations in the other study.
-- n_both: Reference stations in both.
-- overlap: Those in both over those in either, from 0 to 1.
-- same_cluster_share: Of the stations that both clustered, the share that is in A in both, in B in both, or in neither.
-- only_in_study: The stations that only the study selects, with commas between.
-- only_in_other: The stations that only the other study selects.
with classes as (
    select
        study, station_id, is_reference, is_synthetic,
        case when cluster_source = 'computed' then case when is_candidate then cluster else 'other' end end as class
    from store.scores
),
names as (select distinct study from store.study_stations),
paired as (
    select
        ours.study, theirs.study as other_study, id as station_id,
        coalesce(a.is_reference, false) as in_study, coalesce(b.is_reference, false) as in_other,
        a.class = b.class as is_same, coalesce(a.is_synthetic, b.is_synthetic) as is_synthetic
    from names as ours
    join names as theirs on ours.study <> theirs.study
    cross join (select distinct station_id as id from store.study_stations) as ids
    left join classes as a on a.study = ours.study and a.station_id = id
    left join (select * exclude (station_id), station_id as other_id from classes) as b
        on b.study = theirs.study and other_id = id
)
select
    study, other_study, count(*) filter (where in_study) as n_reference,
    count(*) filter (where in_other) as other_n_reference, count(*) filter (where in_study and in_other) as n_both,
    count(*) filter (where in_study and in_other) / nullif(count(*) filter (where in_study or in_other), 0) as overlap,
    avg(is_same::integer) as same_cluster_share,
    string_agg(station_id, ', ' order by station_id) filter (where in_study and not in_other) as only_in_study,
    string_agg(station_id, ', ' order by station_id) filter (where in_other and not in_study) as only_in_other,
    bool_or(is_synthetic) as is_synthetic
from paired
group by study, other_study
