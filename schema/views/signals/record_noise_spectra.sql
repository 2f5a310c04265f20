-- One row per processed raw record, component and frequency: the Fourier spectra that its corners were chosen from.
-- key: record_id, component, frequency_hz
-- signal_cm_s: Smoothed Fourier amplitude of the shaking, cm/s.
-- noise_cm_s: That of the noise before it, scaled to the same duration, cm/s. 0 where there is too little noise to tell.
select
    record_id, component, unnest(frequencies_hz)::double as frequency_hz,
    unnest(signal_cm_s)::double as signal_cm_s, unnest(noise_cm_s)::double as noise_cm_s, is_synthetic
from store.processing_spectra
join store.record_facts using (record_id)
