-- One row per selection study and suite: how well it matches its target.
-- label: What the suite is for: a zone, or an intensity level.
-- n_records: Number of records in the suite.
-- n_candidates: Number of records that it was chosen from.
-- is_compatible: True when the suite is within its tolerances at every period.
-- error: For a zone, the mean's largest relative distance from the target. For a conditional spectrum, SSE (Šipčić et al. 2023, Eq. 5).
-- note: What blocks a suite that is not compatible, and anything else to know.
-- return_period_yr: Return period of the target, years. Empty for a scenario.
-- level_g: The conditioning level, g. Empty for a zone.
-- is_stale: True when the study's inputs have changed since it ran.
select
    study, suite, label, n_records, n_candidates, is_compatible, error, note, return_period_yr, level_g,
    is_stale, is_synthetic
from store.suites
join store.studies using (study)
order by study, suite
