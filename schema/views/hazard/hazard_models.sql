-- One row per hazard study, tectonic region and ground-motion model that it took.
-- key: study, tectonic_region, full_name
-- tectonic_region: As the sources name it.
-- model: The model's name.
-- full_name: A spelling of that name that can mean nothing else.
-- weight: Its weight within the region.
-- distance_type: The distance that it uses: rjb, rrup, repi or rhypo.
-- max_distance_km: The region's reach, km.
select study, tectonic_region, model, full_name, sum(weight) as weight, distance_type, max_distance_km, is_synthetic
from store.hazard_models
join store.studies using (study)
group by all
