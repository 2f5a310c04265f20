-- One row per station study and station, as it is. For the default study there is also one for each conflict of
-- a station, and one for all together, in which the other file's values are supposed.
-- key: study, station_id, supposed
with suppositions as (
    select
        station_id, coalesce(field, 'all') as supposed,
        max(other_value) filter (field_of_value = 'housing') as other_housing,
        max(other_value) filter (field_of_value = 'geo_ec8') as other_geo_ec8,
        (max(other_value) filter (field_of_value = 'slope_deg'))::double as other_slope_deg,
        (max(other_value) filter (field_of_value = 'vs30_m_s'))::double as other_vs30_m_s,
        max(other_qualifier) filter (field_of_value = 'vs30_m_s') as other_vs30_method
    from (select *, field as field_of_value from store.station_conflicts)
    group by grouping sets ((station_id, field), (station_id))
)
select *, null::varchar as supposed from store.study_stations
union all
select
    stations.* replace (
        coalesce(other_housing, housing) as housing,
        coalesce(other_geo_ec8, geo_ec8) as geo_ec8,
        if(other_geo_ec8 is null, geo_map_scale, null) as geo_map_scale,
        coalesce(other_slope_deg, slope_deg) as slope_deg,
        coalesce(other_vs30_m_s, vs30_m_s) as vs30_m_s,
        if(other_vs30_m_s is null, vs30_method, other_vs30_method) as vs30_method
    ),
    supposed
from store.study_stations as stations
join suppositions using (station_id)
where study = 'default'
