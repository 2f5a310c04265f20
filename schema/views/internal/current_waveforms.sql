-- One row per record and component: its latest waveform.
-- key: record_id, component
with latest as (
    select record_id, max(claim_id) as claim_id
    from store.waveforms
    join store.record_links using (claim_id)
    group by record_id, component
)
select record_id, waveforms.* from store.waveforms as waveforms join latest using (claim_id)
