-- One row per record and component: which of its waveforms counts. Manual processing outranks automatic, that outranks
-- none, and then the latest wins.
-- key: record_id, component
with offered as (
    select
        record_id, component, claim_id,
        case claims.processing when 'none' then 0 when 'automatic' then 1 else 2 end as grade
    from store.waveforms
    join store.record_claims as claims using (claim_id)
    join store.record_links using (claim_id)
    semi join store.records using (record_id)
)
select record_id, component, arg_max(claim_id, (grade, claim_id)) as claim_id, max(grade) = 0 as is_raw
from offered
group by record_id, component
