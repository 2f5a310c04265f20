-- One row per record, measure, component and ordinate: the current value, in the archives' units.
-- A flatfile's value outranks the one measured from a waveform.
-- Keep UNION ALL off the top of large views: DuckDB 1.5.6 can hang while streaming such a result.
-- key: record_id, measure, component, ordinate
with offered as (
    select links.record_id, claims.measure, claims.component, claims.ordinate, claims.value, links.priority
    from store.motion_claims as claims
    join store.record_links as links using (claim_id)
    where links.is_live
    union all
    select record_id, measure, component, ordinate, value, -1 from store.measured_motions
)
select record_id, measure, component, ordinate, arg_max(value, priority) as value
from offered
group by all
