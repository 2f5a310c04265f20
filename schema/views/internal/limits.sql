-- One row: the limits of the scoring scheme, side by side.
-- key: none
select
    max(value) filter (where name = 'threshold') as threshold,
    max(value) filter (where name = 'detailed_map_scale') as detailed_map_scale,
    max(value) filter (where name = 'flat_slope_deg') as flat_slope_deg,
    max(value) filter (where name = 'steep_slope_deg') as steep_slope_deg,
    max(value) filter (where name = 'soft_vs30_m_s') as soft_vs30,
    max(value) filter (where name = 'rock_vs30_m_s') as rock_vs30,
    max(value) filter (where name = 'hard_vs30_m_s') as hard_vs30,
    (select weight from store.score_weights where proxy = 'vs30' and criterion = 'at rock') as weight_at_rock
from store.score_limits
