-- One row per zoning study and number of zones tried.
-- key: study, k
-- k: Number of zones.
-- sum_of_squares: Sum of squares within the zones, g²: the elbow curve.
-- silhouette: Mean silhouette width. Higher is better.
-- gap: Gap statistic (Tibshirani et al. 2001).
-- gap_std_error: Its standard error.
-- chosen_by: The criteria that choose this number, with commas between.
-- is_used: True for the number that the study uses.
select study, k, sum_of_squares, silhouette, gap, gap_std_error, chosen_by, is_used, is_synthetic
from store.zone_criteria
join store.studies using (study)
order by study, k
