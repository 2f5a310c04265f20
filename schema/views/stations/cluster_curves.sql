-- One row per station study, cluster and ordinate: the cluster's mean amplification and its band.
-- key: study, cluster, period_s, frequency_hz
-- n_stations: Number of stations in the cluster.
-- amplification: The k-means centroid: the mean amplification of the cluster's stations.
-- band_low: Lower edge of the band around the cluster's log mean.
-- band_high: Upper edge of that band.
select
    study, cluster,
    case when domain = 'sa' then ordinate end as period_s,
    case when domain = 'fas' then ordinate end as frequency_hz,
    n_stations, centroid as amplification, band_low, band_high, is_synthetic
from store.cluster_curves
join store.studies using (study)
