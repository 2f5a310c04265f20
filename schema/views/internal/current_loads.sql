-- One row per load that is in force: it belongs to the latest set of its kind and name, and no later load has
-- taken its part in that set.
-- key: load_id
with latest_sets as (
    select * from store.loads qualify set_id = max(set_id) over (partition by kind, name)
)
select * from latest_sets qualify load_id = max(load_id) over (partition by kind, name, part)
