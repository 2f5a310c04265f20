-- One row per city study, sector and day. Repair times are US values (Hazus), and all repairs run at once.
-- key: study, sector, time_days
-- sector: housing, education, business, public, or all.
-- time_days: Time after the last shock, days.
-- functionality: Expected share of the floor area in use. A damaged building is closed until it is repaired.
select study, sector, time_days, functionality, is_synthetic
from store.city_recovery
join store.studies using (study)
order by study, sector, time_days
