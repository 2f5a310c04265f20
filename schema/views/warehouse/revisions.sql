-- One row per value that a load replaced, filled in or emptied, with the old value and both loads.
-- key: entity, key, field, new_load_id
-- entity: event, station or record.
-- field: What changed: a field, withdrawn, same_as or distinct_from. Motions read like `sa rotd50 0.2`, in the flatfile's units (cm/s² for sa).
-- old_value: The value before, as text. Empty when the load filled a gap.
-- new_value: The value after, as text. Empty when the load outdated the value without giving a new one.
-- old_load_id: The load that gave the old value.
-- old_file: That load's file.
-- new_load_id: The load that gave the new value.
-- new_file: That load's file.
-- revised_at: When the new value was loaded, UTC.
-- reason: Why, if the load is a correction that gave a reason.
select
    entity, key, field, old_value, new_value, old_load_id, earlier.file as old_file,
    new_load_id, later.file as new_file, later.loaded_at as revised_at, later.why as reason
from (
    select entity, key, field, old_value, new_value, old_load_id, new_load_id from store.revisions
    union all
    select entity, subject, action, null, value, null, load_id from store.corrections
    where action in ('same_as', 'distinct_from')
)
join store.loads as later on later.load_id = new_load_id
left join store.loads as earlier on earlier.load_id = old_load_id
order by new_load_id, entity, key, field
