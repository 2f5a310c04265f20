-- One row per transfer study, intensity measure and period: the soil station's motion over the reference station's.
-- key: study, im, period_s
-- reference_station_id: The reference station.
-- median_ratio: Geometric mean of the ratio.
-- sigma_ln: Standard deviation of its natural log.
-- n_events: Number of events that both stations recorded, with usable spectra.
select study, station_id, reference_station_id, im, period_s, median_ratio, sigma_ln, n_events, is_synthetic
from store.spectral_ratios
join store.studies using (study)
