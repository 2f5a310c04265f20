-- One row per station study, event and ordinate: how far the event's motion lies from the model.
-- key: study, event_id, period_s, frequency_hz
-- event_term_log10: The event term, without the bias, log10.
-- std_error_log10: Its conditional standard deviation, log10.
with magnitudes as (
    select study, event_id, max(magnitude) as magnitude from store.study_records group by all
)
select
    study, event_id, magnitude,
    case when domain = 'sa' then ordinate end as period_s,
    case when domain = 'fas' then ordinate end as frequency_hz,
    term as event_term_log10, std_error as std_error_log10, n_records, is_synthetic
from store.event_terms
join magnitudes using (study, event_id)
join store.studies using (study)
