-- One row per loaded catalogue and earthquake.
-- key: catalogue, event_id
-- catalogue: Name of the catalogue.
-- time_precision: The smallest unit that the catalogue gives: year, month, day, hour, minute or second.
-- magnitude: Magnitude as the catalogue gives it.
-- place: Name of the epicentral area.
select name as catalogue, event_id, origin_time, time_precision, longitude, latitude, depth_km, magnitude, place, is_synthetic
from store.catalogue_events
join store.current_loads using (load_id)
