-- One row per age class of buildings. Edit store.building_ages.
-- key: age
select age, first_year, last_year, source from store.building_ages order by age
