-- One row per kind of deck or outer wall, with the years in which it was built. Edit store.building_elements.
-- key: element, name
-- element: deck or wall.
-- name: The kind.
-- weight_kpa: Weight of a square metre, kN.
select element, name, first_year, last_year, weight_kpa, source from store.building_elements order by element, name
