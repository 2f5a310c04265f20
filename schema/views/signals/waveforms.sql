-- One row per record and component whose samples are stored, with what was measured from them.
-- key: record_id, component
-- channel: The component as its file names it, such as HNE or 270.
-- start_time: Time of the first sample, UTC, if the file gives it.
-- time_step_s: Time between samples, s.
-- n_samples: Number of samples.
-- pga_g: Peak acceleration, g.
-- pgv_cm_s: Peak velocity, cm/s, by integration without further filtering.
-- arias_cm_s: Arias intensity, cm/s.
-- duration_s: Time from 5% to 95% of the Arias intensity, s.
-- kappa_s: Decay of the Fourier spectrum above 10 Hz, s. Empty when the filters leave too narrow a band.
-- s_start_s: Start of the S-wave window behind the Fourier spectrum and kappa, in seconds from the first sample.
-- s_end_s: Its end.
with peaks as (
    select
        record_id, component::varchar as component,
        max(value) filter (where measure = 'sa') / 980.665 as pga_g,
        max(value) filter (where measure = 'pgv') as pgv_cm_s,
        max(value) filter (where measure = 'arias') as arias_cm_s,
        max(value) filter (where measure = 't90') as duration_s
    from store.measured_motions
    where ordinate = 0
    group by all
)
select
    record_id, event_id, station_id, component, channel, start_time, time_step_s, n_samples,
    pga_g, pgv_cm_s, arias_cm_s, duration_s, kappa_s, is_synthetic, waveforms.load_id, s_start_s, s_end_s
from store.current_waveforms as waveforms
join store.record_facts using (record_id)
left join store.measured_records using (record_id)
left join peaks using (record_id, component)
left join store.measured_kappas using (record_id, component)
