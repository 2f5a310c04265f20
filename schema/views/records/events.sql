-- One row per earthquake of the strong-motion archive.
-- key: event_id
-- event_name: The event's name, where a file gives one.
-- magnitude: EMEC Mw, else Mw, else ML.
-- magnitude_type: Which magnitude that is: EMEC_Mw, Mw or ML.
-- mw: Moment magnitude as the archive gives it.
-- ml: Local magnitude.
-- ms: Surface-wave magnitude.
-- strike_deg: Strike of the fault, degrees.
-- dip_deg: Dip of the fault, degrees.
-- rake_deg: Rake of the slip, degrees.
-- country: Country code of the epicentre.
-- n_records: Number of records in the archive.
with counts as (
    select event_id, count(*)::integer as n_records from store.records group by all
)
select
    event_id, event_name, origin_time, latitude, longitude, depth_km, magnitude, magnitude_type,
    mw, ml, ms, mechanism, strike_deg, dip_deg, rake_deg, country,
    coalesce(n_records, 0) as n_records, is_synthetic, load_id
from store.events
left join counts using (event_id)
order by event_id
