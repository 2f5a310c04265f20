-- One row per hazard study, site, intensity measure, period, return period, model and bin of magnitude and distance: the ruptures of a conditional spectrum.
-- key: study, site, im, period_s, return_period_yr, model, min_magnitude, min_distance_km
-- model: The ground-motion model, by the full_name of hazard_models.
-- share: Its share of the rate of exceedance. Shares under 0.00001 are left out.
-- mean_magnitude: Mean magnitude of the exceeding ruptures.
-- mean_distance_km: Their mean distance, km, of the type that the model uses.
-- mean_depth_km: Mean depth of their hypocentres, km, if the model uses it.
with ruptures as (
    select
        study, site, longitude, latitude, im, period_s, return_period_yr, level_g,
        unnest(model_numbers) as model_number, unnest(bins) as bin, unnest(shares)::double as share,
        unnest(magnitudes)::double as magnitude, unnest(distances_km)::double as distance_km,
        unnest(depths_km)::double as depth_km
    from store.disaggregation_details
)
select
    study, site, longitude, latitude, im, period_s, return_period_yr, level_g, full_name as model, share,
    round(magnitude, 5) as mean_magnitude, distance_km as mean_distance_km, nullif(depth_km, 0) as mean_depth_km,
    min_magnitude, max_magnitude, min_distance_km, max_distance_km, is_synthetic
from ruptures
join (select distinct study, model_number, full_name from store.hazard_models) using (study, model_number)
join store.hazard_bins using (study, bin)
join store.studies using (study)
