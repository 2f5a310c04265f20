-- One row per selection study and suite: how well it matches its target.
-- key: study, suite
-- label: What the suite is for: a zone, an intensity level, or a site's horizontal or vertical.
-- n_records: Number of records in the suite.
-- n_candidates: Number of records that it was chosen from.
-- is_compatible: True when the suite is within its tolerances at every period.
-- error: largest_deviation or sse, whichever the suite has.
-- note: What blocks a suite that is not compatible, and anything else to know.
-- return_period_yr: Return period of the target, years. Empty for a scenario.
-- level_g: The conditioning level, g. Empty for a zone.
-- is_stale: True when a rerun of the study might give other results.
-- largest_deviation: For a zone or a site: the mean's largest distance from the target, as a fraction of the target.
-- sse: For a conditional spectrum: the summed squared error of mean and sigma (Šipčić et al. 2023, Eq. 5).
select
    study, suite, label, n_records, n_candidates, is_compatible, error, note, return_period_yr, level_g,
    is_stale, is_synthetic,
    case when kind <> 'select_conditional' then error end as largest_deviation,
    case when kind = 'select_conditional' then error end as sse
from store.suites
join store.studies using (study)
order by study, suite
