-- One row per recording of an event by one instrument.
-- key: record_id
-- location: Location code of the sensor. 00 when the file leaves it empty.
-- instrument: Band and instrument code, such as HN. Empty when unknown.
-- archive: The family of archives that the record is from: esm (ITACA and ESM), peer or other.
-- distance_km: Joyner-Boore distance, else epicentral distance, km.
-- distance_type: Which of the two that is: joyner_boore or epicentral.
-- rupture_distance_km: Distance to the rupture, else to the hypocentre, km.
-- rupture_distance_type: Which of the two that is: rupture or hypocentral.
-- epicentral_distance_km: Distance to the epicentre, km.
-- sensor_depth_m: Depth of the sensor below the ground, m. Negative above it.
-- highpass_hz: The higher of the two horizontal high-pass corners, Hz.
-- lowpass_hz: The lower of the two horizontal low-pass corners, Hz.
-- is_late_triggered: True when the instrument missed the start of the motion.
-- pga_g: Peak ground acceleration, g: RotD50, else the geometric mean of the horizontals.
-- quality_class: The archive's judgement of the record: BEST, GOOD, LOW or BAD.
-- processing: manual, automatic or none, where a file tells.
-- is_pulse: True when a flatfile flags a velocity pulse.
with peaks as (
    select
        record_id,
        coalesce(
            max(value) filter (where component = 'rotd50'),
            sqrt(max(value) filter (where component = 'h1') * max(value) filter (where component = 'h2'))
        ) / 980.665 as pga_g
    from store.motions
    where measure = 'sa' and ordinate = 0
    group by all
)
select
    record_id, event_id, station_id, network, station, location, instrument, archive, origin_time,
    magnitude, mechanism, distance_km, distance_type, rupture_distance_km, rupture_distance_type,
    repi_km as epicentral_distance_km, vs30_m_s, sensor_depth_m, highpass_hz, lowpass_hz, is_late_triggered,
    pga_g, coalesce(has_waveform, false) as has_waveform, is_synthetic, load_id, quality_class, processing, is_pulse
from store.record_facts
left join peaks using (record_id)
left join store.sampled_records using (record_id)
