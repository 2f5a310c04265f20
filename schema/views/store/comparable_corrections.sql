-- One row per station study and ordinate: the published correction, for studies that use its model and Vs30.
select study, published.*
from store.studies
cross join store.published_corrections as published
where kind = 'stations' and parameters like '%"model": "ita18",%' and parameters like '%"reference_vs30": 800.0,%'
