-- One row per record, component and period: the response spectrum at 5% damping.
-- key: record_id, component, period_s
-- period_s: Oscillator period, s. 0 is peak ground acceleration.
select
    record_id, event_id, station_id, component::varchar as component, ordinate as period_s,
    value / 980.665 as sa_g, is_synthetic
from store.motions
join store.record_facts using (record_id)
where measure = 'sa'
