-- One row per loaded list of sites and site.
-- key: sites, site
-- sites: Name of the list, as the parameter `sites` takes it.
-- vs30_m_s: Vs30 as the file gives it, m/s. Where it is empty, a study uses its `vs30`.
select name as sites, site, longitude, latitude, vs30_m_s, is_synthetic
from store.sites
join store.current_loads using (load_id)
