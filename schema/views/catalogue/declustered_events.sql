-- One row per declustering study and earthquake: its sequence, and its role there.
-- key: study, event_id
-- sequence_id: The event_id of the sequence's mainshock.
-- role: foreshock, mainshock or aftershock. A lone event is a mainshock.
select study, event_id, sequence_id, role, origin_time, longitude, latitude, depth_km, magnitude, is_synthetic
from store.declustered_events
join store.studies using (study)
