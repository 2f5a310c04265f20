-- One row per study and thing that it read. Staleness and the synthetic mark follow these.
-- key: study, origin, kind, name
-- origin: What the thing is: study, load, builtin, archive or table.
-- kind: The kind of that study, load or builtin.
-- name: Its name.
-- files: The files of a load, with commas between.
-- parameters: The parameters that name it, with commas between. Empty for what the study reads by itself.
select
    study, origin, kind, name,
    nullif(array_to_string(any_value(files), ', '), '') as files,
    string_agg(distinct parameter, ', ' order by parameter) as parameters,
    bool_or(is_synthetic) as is_synthetic
from store.study_inputs
group by study, origin, kind, name
order by study, origin, kind, name
