-- One row per selection study, suite, record and period: the record's spectrum as it was matched.
-- key: study, suite, position, period_s
-- position: Number of the record within the suite.
-- sa_g: Spectral acceleration after scaling, g.
select study, suite, position, record_id, unnest(periods_s) as period_s, unnest(scaled_g) as sa_g, is_synthetic
from store.suite_records
join store.studies using (study)
