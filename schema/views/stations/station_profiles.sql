-- One row per station that has a velocity profile: what its latest gives.
-- key: station_id
-- vs30_m_s: The profile's Vs30, m/s. Empty if it ends above 10 m.
-- is_extended: True when it ends above 30 m, so that its last layer was extended and its Vs30 counts as inferred.
-- depth_m: Where the profile ends, m. Empty for one that ends in a half-space.
-- bedrock_depth_m: Where the velocity reaches 800 m/s for good, m.
-- ec8_class: Ground type of Eurocode 8, A to E.
-- n_layers: Number of layers.
select
    station_id, vs30_m_s, is_extended, depth_m, bedrock_depth_m, ec8_class, len(tops_m)::integer as n_layers,
    is_synthetic, profiles.load_id
from store.profiles as profiles
join store.surveyed_stations as surveyed
    on (surveyed.load_id, surveyed.station) = (profiles.load_id, profiles.station)
    and surveyed.network is not distinct from profiles.network
qualify row_number() over (partition by station_id order by profiles.load_id desc) = 1
order by station_id
