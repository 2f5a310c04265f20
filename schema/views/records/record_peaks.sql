-- One row per record and component: peak and integral measures of the motion, without sign.
-- key: record_id, component
-- pga_g: Peak ground acceleration, g.
-- pgv_cm_s: Peak ground velocity, cm/s.
-- pgd_cm: Peak ground displacement, cm.
-- duration_s: Time from 5% to 95% of the Arias intensity, s.
-- arias_cm_s: Arias intensity, cm/s.
-- housner_cm: Housner intensity, cm.
-- cav_cm_s: Cumulative absolute velocity, cm/s.
select
    record_id, event_id, station_id, component::varchar as component,
    max(value) filter (where measure = 'sa') / 980.665 as pga_g,
    max(value) filter (where measure = 'pgv') as pgv_cm_s,
    max(value) filter (where measure = 'pgd') as pgd_cm,
    max(value) filter (where measure = 't90') as duration_s,
    max(value) filter (where measure = 'arias') as arias_cm_s,
    max(value) filter (where measure = 'housner') as housner_cm,
    max(value) filter (where measure = 'cav') as cav_cm_s,
    is_synthetic
from store.motions
join store.record_facts using (record_id)
where ordinate = 0
group by all
