-- One row per zoning study and zone.
-- key: study, zone
-- nearest_site: The site whose spectrum is nearest to the zone's centroid.
-- longitude: Longitude of that site, degrees east.
-- latitude: Latitude of that site, degrees north.
-- pga_g: The centroid's PGA, g. Empty if the zoning does not use PGA.
-- sum_of_squares: Sum of the squared distances of the sites' spectra from the centroid, g².
-- mean_magnitude: Mean magnitude of the stacked contributions at their shortest period. Empty without a disaggregation.
-- mean_distance_km: Mean distance of the same, km.
-- outline_wkt: The zone's area, as well-known text in longitude and latitude.
with shortest as (
    select * from main.zone_scenarios qualify period_s = min(period_s) over (partition by study, zone)
),
means as (
    select
        study, zone, round(sum(share * magnitude), 6) as mean_magnitude,
        round(sum(share * distance_km), 6) as mean_distance_km
    from shortest
    group by all
),
peaks as (select study, zone, centroid_g as pga_g from store.zone_spectra where period_s = 0)
select
    study, zone, n_sites, nearest_site, longitude, latitude, pga_g, sum_of_squares,
    mean_magnitude, mean_distance_km, outline as outline_wkt, is_synthetic
from store.zones
join store.studies using (study)
left join peaks using (study, zone)
left join means using (study, zone)
order by study, zone
