-- One row per hazard study, site, intensity measure, period, return period and source that contributes to the exceedances.
-- key: study, site, im, period_s, return_period_yr, source_id
-- source_type: area, point, multi_point, simple_fault, complex_fault or characteristic_fault.
-- tectonic_region: The source's tectonic region.
-- share: The source's share of the rate of exceedance, with its weight in a logic tree. A site's shares sum to 1.
-- annual_rate: Its annual rate of exceedance. A site's rates sum to 1 over the return period.
with shares as (
    select
        study, site, longitude, latitude, im, period_s, return_period_yr, level_g,
        unnest(sources) as source, unnest(source_shares)::double as share
    from store.disaggregation_details
)
select
    study, site, longitude, latitude, im, period_s, return_period_yr, level_g,
    source_id, source_type, tectonic_region, share, share / return_period_yr as annual_rate, is_synthetic
from shares
join store.hazard_sources using (study, source)
join store.studies using (study)
