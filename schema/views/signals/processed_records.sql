-- One row per raw record: how Quakehouse processed it, or why it did not. `correct record` changes a setting.
-- key: record_id
-- is_processed: False when the record was rejected.
-- reason: Why it was rejected.
-- cut_start_s: Seconds taken off the start. A negative value adds zeros.
-- cut_end_s: Seconds taken off the end.
-- highpass_hz: High-pass corner of the horizontals, Hz.
-- vertical_highpass_hz: That of the vertical, Hz.
-- lowpass_hz: Low-pass corner, Hz.
-- filter_order: Order of the Butterworth filter, which runs forwards and backwards.
-- taper_share: Share of the length that is tapered at each end.
-- onset_s: When the earthquake begins, in seconds from the first raw sample.
-- noise_s: Seconds of noise before that, against which the signal was judged.
-- has_own_corners: True when the corners follow from the signal-to-noise ratio, and not from a file or a correction.
select
    record_id, event_id, station_id, fault is null as is_processed, fault as reason,
    done.cut_start_s, done.cut_end_s, done.highpass_hz, done.vertical_highpass_hz, done.lowpass_hz, done.filter_order,
    taper_share, onset_s, noise_s, has_own_corners, is_synthetic
from store.processings as done
join store.record_facts using (record_id)
order by record_id
