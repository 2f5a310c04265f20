-- One row per station and frequency: the H/V ratio of its ambient noise.
-- key: station_id, frequency_hz
-- hv_ratio: Geometric mean over the windows of the horizontals' vector sum over the vertical.
-- sigma_log10: Standard deviation of that ratio between windows, log10.
select
    station_id, unnest(frequencies_hz) as frequency_hz, unnest(ratios) as hv_ratio,
    unnest(sigmas_ln) / ln(10) as sigma_log10, is_synthetic, load_id
from store.current_noise_curves
