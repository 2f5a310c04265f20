-- One row per rates study and source: the Gutenberg-Richter fit (Weichert 1980).
-- key: study, source_id
-- n_events: Mainshocks in the source within the complete periods.
-- a_value: a of Gutenberg-Richter: the annual rate of M >= m is 10^(a - b m), less that of the maximum.
-- b_value: b of Gutenberg-Richter.
-- b_std_error: Standard error of b.
-- is_b_borrowed: True when the source has too few events, and takes the b of all sources together.
-- annual_rate: Annual rate of mainshocks between the two magnitudes.
-- annual_rate_std_error: Its standard error.
select
    study, source_id, n_events, a_value, b_value, b_std_error, is_b_borrowed, min_magnitude, max_magnitude,
    annual_rate, annual_rate_std_error, is_synthetic
from store.source_fits
join store.sources using (study, source_id)
join store.studies using (study)
order by study, source_id
