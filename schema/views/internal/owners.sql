-- One row per study and per current load: the name under which its rows show, and its key in their tables.
-- key: owner
select 'study ' || study as owner, study as name, 0 as load_order, '' as format, is_synthetic from store.studies
union all
select 'load ' || load_id, name, load_id, format, is_synthetic from store.current_loads
