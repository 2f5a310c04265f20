-- One row per hazard, site, intensity measure, period, return period and bin that contributes to the exceedances.
-- key: study, site, im, period_s, return_period_yr, magnitude, distance_km, epsilon
-- study: Name of the study, or of the loaded hazard.
-- magnitude: Middle of the magnitude bin.
-- distance_km: Middle of the distance bin, km.
-- share: The bin's share of the rate of exceedance. A site's shares sum to 1.
-- annual_rate: The bin's annual rate of exceedance. A site's rates sum to 1 over the return period.
-- distance_type: What the distances are: rjb (Joyner-Boore), rrup (to the rupture) as in OpenQuake's exports, repi or rhypo. With mixed, each rupture has that of its own model.
with cells as (
    select *, unnest(bins) as bin, unnest(shares)::double as share from store.current_disaggregations
),
bins as (
    select coalesce('study ' || study, 'load ' || load_id) as owner, * exclude (study, load_id) from store.hazard_bins
)
select
    study, site, longitude, latitude, im, period_s, return_period_yr, level_g,
    (min_magnitude + max_magnitude) / 2 as magnitude, (min_distance_km + max_distance_km) / 2 as distance_km, epsilon,
    share, share / return_period_yr as annual_rate,
    min_magnitude, max_magnitude, min_distance_km, max_distance_km, is_synthetic, distance_type
from cells
join bins using (owner, bin)
