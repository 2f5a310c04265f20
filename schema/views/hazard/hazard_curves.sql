-- One row per hazard, site, intensity measure, period and level: how often the level is exceeded.
-- key: study, site, im, period_s, level_g
-- study: Name of the study, or of the loaded hazard.
-- annual_rate: Mean annual rate of exceedance.
-- probability_50_yr: Chance of exceedance in 50 years, for a Poisson process.
with points as (
    select *, unnest(levels_g) as level_g, unnest(rates) as annual_rate from store.current_hazard_curves
)
select
    study, site, longitude, latitude, vs30_m_s, im, period_s, level_g, annual_rate,
    1 - exp(-50 * annual_rate) as probability_50_yr, is_synthetic
from points
