-- One row per station study and ordinate: the published correction, for studies that use its model and Vs30.
-- key: study, domain, ordinate
select study, published.*
from store.studies
cross join store.published_corrections as published
where kind = 'stations'
    and parameters like '%"reference_vs30": 800.0,%'
    and study in (select study from store.study_inputs where origin = 'builtin' and name = 'ita18')
