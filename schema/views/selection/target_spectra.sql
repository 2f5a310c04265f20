-- One row per loaded target spectrum and period.
-- key: target, period_s
-- target: Name of the load, as the parameter `target` takes it.
-- sa_g: Spectral acceleration, g.
select name as target, period_s, sa_g, is_synthetic
from store.target_spectra
join store.current_loads using (load_id)
