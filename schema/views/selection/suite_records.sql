-- One row per selection study, suite and record, as the record was when it was chosen.
-- key: study, suite, position
-- position: Number of the record within the suite.
-- component: The component whose spectrum was matched: h1, h2, vertical, rotd50 or geometric_mean. For a pair, srss or mean_h1_h2.
-- distance_km: The record's Joyner-Boore distance, else its epicentral one, km.
-- rupture_magnitude: Magnitude of the rupture that the record stands for. Empty in zone suites.
-- rupture_distance_km: Distance of that rupture, km. Empty in zone suites.
select
    study, suite, position, record_id, component, scale_factor, event_id, station_id, magnitude, distance_km,
    vs30_m_s, mechanism, rupture_magnitude, rupture_distance_km, coalesce(has_waveform, false) as has_waveform,
    is_synthetic
from store.suite_records
join store.studies using (study)
left join store.sampled_records using (record_id)
order by study, suite, position
