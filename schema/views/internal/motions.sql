-- One row per record, measure, component and ordinate: the current value, in the archives' units.
-- A flatfile's value outranks the one measured from a waveform.
-- Keep UNION ALL off the top of large views: DuckDB 1.5.6 can hang while streaming such a result.
-- key: record_id, measure, component, ordinate
with offered as (
    select record_id, measure, component, ordinate, value, layer
    from store.motion_claims
    join store.record_motions on motion_id = claim_id
    union all
    select record_id, measure, component, ordinate, value, 0 from store.measured_motions
)
select record_id, measure, component, ordinate, arg_max(value, layer) as value
from offered
group by all
