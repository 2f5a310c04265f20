-- One row per loaded hazard that is in force. Each quantile or realisation is a hazard of its own, NAME:VARIANT.
-- key: study
with variants as (
    select load_id, variant from store.hazard_spectra
    union select load_id, variant from store.hazard_curves
    union select load_id, variant from store.disaggregations
)
select
    concat_ws(':', name, variant) as study, name, kind,
    string_agg(distinct format, ', ' order by format) as formats, bool_or(is_synthetic) as is_synthetic
from variants
join store.current_loads using (load_id)
group by name, variant, kind
