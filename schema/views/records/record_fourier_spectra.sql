-- One row per record, component and frequency: the Fourier amplitude of acceleration, from a flatfile or a waveform.
-- key: record_id, component, frequency_hz
-- frequency_hz: Frequency, Hz.
-- fas_cm_s: Fourier amplitude, cm/s. From waveforms it has Konno-Ohmachi smoothing with b = 40.
select
    record_id, event_id, station_id, component::varchar as component, ordinate as frequency_hz,
    value as fas_cm_s, is_synthetic
from store.motions
join store.record_facts using (record_id)
where measure = 'fas'
