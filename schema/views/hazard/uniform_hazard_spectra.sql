-- One row per hazard, site, intensity measure, return period and period: the level exceeded that often.
-- key: study, site, im, return_period_yr, period_s
-- study: Name of the study, or of the loaded hazard.
-- sa_g: The level of the intensity measure, g.
-- spectrum_type: uniform_hazard, or code for the building code's design spectra on soil A, which only approximate one.
select
    study, site, longitude, latitude, vs30_m_s, im, return_period_yr, period_s, sa_g,
    case when format = 'building-code grid' then 'code' else 'uniform_hazard' end as spectrum_type, is_synthetic
from store.current_hazard_spectra
