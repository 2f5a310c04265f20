-- One row per record and component: its best waveform. Manual processing outranks automatic, and then the latest wins.
-- An unprocessed one counts only while its record has no processed version, or if the user trusts the record.
-- key: record_id, component
with offered as (
    select
        record_id, component, claim_id,
        case claims.processing when 'none' then 0 when 'automatic' then 1 else 2 end as grade
    from store.waveforms
    join store.record_claims as claims using (claim_id)
    join store.record_links using (claim_id)
    join store.records as records using (record_id)
    where claims.processing is distinct from 'none' or records.processing = 'none' or records.is_trusted
),
best as (
    select record_id, arg_max(claim_id, (grade, claim_id)) as claim_id from offered group by record_id, component
)
select record_id, waveforms.* from store.waveforms as waveforms join best using (claim_id)
