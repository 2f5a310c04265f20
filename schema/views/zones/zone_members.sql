-- One row per zoning study and site: its zone.
-- key: study, site
-- distance_g: Euclidean distance of the site's spectrum from the zone's centroid, g.
-- pc1: Score on the first principal component of the standardised ordinates.
-- pc2: Score on the second.
select study, zone, site, longitude, latitude, distance_g, pc1, pc2, is_synthetic
from store.zone_members
join store.studies using (study)
