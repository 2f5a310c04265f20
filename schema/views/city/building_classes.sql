-- One row per material, age and parameter. Edit store.building_classes, and city studies turn stale.
-- key: material, age, parameter
-- parameter: Name of the parameter, with its unit.
-- value: Its median.
-- variation: Standard deviation of its logarithm, before the factor of the building's knowledge level.
-- description: What it means.
select material, age, parameter, value, variation, description, source
from store.building_classes
order by material, parameter, age
