-- One row per pairs study and aftershock record whose station also recorded the mainshock.
-- key: study, aftershock_record_id, mainshock_record_id
-- sequence_id: The event_id of the mainshock.
-- mainshock_record_id: The mainshock's record.
-- aftershock_record_id: The aftershock's record.
-- mainshock_magnitude: Magnitude of the mainshock.
-- aftershock_magnitude: Magnitude of the aftershock.
-- time_days: Time from the mainshock to the aftershock, days.
select
    study, sequence_id, station_id, mainshock_record_id, aftershock_record_id, mainshock_magnitude,
    aftershock_magnitude, time_days, is_synthetic
from store.aftershock_pairs
join store.studies using (study)
