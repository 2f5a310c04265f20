-- One row per load: a file, and what became of its rows.
-- key: load_id
-- load_id: Number of the load. Later loads have higher numbers.
-- name: The name given to the load, else the file's name without its extension.
-- kind: What the file holds, such as flatfile or stations.
-- format: The layout that was recognised.
-- file: Name of the file.
-- checksum: SHA-256 of the file's content, after unpacking.
-- loaded_at: When it was loaded, UTC.
-- program_version: Version of Quakehouse that loaded it.
-- rows_read: Rows in the file: the sum of the next four columns.
-- rows_added: Rows that were new to the warehouse.
-- rows_changed: Rows that revised or completed a value. See the view revisions.
-- rows_unchanged: Rows that changed nothing.
-- rows_rejected: Rows that were set aside. See the view data_quality.
-- is_in_force: False once a later load has replaced the set that this one belongs to. The archive's loads all stay in force.
select
    load_id, name, kind, format, file, checksum, loaded_at, program_version,
    rows_read, rows_added, rows_changed, rows_unchanged, rows_rejected, is_synthetic,
    kind in ('flatfile', 'stations', 'waveforms', 'noise', 'correction') or load_id in (select load_id from store.current_loads) as is_in_force
from store.loads
order by load_id
