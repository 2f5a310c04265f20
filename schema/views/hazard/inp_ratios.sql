-- One row per hazard study, site, return period and period: I_Np beside Sa (Castellanos et al. 2019).
-- key: study, site, return_period_yr, period_s
-- inp_g: Uniform-hazard I_Np, g.
-- inp_over_sa: Their ratio.
select
    study, site, inp.longitude, inp.latitude, return_period_yr, period_s, sa.sa_g, inp.sa_g as inp_g,
    inp.sa_g / sa.sa_g as inp_over_sa, inp.is_synthetic
from main.uniform_hazard_spectra as inp
join main.uniform_hazard_spectra as sa using (study, site, return_period_yr, period_s)
where inp.im = 'inp' and sa.im = 'sa'
