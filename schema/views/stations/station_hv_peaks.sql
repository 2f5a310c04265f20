-- One row per station and type of H/V curve: from its noise survey, and from its records in the default study.
-- key: station_id, hv_type
-- f0_hz: Frequency of the curve's highest peak, Hz.
-- amplitude: H/V there, for the vector sum of the horizontals.
-- is_reliable: For noise, true when it meets SESAME's three criteria of reliability. Only then does it earn points.
-- is_clear_peak: For noise, true when it meets five of SESAME's six criteria of a clear peak.
-- reason: Why it is not reliable.
-- n_windows: Number of windows of noise, or of records, behind it.
-- n_rejected: Number of windows left out for a gap or a transient.
-- window_s: Length of a window, s.
with peaks as (
    select
        station_id, 'HVNSR' as hv_type, f0_hz, amplitude, hv_shape, is_reliable, is_clear_peak, reason,
        n_windows, n_rejected, window_s, is_synthetic
    from store.current_noise_curves
    union all by name
    select
        station_id, hv_type, arg_max(frequency_hz, hv_ratio) as f0_hz, max(hv_ratio) as amplitude, hv_shape,
        max(n_records) as n_windows, is_synthetic
    from main.station_hv_curves
    where study = 'default'
    group by all
)
select * from peaks order by station_id, hv_type
