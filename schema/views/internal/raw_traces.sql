-- One row per record and component that Quakehouse has processed or rejected: its samples before and after.
-- key: record_id, component
select
    best.record_id, best.component, time_step_s, given.samples_g as raw_g, processed.samples_g as processed_g
from store.best_waveforms as best
join store.waveforms as given using (claim_id)
left join store.processed_waveforms as processed using (claim_id)
where is_raw
