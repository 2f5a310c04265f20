-- One row per loaded building-code grid, node and return period: the three numbers that define its spectrum.
-- key: study, site, return_period_yr
-- study: Name of the loaded grid.
-- ag_g: Peak acceleration on rock, g.
-- f0: Height of the plateau over ag.
-- tc_s: Period at which the plateau ends on rock, s.
select name as study, site, longitude, latitude, return_period_yr, ag_g, f0, tc_s
from store.code_parameters
join store.current_loads using (load_id)
