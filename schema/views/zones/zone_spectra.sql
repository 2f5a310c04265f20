-- One row per zoning study, zone and period.
-- key: study, zone, period_s
-- sa_g: The centroid: the mean of the zone's spectra, g.
-- envelope_g: The highest of them, g.
-- lowest_g: The lowest of them, g.
select study, zone, period_s, centroid_g as sa_g, highest_g as envelope_g, lowest_g, is_synthetic
from store.zone_spectra
join store.studies using (study)
order by study, zone, period_s
