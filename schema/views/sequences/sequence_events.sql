-- One row per sequences study, sequence and simulated earthquake, whether it was kept or not.
-- key: study, sequence, event_number
-- sequence: Number of the sequence: one mainshock record in one realisation.
-- suite: The mainshock's suite, which is its intensity level.
-- position: The mainshock's position in that suite.
-- realisation: Number of the realisation.
-- event_number: Order in time. 0 is the mainshock.
-- generation: 0 for the mainshock, 1 for its direct aftershocks, and so on in ETAS.
-- time_days: Time after the mainshock, days. 0 is the mainshock.
-- magnitude: Magnitude of the simulated rupture.
-- distance_km: Its distance from the site, km.
-- east_km: Its position east of the site, km.
-- north_km: Its position north of the site, km.
-- level_g: Its drawn value of the conditioning intensity measure, g.
-- is_kept: True for the mainshock, and for aftershocks whose level exceeds the threshold.
-- record_id: The record that stands for it. Empty if it was not kept, or no record can be scaled to it.
-- match_error_ln: Root mean square of ln(record over drawn spectrum).
select
    study, sequence, suite, position, realisation, event_number, generation, time_days, magnitude, distance_km,
    east_km, north_km, level_g, is_kept, record_id, scale_factor, match_error as match_error_ln, is_synthetic
from store.sequence_events
join store.studies using (study)
