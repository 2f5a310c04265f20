"""Which claims speak of the same event, station and record.

Everything here follows from the claims and corrections in force. The order of the loads decides only which of
a thing's ids is its key.
"""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from quakehouse.etl.merge.identity.amplitudes import update_peaks
from quakehouse.etl.merge.identity.codes import stations_by_code
from quakehouse.etl.merge.identity.events import crowded_times, event_ids, event_verdicts
from quakehouse.etl.merge.identity.groups import Doubt, Groups, Verdict, group
from quakehouse.etl.merge.identity.records import link_records
from quakehouse.etl.merge.identity.stations import station_ids, station_verdicts
from quakehouse.schema.database.tables import Connection, synchronise, temporary

_RECORDINGS = """
    create or replace temp table _recordings as
    select
        event_id, ids.given_id as station_id, location, instrument, pga, sa_short, sa_medium,
        if(stations.is_synthetic, 'synthetic', archive) as family
    from store.record_claims as records
    join _station_ids as ids on ids.claim_id = records.station_claim_id
    join store.station_claims as stations on stations.claim_id = records.station_claim_id
    left join store.motion_peaks using (motion_id)"""
_RULINGS = """
    select subject, value, if(action = 'same_as', 'same', 'distinct'), concat_ws(': ', 'a correction', why)
    from store.corrections join store.loads using (load_id)
    where entity = ? and action in ('same_as', 'distinct_from')
    order by load_id desc"""
_ALIAS_COLUMNS = ["alias", "key", "evidence", "is_listed"]


def _rulings(con: Connection, entity: str, known: Mapping[str, str] | None = None) -> list[Verdict]:
    """The user's merges and splits, the latest first. `known` gives today's id for each that they may name."""
    rulings = [Verdict(*row) for row in con.execute(_RULINGS, [entity]).fetchall()]
    if known is None:
        return rulings
    return [
        replace(ruling, first=known[ruling.first], second=known[ruling.second])
        for ruling in rulings
        if ruling.first in known and ruling.second in known
    ]


def _group_events(con: Connection, station_keys: dict[str, str]) -> Groups:
    ids = event_ids(con)
    rulings = _rulings(con, "event", dict(zip(ids, ids, strict=True)))
    return group("event", ids, event_verdicts(con, ids, station_keys), rulings)


def link(con: Connection) -> list[Doubt]:
    """Bring the links and the aliases up to date, and return what stays in doubt."""
    update_peaks(con)
    by_code = stations_by_code(con)
    temporary(con, "_station_ids", "claim_id bigint, given_id varchar", by_code.claims)
    con.execute(_RECORDINGS)

    # Each is evidence for the other: events are told by their stations, and stations by their events.
    events, ids = _group_events(con, {}), station_ids(con)
    known = {spelling.alias: spelling.key for spelling in by_code.spellings} | dict(zip(ids, ids, strict=True))
    stations = group("station", ids, station_verdicts(con, events.keys), _rulings(con, "station", known))
    if stations.aliases:
        events = _group_events(con, stations.keys)

    temporary(con, "_keys", "given_id varchar, event_id varchar", list(events.keys.items()))
    synchronise(con, "event_links", "from _keys")
    temporary(con, "_keys", "given_id varchar, station_id varchar", list(stations.keys.items()))
    synchronise(
        con, "station_links", "select claim_id, station_id, given_id from _station_ids join _keys using (given_id)"
    )

    spellings = [replace(spelling, key=stations.keys[spelling.key]) for spelling in by_code.spellings]
    aliases = {
        "event": pd.DataFrame(events.aliases, columns=_ALIAS_COLUMNS),
        "station": pd.DataFrame(stations.aliases + spellings, columns=_ALIAS_COLUMNS),
        "record": link_records(con, _rulings(con, "record")),
    }
    rows = [(entity, *row) for entity, table in aliases.items() for row in table.itertuples(index=False)]
    temporary(con, "_aliases", "entity varchar, alias varchar, key varchar, evidence varchar, is_listed boolean", rows)
    synchronise(con, "aliases", "from _aliases")
    return [*by_code.doubts, *crowded_times(con), *events.doubts, *stations.doubts]
