-- One row per study of conditional suites at several levels, period of its hazard and level: the hazard beside that which the suites imply.
-- key: study, period_s, level_g
-- hazard_rate: The hazard's annual rate of exceedance.
-- suite_rate: The rate rebuilt from the suites. Each stands for the earthquakes nearer to its level than to another's.
select study, period_s, level_g, hazard_rate, suite_rate, is_synthetic
from store.hazard_consistency
join store.studies using (study)
