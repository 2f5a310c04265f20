-- One row per record, component and sample. Filter it by record_id.
-- key: record_id, component, time_s
-- time_s: Time since the first sample, s.
-- acceleration_g: Acceleration, g.
select
    record_id, component, unnest(range(n_samples)) * time_step_s as time_s,
    unnest(samples_g)::double as acceleration_g, is_synthetic
from store.current_waveforms
join store.record_facts using (record_id)
