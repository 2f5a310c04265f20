-- One row per station, with what the loaded files say of its site.
-- key: station_id
-- station_name: The station's name, where a file gives one.
-- elevation_m: Elevation above sea level, m.
-- country: Country code.
-- kappa0_s: High-frequency decay of the site as given in a stations file, s.
-- n_records: Number of records in the archive.
with counts as (
    select station_id, count(*)::integer as n_records from store.records group by all
)
select
    station_id, network, station, station_name, latitude, longitude, elevation_m, country,
    vs30_m_s, vs30_method, housing, geo_ec8, geo_map_scale, slope_deg, hv_type, hv_shape, kappa0_s,
    coalesce(n_records, 0) as n_records, is_synthetic, load_id
from store.stations
left join counts using (station_id)
order by station_id
