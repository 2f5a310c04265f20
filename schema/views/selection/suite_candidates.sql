-- One row per study of zone or site suites, suite and record that it could take: how well the record fits by itself.
-- key: study, suite, record_id
-- distance_km: The record's Joyner-Boore distance, else its epicentral one, km.
-- misfit_ln: Root mean square, over the periods, of ln of its scaled spectrum over the target.
-- is_chosen: True if it is in the suite.
select
    study, suite, record_id, candidates.magnitude, candidates.distance_km, candidates.scale_factor, misfit_ln,
    position is not null as is_chosen, is_synthetic
from store.suite_candidates as candidates
left join store.suite_records using (study, suite, record_id)
join store.studies using (study)
