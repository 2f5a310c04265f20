-- One row per hazard study with several paths, site, intensity measure, period, quantile and level: how often the level is exceeded.
-- key: study, site, im, period_s, quantile, level_g
-- quantile: From 0 to 1, over the weighted paths of the logic tree.
-- annual_rate: That quantile of the annual rate of exceedance.
-- probability_50_yr: Chance of exceedance in 50 years, for a Poisson process.
with points as (
    select *, unnest(levels_g) as level_g, unnest(rates) as annual_rate from store.quantile_curves
)
select
    study, site, longitude, latitude, im, period_s, quantile, level_g, annual_rate,
    1 - exp(-50 * annual_rate) as probability_50_yr, is_synthetic
from points
join store.studies using (study)
