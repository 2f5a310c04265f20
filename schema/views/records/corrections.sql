-- One row per step of a user's correction. Dropping its load takes it back.
-- key: load_id, action, field
-- load_id: The load that holds the correction.
-- entity: event, station or record.
-- subject: The id that was corrected, as it was given.
-- action: set, same_as, distinct_from or withdraw.
-- field: The field that was set.
-- value: Its new value as text, or the other id.
-- reason: Why, in the user's words.
-- corrected_at: When, UTC.
select load_id, entity, subject, action, field, value, why as reason, loaded_at as corrected_at
from store.corrections
join store.loads using (load_id)
order by load_id, action, field
