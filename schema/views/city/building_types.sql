-- One row per material and age, with its share and damage thresholds. Edit store.building_types and store.damage_drifts.
-- key: material, age
-- share: Weight of the class where a material or age is drawn.
-- building_type: The Hazus type that stands for it.
-- code_level: The Hazus level of seismic design.
-- slight_drift: Median storey drift ratio at which slight damage starts.
-- moderate_drift: The same for moderate damage.
-- extensive_drift: The same for extensive damage.
-- complete_drift: The same for complete damage.
-- dispersion: Standard deviation of the logarithm of those drifts.
-- drift_source: Where the drifts come from.
select
    material, age, share, building_type, code_level, slight as slight_drift, moderate as moderate_drift,
    extensive as extensive_drift, complete as complete_drift, dispersion, types.source, drifts.source as drift_source
from store.building_types as types
left join store.damage_drifts as drifts using (building_type, code_level)
order by material, age
