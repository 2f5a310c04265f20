-- One row per load and station that it names, by network and code: the station's id today.
-- key: load_id, network, station
with listed as (
    select claim_id, load_id from store.station_claims
    union all select claim_id, load_id from store.repeats where entity = 'station'
)
select listed.load_id, claims.network, claims.station, min(station_id) as station_id, bool_or(stations.is_synthetic) as is_synthetic
from listed
join store.station_claims as claims using (claim_id)
join store.station_links using (claim_id)
join store.stations as stations using (station_id)
group by all
