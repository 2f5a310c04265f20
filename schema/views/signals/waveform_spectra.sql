-- One row per record, component and period: the response spectrum computed from the stored samples.
-- The view record_spectra shows these only where no flatfile gives a value.
-- key: record_id, component, period_s
select record_id, component::varchar as component, ordinate as period_s, value / 980.665 as sa_g, is_synthetic
from store.measured_motions
join store.record_facts using (record_id)
where measure = 'sa'
