-- One row per station that has a noise H/V curve: its latest reliable one, or else its latest.
-- key: station_id
select station_id, is_synthetic, curves.*
from store.noise_curves as curves
join store.surveyed_stations using (load_id)
qualify row_number() over (partition by station_id order by is_reliable desc, load_id desc) = 1
