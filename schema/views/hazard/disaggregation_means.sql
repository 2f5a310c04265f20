-- One row per hazard study, site, intensity measure, period and return period: the mean earthquake behind the exceedances.
-- key: study, site, im, period_s, return_period_yr
-- mean_magnitude: Mean magnitude, over the ruptures themselves and not their bins.
-- mean_distance_km: Mean distance, km. Each rupture has the type of distance that its model uses.
-- mean_epsilon: Mean number of sigmas by which the exceeding motions lie above their medians.
-- mean_threshold_epsilon: Mean number of sigmas by which the level itself lies above those medians.
select
    study, site, longitude, latitude, im, period_s, return_period_yr, level_g,
    mean_magnitude, mean_distance_km, mean_epsilon, mean_threshold_epsilon, is_synthetic
from store.disaggregation_details
join store.studies using (study)
