-- One row per load that no later load of the same kind, name and part has superseded.
select * from store.loads qualify load_id = max(load_id) over (partition by kind, name, part)
