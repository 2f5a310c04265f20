-- One row per station with a noise H/V curve, and criterion of SESAME (2004). Amplitudes are of the squared average.
-- key: station_id, criterion
-- criterion: reliability_1 to 3, or clarity_1 to 6.
-- description: What is measured.
-- value: Its value.
-- must_be: > or <.
-- bound: What the value is compared with.
-- is_met: True when the criterion is met.
select station_id, criterion, description, value, must_be, bound, is_met, is_synthetic
from store.sesame_criteria
join store.current_noise_curves using (load_id)
order by station_id, criterion
