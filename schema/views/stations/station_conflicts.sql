-- One row per station and field on which a newer flatfile disagrees with a station table, whose value is used.
-- A correction of the field settles it either way. A builtin table counts as older than every flatfile.
-- key: station_id, field
-- field: The column of the view stations.
-- value: The station table's value, as text.
-- other_value: The flatfile's.
-- file: The station table.
-- other_file: The flatfile that first gave the other value.
-- score: The station's score in the default study.
-- other_score: Its score with the other value in this field.
-- score_with_all: Its score with the other values in all its conflicts.
-- is_reference_with_all: True when it would be a reference station with them.
with scores as materialized (
    select station_id, supposed, score, is_reference from store.case_scores where study = 'default'
)
select
    conflicts.station_id, field, value, other_value, tables.file, others.file as other_file,
    as_it_is.score, with_this.score as other_score, with_all.score as score_with_all,
    as_it_is.is_reference, with_all.is_reference as is_reference_with_all, stations.is_synthetic
from store.station_conflicts as conflicts
join store.stations as stations using (station_id)
join store.loads as tables on tables.load_id = table_load_id
join store.loads as others on others.load_id = other_load_id
left join scores as as_it_is on as_it_is.station_id = conflicts.station_id and as_it_is.supposed is null
left join scores as with_this on with_this.station_id = conflicts.station_id and with_this.supposed = field
left join scores as with_all on with_all.station_id = conflicts.station_id and with_all.supposed = 'all'
order by conflicts.station_id, field
