-- One row per record, with its event and station, and point-source distances where finite ones lack.
-- A raw record has the corners with which it was processed.
-- key: record_id
with joined as (
    select
        records.* replace (
            coalesce(processings.highpass_hz, records.highpass_hz) as highpass_hz,
            coalesce(processings.vertical_highpass_hz, records.vertical_highpass_hz) as vertical_highpass_hz,
            coalesce(processings.lowpass_hz, records.lowpass_hz) as lowpass_hz,
            if(records.processing = 'none' and processings.highpass_hz > 0, 'automatic', records.processing) as processing
        ),
        stations.network, stations.station, stations.vs30_m_s, stations.is_synthetic,
        stations.latitude as station_latitude, stations.longitude as station_longitude,
        events.origin_time, events.magnitude, events.magnitude_type, events.mechanism, events.depth_km,
        coalesce(records.epicentral_km, 2 * 6371 * asin(sqrt(
            pow(sin(radians(stations.latitude - events.latitude) / 2), 2)
            + cos(radians(stations.latitude)) * cos(radians(events.latitude))
            * pow(sin(radians(stations.longitude - events.longitude) / 2), 2)
        ))) as repi_km
    from store.records as records
    join store.stations as stations using (station_id)
    join store.events as events using (event_id)
    left join store.processings as processings using (record_id)
)
select
    *,
    coalesce(rjb_km, repi_km) as distance_km,
    case when rjb_km is not null then 'joyner_boore' when repi_km is not null then 'epicentral' end as distance_type,
    coalesce(rrup_km, hypocentral_km, sqrt(pow(coalesce(rjb_km, repi_km), 2) + pow(depth_km, 2))) as rupture_distance_km,
    case
        when rrup_km is not null then 'rupture'
        when coalesce(hypocentral_km, coalesce(rjb_km, repi_km) + depth_km) is not null then 'hypocentral'
    end as rupture_distance_type
from joined
