-- One row per zoning study, zone, period and bin of magnitude, distance and epsilon.
-- key: study, zone, period_s, magnitude, distance_km, epsilon
-- n_sites: Number of the zone's sites that have a disaggregation.
-- magnitude: Middle of the magnitude bin.
-- distance_km: Middle of the distance bin, km.
-- share: The bin's stacked contribution. The shares of a zone and period sum to 1.
-- distance_type: What the distances are: rjb (Joyner-Boore), or rrup (to the rupture) as in OpenQuake's exports.
select
    study, zone, period_s, (min_magnitude + max_magnitude) / 2 as magnitude,
    (min_distance_km + max_distance_km) / 2 as distance_km, epsilon, share,
    min_magnitude, max_magnitude, min_distance_km, max_distance_km, n_sites, is_synthetic, distance_type
from store.zone_scenarios
join store.studies using (study)
