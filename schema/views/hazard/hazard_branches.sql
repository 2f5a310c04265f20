-- One row per hazard study, site, disaggregated measure, period, return period and branch: the motion if that branch were certain.
-- key: study, site, im, period_s, return_period_yr, branch_set, branch
-- branch_set: Its id in the logic tree. A set of ground-motion models is called by its region.
-- branch: The branch's id, or its model.
-- weight: The branch's weight within its set.
-- sa_g: The level on the mean curve of the paths through the branch, g.
select study, site, longitude, latitude, im, period_s, return_period_yr, branch_set, branch, weight, sa_g, is_synthetic
from store.partial_spectra
join store.studies using (study)
where branch is not null
