-- One row per hazard study with several paths, site, quantile, intensity measure, return period and period: the level on that quantile's curve.
-- key: study, site, quantile, im, return_period_yr, period_s
-- quantile: From 0 to 1, over the weighted paths of the logic tree.
-- sa_g: The level of the intensity measure, g.
select study, site, longitude, latitude, quantile, im, return_period_yr, period_s, sa_g, is_synthetic
from store.partial_spectra
join store.studies using (study)
where quantile is not null
