"""Records who entered, left or moved in the default ranking since the last command."""

from quakehouse.schema.database.swap import Write
from quakehouse.schema.database.tables import replace, scalar
from quakehouse.schema.messages import count

_RANKING = "select station_id, station, rank, score, is_reference from main.station_ranking"
_LAST_RANKING = "select station_id, station, rank, score, is_reference from store.last_ranking"

# A station whose id changed, because a later load told its network, is followed by its code.
_CHANGES = f"""
insert into store.ranking_changes
with new as materialized ({_RANKING}),
gone as (
    select station, min(station_id) as old_id from store.last_ranking
    where station_id not in (select station_id from new) group by all having count(*) = 1
),
come as (
    select station, min(station_id) as new_id from new
    where station_id not in (select station_id from store.last_ranking) group by all having count(*) = 1
),
old as (
    select coalesce(new_id, station_id) as station_id, last.station, rank, score, is_reference
    from store.last_ranking as last
    left join (select old_id, new_id from gone join come using (station)) on old_id = station_id
)
select
    $id, date_trunc('second', now() at time zone 'UTC'), $cause, (select max(load_id) from store.loads),
    station_id, coalesce(new.station, old.station),
    case when new.is_reference and old.is_reference then 'moved' when new.is_reference then 'entered' else 'left' end,
    old.rank, new.rank, old.score, new.score
from new full join old using (station_id)
where (new.is_reference or old.is_reference)
    and (new.is_reference, new.rank, new.score) is distinct from (old.is_reference, old.rank, old.score)
"""


def record_changes(write: Write, cause: str) -> list[str]:
    """Store the changes, if there are any, and say what they were."""
    now, before = (set(write.con.execute(query).fetchall()) for query in (_RANKING, _LAST_RANKING))
    if now == before:
        return []
    con = write.writable()
    change_id = scalar(con, "select coalesce(max(change_id), 0) + 1 from store.ranking_changes")
    con.execute(_CHANGES, {"id": change_id, "cause": cause})
    replace(con, "last_ranking", _RANKING)
    counts = con.execute(
        "select count(*), change from store.ranking_changes where change_id = ? group by all order by 2",
        [change_id],
    ).fetchall()
    if not counts:
        return []
    total = count(scalar(con, "select count(*) from store.last_ranking where is_reference"), "reference station")
    return [
        f"The ranking has {total}: {', '.join(f'{n} {change}' for n, change in counts)} (see station_ranking_changes)."
    ]
