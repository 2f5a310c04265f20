-- One row per sector and damage state, with its repair. Edit store.building_sectors and store.repair_values.
-- key: sector, damage_state
-- share: Weight of the sector where it is drawn.
-- live_load_kpa: The part of the live load that is there in an earthquake, kN/m².
-- occupancy: The Hazus occupancy that stands for it.
-- damage_state: slight, moderate, extensive or complete.
-- repair_cost_ratio: Cost of repair over that of replacement.
-- repair_days: Time to repair, days.
-- repair_source: Where the cost and time come from.
select
    sector, share, live_load_kpa, occupancy, damage_state, repair_cost_ratio, repair_days, sectors.source,
    repairs.source as repair_source
from store.building_sectors as sectors
left join store.repair_values as repairs using (occupancy)
order by sector, repair_cost_ratio
