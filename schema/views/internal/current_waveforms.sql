-- One row per record and component: its best waveform. A raw one shows as Quakehouse processed it, or not at all.
-- key: record_id, component
select
    best.record_id, load_id, claim_id, best.component, channel, time_step_s, is_raw,
    coalesce(processed.start_time, given.start_time) as start_time,
    coalesce(processed.n_samples, given.n_samples) as n_samples,
    coalesce(processed.samples_g, given.samples_g) as samples_g
from store.best_waveforms as best
join store.waveforms as given using (claim_id)
left join store.processed_waveforms as processed using (claim_id)
where not is_raw or processed.record_id is not null
