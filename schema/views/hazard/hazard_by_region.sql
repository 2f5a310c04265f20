-- One row per hazard study, site, intensity measure, period, return period and tectonic region that contributes to the exceedances.
-- key: study, site, im, period_s, return_period_yr, tectonic_region
-- tectonic_region: As the sources name it.
-- share: The region's share of the rate of exceedance. A site's shares sum to 1.
-- annual_rate: Its annual rate of exceedance.
select
    study, site, longitude, latitude, im, period_s, return_period_yr, level_g, tectonic_region,
    sum(share) as share, sum(annual_rate) as annual_rate, is_synthetic
from main.hazard_by_source
group by all
