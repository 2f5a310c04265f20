-- One row per hazard study with several tectonic regions, site, region, intensity measure, return period and period: the uniform hazard from that region alone.
-- key: study, site, tectonic_region, im, return_period_yr, period_s
-- tectonic_region: As the sources name it.
-- sa_g: The level of the intensity measure, g.
select study, site, longitude, latitude, tectonic_region, im, return_period_yr, period_s, sa_g, is_synthetic
from store.partial_spectra
join store.studies using (study)
where tectonic_region is not null
