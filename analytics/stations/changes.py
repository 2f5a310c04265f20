"""Records who entered, left or moved in the default ranking since the last command, and why."""

from quakehouse.schema.database.swap import Write
from quakehouse.schema.database.tables import replace, scalar
from quakehouse.schema.messages import count

_COLUMNS = "station_id, station, rank, score, is_reference, records_digest, proxies, class"
# A computed H/V curve follows from the station's records, so only a given one counts as a proxy here.
_RANKING = f"""
    with ranked as (select station_id, rank, score, is_reference from main.station_ranking),
    causes as (
        select
            station_id, station, records_digest,
            (housing, geo_ec8, geo_map_scale, slope_deg, vs30_m_s, vs30_method, if(hv_source = 'given', hv_type || hv_shape, ''))::varchar
                as proxies,
            (if(cluster in ('A', 'B'), cluster || coalesce(within_band, false), ''), if(hv_source = 'computed', hv_type || hv_shape, ''))::varchar
                as class
        from store.study_stations where study = 'default'
    )
    select {_COLUMNS} from ranked join causes using (station_id)"""

# A station whose id has changed is followed through its aliases, or else by its code.
_CHANGES = f"""
insert into store.ranking_changes by name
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
    select last.* replace (coalesce(aliases.key, new_id, station_id) as station_id)
    from store.last_ranking as last
    left join store.aliases as aliases on entity = 'station' and alias = station_id
    left join (select old_id, new_id from gone join come using (station)) on old_id = station_id
    qualify row_number() over (partition by coalesce(aliases.key, new_id, station_id) order by rank) = 1
)
select
    $id as change_id, date_trunc('second', now() at time zone 'UTC') as changed_at, $cause as cause,
    (select max(load_id) from store.loads) as cause_load_id, station_id, coalesce(new.station, old.station) as station,
    case when new.is_reference and old.is_reference then 'moved' when new.is_reference then 'entered' else 'left' end
        as change,
    old.rank as old_rank, new.rank as new_rank, old.score as old_score, new.score as new_score,
    case
        when old.station is null then 'new station'
        when new.station is null then 'removed'
        when new.is_reference = old.is_reference and new.score = old.score then 'other stations'
        when new.proxies <> old.proxies then 'proxy'
        when new.class = old.class then 'weights'
        when new.records_digest <> old.records_digest then 'own records'
        else 'clusters'
    end as reason
from new full join old using (station_id)
where (new.is_reference or old.is_reference)
    and (new.is_reference, new.rank, new.score) is distinct from (old.is_reference, old.rank, old.score)
"""


def record_changes(write: Write, cause: str) -> list[str]:
    """Store the changes, if there are any, and say what they were."""
    now = write.con.execute(_RANKING).fetchall()
    if set(now) == set(write.con.execute(f"select {_COLUMNS} from store.last_ranking").fetchall()):
        return []
    con = write.writable()
    change_id = scalar(con, "select coalesce(max(change_id), 0) + 1 from store.ranking_changes")
    con.execute(_CHANGES, {"id": change_id, "cause": cause})
    replace(con, "last_ranking", _RANKING)
    counts = con.execute(
        """select count(*), if(reason = 'other stations', 'changed place', change) from store.ranking_changes
           where change_id = ? group by all order by min(change), 2 desc""",
        [change_id],
    ).fetchall()
    if not counts:
        return []
    total = count(scalar(con, "select count(*) from store.last_ranking where is_reference"), "reference station")
    return [
        f"The ranking has {total}: {', '.join(f'{n} {change}' for n, change in counts)} (see station_ranking_changes)."
    ]
