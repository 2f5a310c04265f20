-- One row per station study, record and usable ordinate: observed against predicted motion.
-- key: study, record_id, period_s, frequency_hz
-- distance_km: The distance that the model used, km.
-- component: The component that was compared with the model: rotd50 or geometric_mean.
-- is_substitute_component: True when the record lacks the model's own component.
-- total_log10: log10 observed less log10 predicted at the reference Vs30.
-- remaining_log10: What is left after the bias, the event term and the site term.
with residuals as (
    select study, domain::varchar as domain, ordinate, row_number, total, remaining from store.residuals
)
select
    study, record_id, event_id, station_id, magnitude, distance_km, component, is_substitute_component,
    case when domain = 'sa' then ordinate end as period_s,
    case when domain = 'fas' then ordinate end as frequency_hz,
    total as total_log10, remaining as remaining_log10, is_synthetic
from residuals
join store.study_records using (study, domain, row_number)
join store.studies using (study)
