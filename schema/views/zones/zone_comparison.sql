-- One row per ordered pair of zoning studies and pair of their zones that have sites in common.
-- key: study, other_study, zone, other_zone
-- other_study: The study that it is compared with.
-- other_zone: The zone in that study.
-- share_of_zone: These sites as a share of the zone's sites that both studies have.
-- agreement: Share of all the sites of both studies that have the same zone number in each.
with crossed as (
    select
        ours.study, theirs.study as other_study, ours.zone, theirs.zone as other_zone, count(*) as n_sites,
        bool_or(ours.is_synthetic or theirs.is_synthetic) as is_synthetic
    from main.zone_members as ours
    join main.zone_members as theirs on ours.site = theirs.site and ours.study <> theirs.study
    group by all
)
select
    study, other_study, zone, other_zone, n_sites,
    n_sites / sum(n_sites) over (partition by study, other_study, zone) as share_of_zone,
    sum(n_sites * (zone = other_zone)::integer) over pair / sum(n_sites) over pair as agreement, is_synthetic
from crossed
window pair as (partition by study, other_study)
order by study, other_study, zone, other_zone
