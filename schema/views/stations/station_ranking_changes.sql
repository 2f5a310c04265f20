-- One row per command and station that entered or left the reference stations, or moved among them.
-- key: change_id, station_id
-- change_id: Number of the command that changed the ranking. The highest is the latest.
-- changed_at: When, UTC.
-- cause: The command.
-- load_id: The last load at that time, if any.
-- change: entered, left or moved.
-- old_rank: Rank before. Empty for a new station.
-- new_rank: Rank after. Empty for a station that is gone.
-- old_score: Score before.
-- new_score: Score after.
-- reason: Why: own records, proxy, clusters, weights, new station or removed; or other stations, if only its place changed.
select
    change_id, changed_at, cause, cause_load_id as load_id, station_id, changes.station, change,
    old_rank, new_rank, old_score, new_score,
    coalesce(is_synthetic, station_id like 'XX.%') as is_synthetic, reason
from store.ranking_changes as changes
left join store.stations using (station_id)
order by change_id desc, change, new_rank, station_id
