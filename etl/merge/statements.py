"""What each load says of each key, and which keys have heard something new since they were last merged.

A statement is a claim, a repeat of one, a correction or an omission. One that only repeats the statement before
it can change nothing, and is passed over.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

from quakehouse.etl.merge.fields import parsed
from quakehouse.schema.database.tables import Connection, column

WITHDRAWN = "withdrawn"  # the field that an omission or a withdrawal sets
TABLE_PRECEDENCE = 2
FLATFILE_PRECEDENCE = 1
CORRECTION_PRECEDENCE = 3
_BOOKKEEPING = {"load_id", "claim_id", "priority", "line", "label", "station_claim_id", "motion_digest", "event_id"}
_IDENTITY = ("network", "station")  # an alias does not rename its key


class Geometry(NamedTuple):
    """Where an event and a station are, or were said to be."""

    event_longitude: float | None
    event_latitude: float | None
    depth_km: float | None
    station_longitude: float | None
    station_latitude: float | None


@dataclass(frozen=True, slots=True)
class Statement:
    load_id: int
    precedence: int  # of its kind of file: an approximate position, a waveform, a flatfile, a table, a correction
    rank: tuple[int, ...]  # the highest has the last word
    values: dict[str, Any]  # only a correction can hold None, which empties a field
    geometry: Geometry | None = None  # that a record's distances were given for

    @property
    def is_correction(self) -> bool:
        return self.precedence == CORRECTION_PRECEDENCE


def listed(entity: str) -> str:
    """SQL for every listing of a claim by a load."""
    return f"""select claim_id, load_id, priority from store.{entity}_claims
               union all select claim_id, load_id, priority from store.repeats where entity = '{entity}'"""


# Each listing with its key. `context` is whatever else gives the claim its meaning.
KEYED = {
    "event": f"""
        select links.event_id as key, listed.*, given_id <> links.event_id as is_alias, 0 as context
        from ({listed("event")}) as listed
        join store.event_claims as claims using (claim_id)
        join store.event_links as links on given_id = claims.event_id""",
    "station": f"""
        select station_id as key, listed.*, given_id <> station_id as is_alias, 0 as context
        from ({listed("station")}) as listed join store.station_links using (claim_id)""",
    # A record's context is the claim that placed its event when it was listed.
    "record": f"""
        with places as (
            select event_id, listed.load_id, claim_id as context
            from ({listed("event")}) as listed join store.event_claims using (claim_id)
            where latitude is not null
        ),
        records as (
            select record_id, listed.*, event_id
            from ({listed("record")}) as listed
            join store.record_claims using (claim_id) join store.record_links using (claim_id)
        )
        select
            record_id as key, claim_id, records.load_id, priority, links.event_id <> given_id as is_alias,
            coalesce(context, 0) as context
        from records
        join store.event_links as links on given_id = records.event_id
        asof left join places on places.event_id = records.event_id and records.load_id >= places.load_id""",
}
_OMISSIONS = f"""
    select distinct record_id, -1, load_id, ({FLATFILE_PRECEDENCE}::bigint << 56), false, 0
    from store.omissions join store.record_links using (claim_id)"""
_CORRECTIONS = """
    select coalesce(aliases.key, subject) as key, load_id, action, field, value
    from store.corrections as corrections
    left join store.aliases as aliases on aliases.entity = corrections.entity and alias = subject
    where corrections.entity = '{entity}' and action in ('set', 'withdraw')"""
# A record is merged again when its event or station moves, or goes.
_RECORD_SURROUNDINGS = """
    select distinct
        record_id as key, events.event_id, stations.station_id,
        events.longitude, events.latitude, events.depth_km, stations.longitude, stations.latitude
    from store.record_links
    join store.record_claims as claims using (claim_id)
    join store.event_links on event_links.given_id = claims.event_id
    join store.station_links on station_links.claim_id = claims.station_claim_id
    left join store.events as events on events.event_id = event_links.event_id
    left join store.stations as stations on stations.station_id = station_links.station_id"""


def find_changed(con: Connection, entity: str) -> None:
    """Fill the temporary table _changed with the keys to merge again, or to remove, and note their signatures."""
    omissions = f"union all {_OMISSIONS}" if entity == "record" else ""
    surroundings = f"union all select key, hash(around) from ({_RECORD_SURROUNDINGS}) as around" if omissions else ""
    con.execute(
        f"""create or replace temp table _listings as from ({KEYED[entity]}) {omissions};
            create or replace temp table _statements as from _listings
            qualify (claim_id, context) is distinct from lag((claim_id, context)) over (partition by key order by load_id, priority);
            create or replace temp table _signatures as
            select key, bit_xor(part) as signature
            from (
                select key, hash(said) as part from _statements as said
                union all select key, hash(corrected) from ({_CORRECTIONS.format(entity=entity)}) as corrected
                {surroundings}
            )
            where key in (select key from _statements)
            group by all;
            create or replace temp table _changed as
            select key, now.signature
            from _signatures as now
            full join (from store.merge_signatures where entity = '{entity}') as before using (key)
            where now.signature is distinct from before.signature;
            delete from store.merge_signatures where entity = '{entity}' and key in (select key from _changed);
            insert into store.merge_signatures
            select '{entity}', key, signature from _changed where signature is not null order by key"""
    )


def _claims_query(entity: str, fields: list[str]) -> str:
    named = ", ".join(f'claims."{name}"' for name in fields)
    source = (
        f"_statements as said semi join _changed using (key) left join store.{entity}_claims as claims using (claim_id)"
    )
    if entity != "record":
        return f"select key, said.load_id, said.priority, is_alias, claim_id < 0, {named} from {source}"
    return f"""
        select
            key, said.load_id, said.priority, is_alias, said.claim_id < 0, {named}, event_links.event_id, station_id,
            events.longitude, events.latitude, events.depth_km, stations.longitude, stations.latitude
        from {source}
        left join store.event_links on event_links.given_id = claims.event_id
        left join store.station_links on station_links.claim_id = claims.station_claim_id
        left join store.event_claims as events on events.claim_id = context
        left join store.station_claims as stations on stations.claim_id = claims.station_claim_id"""


def changed_statements(con: Connection, entity: str) -> dict[str, list[Statement]]:
    """The statements about each key in _changed, in the order of their loads."""
    fields = [name for name in column(con, f"describe store.{entity}_claims") if name not in _BOOKKEEPING]
    rows = con.execute(f"{_claims_query(entity, fields)} order by key, said.load_id, said.priority").fetchall()
    if entity == "record":
        fields += ["event_id", "station_id"]
    found: dict[str, list[Statement]] = defaultdict(list)
    for key, load_id, priority, is_alias, is_omission, *cells in rows:
        values = {name: value for name, value in zip(fields, cells, strict=False) if value is not None}
        if is_omission:
            values = {WITHDRAWN: True}
        elif is_alias and entity == "station":
            values = {name: value for name, value in values.items() if name not in _IDENTITY}
        precedence = priority >> 56
        is_processed = values.get("processing") != "none"  # which outranks the unprocessed in either order
        rank = (precedence, is_processed, load_id, not is_alias, priority)
        geometry = Geometry(*cells[len(fields) :]) if entity == "record" else None
        found[key].append(Statement(load_id, precedence, rank, values, geometry))
    _add_corrections(con, entity, found)
    return found


def _add_corrections(con: Connection, entity: str, found: dict[str, list[Statement]]) -> None:
    corrected: dict[tuple[str, int], dict[str, Any]] = defaultdict(dict)
    for key, load_id, action, field, value in con.execute(_CORRECTIONS.format(entity=entity)).fetchall():
        if key in found:
            corrected[key, load_id] |= (
                {WITHDRAWN: True} if action == "withdraw" else {field: parsed(entity, field, value)}
            )
    for (key, load_id), values in corrected.items():
        found[key].append(Statement(load_id, CORRECTION_PRECEDENCE, (CORRECTION_PRECEDENCE, True, load_id), values))
        found[key].sort(key=lambda statement: statement.load_id)
