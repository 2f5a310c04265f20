-- One row per selection study, suite and period: the suite beside its target.
-- key: study, suite, period_s
-- target_g: The target, g: a zone's or a site's spectrum, or the median of a conditional spectrum.
-- mean_g: Mean of the scaled records, g: arithmetic for a zone or a site, geometric for a conditional spectrum.
-- target_sigma_ln: The target's standard deviation of ln Sa. Empty for a zone.
-- sigma_ln: The records' sample standard deviation of ln Sa.
-- lower_g: The lowest mean that is compatible, g.
-- upper_g: The highest mean that is compatible, g. Empty where there is no limit.
select study, suite, period_s, target_g, mean_g, target_sigma_ln, sigma_ln, lower_g, upper_g, is_synthetic
from store.suite_spectra
join store.studies using (study)
order by study, suite, period_s
