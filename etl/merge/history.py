"""What a command has changed in the archive: the counts of each load's rows, and what the user should be told."""

from dataclasses import dataclass

from quakehouse.etl.merge.omissions import records_not_listed
from quakehouse.etl.merge.statements import KEYED
from quakehouse.schema.database.tables import Connection, column
from quakehouse.schema.messages import count, some

_REVISED = "in (select key from store.revisions where new_load_id = $load and entity = '{}')"
_IS_CHANGED = {
    "station": f"key {_REVISED.format('station')}",
    "record": f"""key {_REVISED.format("record")} or key in (
        select record_id from store.records
        where event_id {_REVISED.format("event")} or station_id {_REVISED.format("station")}
    )""",
}


def count_rows(con: Connection, load_id: int, kind: str) -> tuple[int, int, int]:
    """How many of a load's stored rows were new, changed something, and changed nothing.

    An approximate position is a second claim of its row, with a negative priority, and is not counted.
    """
    entity = "station" if kind == "stations" else "record"
    ((added, revising, total),) = con.execute(
        f"""with listings as (
                select *, row_number() over (partition by key order by load_id, priority) = 1 as is_new
                from ({KEYED[entity]}) where priority >= 0
            )
            select count(*) filter (is_new), count(*) filter (not is_new and ({_IS_CHANGED[entity]})), count(*)
            from listings where load_id = $load""",
        {"load": load_id},
    ).fetchall()
    return added, revising, total - added - revising


@dataclass(frozen=True)
class Standing:
    """What the user has been told of the archive, so that a command tells only what is new."""

    aliases: set[tuple[str, ...]]
    findings: set[tuple[str, ...]]
    conflicts: set[tuple[str, ...]]

    @classmethod
    def of(cls, con: Connection) -> "Standing":
        def rows(query: str) -> set[tuple[str, ...]]:
            return set(con.execute(query).fetchall())

        return cls(
            aliases=rows(
                """select 'event', given_id, event_id from store.event_links where given_id <> event_id
                   union select 'station', given_id, station_id from store.station_links where given_id <> station_id"""
            ),
            findings=rows("select topic, subject, reason from store.findings where topic in ('identity', 'records')"),
            conflicts=rows("select station_id, field, other_value from store.station_conflicts"),
        )


def _withdrawals(con: Connection, first_load: int) -> list[str]:
    notes = []
    query = """select key from store.revisions join store.loads on load_id = new_load_id
               where field = 'withdrawn' and new_value = 'true' and kind = 'flatfile' and load_id >= ? order by 1"""
    if withdrawn := column(con, query, first_load):
        notes.append(
            f"Withdrew {count(len(withdrawn), 'record')} that the download no longer lists: {some(withdrawn, 3)}."
        )
    if missing := records_not_listed(con, first_load):
        notes.append(
            f"The download no longer lists {count(len(missing), 'record')}: {some(missing, 3)}. "
            "They stay in use. Add `complete` to withdraw them."
        )
    query = """select count(distinct key) from store.revisions
               where entity = 'record' and new_value is null and field like '% %' and new_load_id >= ?"""
    if n_records := column(con, query, first_load)[0]:
        notes.append(
            f"The motions of {count(n_records, 'record')} were replaced whole, since a spectrum comes from one "
            "processing. Values that the new version lacks are now empty (see revisions)."
        )
    return notes


def news(con: Connection, before: Standing, first_load: int) -> list[str]:
    """A line for each kind of thing that the loads from `first_load` on have brought to light."""
    now, notes = Standing.of(con), []
    for entity in ("event", "station"):
        pairs = sorted(f"{alias} is {key}" for of, alias, key in now.aliases - before.aliases if of == entity)
        if pairs:
            notes.append(f"Merged {count(len(pairs), f'{entity} id')} into another: {some(pairs, 3)} (see aliases).")
    for topic in ("identity", "records"):
        found = sorted((subject, reason) for of, subject, reason in now.findings - before.findings if of == topic)
        if found:
            subject, reason = found[0]
            more = f" data_quality has {len(found) - 1:,} more of this sort." if len(found) > 1 else ""
            notes.append(f"{reason if subject in reason else f'{subject}: {reason}'}.{more}")
    if now.conflicts - before.conflicts:
        stations = sorted({station for station, *_ in now.conflicts})
        notes.append(
            f"Flatfiles disagree with a station table in {count(len(now.conflicts), 'value')} of {some(stations, 3)}. "
            "The table's are used (see station_conflicts)."
        )
    return notes + _withdrawals(con, first_load)
