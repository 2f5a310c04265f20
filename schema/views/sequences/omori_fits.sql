-- One row per omori study: the rate k / (t + c)^p that fits a sequence best, with t in days.
-- key: study
-- event_id: The mainshock.
-- magnitude: Its magnitude.
-- min_magnitude: Smallest magnitude counted.
-- radius_km: Aftershocks are counted within this distance of the mainshock, km.
-- n_events: Number of aftershocks counted.
-- a: Productivity: k = 10^(a + b (M - Mmin)) - 10^a.
-- b: Gutenberg-Richter b of the aftershocks.
-- b_std_error: Its standard error.
-- p: Exponent of the decay.
-- p_std_error: Its standard error.
-- c_days: Delay before the decay sets in, days.
-- c_std_error_days: Its standard error, days.
-- k: The rate's constant.
select
    study, event_id, magnitude, min_magnitude, radius_km, n_events, a, b, b_std_error, p, p_std_error,
    c_days, c_std_error_days, k, is_synthetic
from store.omori_fits
join store.studies using (study)
