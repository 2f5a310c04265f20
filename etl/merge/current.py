"""Merges the keys that have heard something new into the tables events, stations and records."""

from collections import defaultdict
from dataclasses import asdict
from typing import Any, cast

import pyarrow as pa

from quakehouse.etl.formats.common.vocabulary import mechanism_of_rake
from quakehouse.etl.merge import motions
from quakehouse.etl.merge.conflicts import conflicts
from quakehouse.etl.merge.record_rules import RecordRules, anchored, distances_left_behind
from quakehouse.etl.merge.resolving import (
    Revision,
    Rule,
    State,
    as_text,
    history,
    outdated_of_event,
    outdated_of_station,
    resolve,
)
from quakehouse.etl.merge.statements import WITHDRAWN, Geometry, Statement, changed_statements, find_changed
from quakehouse.schema.database.tables import Connection, column, insert

Row = dict[str, Any]
# The derived tables that have rows for a key, and the condition that picks those of the changed keys.
_IS_CHANGED = "in (select key from _changed)"
_ROWS_OF_KEYS = {
    "event": {"events": f"event_id {_IS_CHANGED}"},
    "station": {"stations": f"station_id {_IS_CHANGED}", "station_conflicts": f"station_id {_IS_CHANGED}"},
    "record": {
        "records": f"record_id {_IS_CHANGED}",
        "record_motions": f"record_id {_IS_CHANGED}",
        "findings": f"topic = 'records' and subject {_IS_CHANGED}",
    },
}
_MAGNITUDE_TYPES = {"emec_mw": "EMEC_Mw", "mw": "Mw", "ml": "ML"}  # the first that is known is the magnitude
_LAST_MOVES = """
    select key, max(new_load_id) from store.revisions
    where entity <> 'record' and field in ('latitude', 'longitude', 'depth_km') group by all"""


class _Merge:
    """The new rows of one entity's changed keys."""

    def __init__(self, con: Connection, entity: str) -> None:
        self._con, self._entity = con, entity
        find_changed(con, entity)
        self.statements = changed_statements(con, entity)
        self.rows: dict[str, list[Row]] = defaultdict(list)

    def revise(self, key: str, revision: Revision) -> None:
        self.rows["revisions"].append({"entity": self._entity, "key": key, **asdict(revision)})

    def resolve(self, key: str, statements: list[Statement], outdated: Rule) -> State | None:
        """The values of a key, or None if it is withdrawn. Its history is noted either way."""
        for revision in history(statements, outdated) if len(statements) > 1 else ():
            self.revise(key, revision)
        state = resolve(statements, outdated)
        return None if state.values.get(WITHDRAWN) else state

    def store(self) -> None:
        con, entity = self._con, self._entity
        conditions = _ROWS_OF_KEYS[entity] | {"revisions": f"entity = '{entity}' and key {_IS_CHANGED}"}
        con.execute(";".join(f"delete from store.{table} where {where}" for table, where in conditions.items()))
        for table, rows in self.rows.items():
            names = column(con, f"describe store.{table}")
            insert(con, table, pa.table({name: [row.get(name) for row in rows] for name in names}))
        # The last load to speak of a key may be one that only repeated it.
        con.execute(
            f"""update store.{entity}s as merged set load_id = last_load_id
                from (select key, max(load_id) as last_load_id from _listings where claim_id > 0 group by all)
                where {entity}_id = key and merged.load_id <> last_load_id"""
        )


def merge_events(con: Connection) -> None:
    merge = _Merge(con, "event")
    for key, statements in merge.statements.items():
        if state := merge.resolve(key, statements, outdated_of_event):
            row = state.values | {"event_id": key, "is_synthetic": False, "load_id": statements[0].load_id}
            if known := [name for name in _MAGNITUDE_TYPES if name in row]:
                row |= {"magnitude": row[known[0]], "magnitude_type": _MAGNITUDE_TYPES[known[0]]}
            if "mechanism" not in row and "rake_deg" in row:
                row["mechanism"] = mechanism_of_rake(cast(float, row["rake_deg"]))
            merge.rows["events"].append(row)
    merge.store()


def merge_stations(con: Connection) -> None:
    merge = _Merge(con, "station")
    builtin_loads = set(column(con, "select load_id from store.loads where starts_with(file, 'builtin:')"))
    for key, statements in merge.statements.items():
        if state := merge.resolve(key, statements, outdated_of_station):
            row = state.values | {"station_id": key, "load_id": statements[0].load_id}
            if "vs30_m_s" not in row:
                from_slope = row.get("vs30_slope_m_s")
                row |= {"vs30_m_s": from_slope, "vs30_method": "topography" if from_slope else None}
            merge.rows["stations"].append(row)
            merge.rows["station_conflicts"] += [
                conflict | {"station_id": key} for conflict in conflicts(state, statements, builtin_loads)
            ]
    merge.store()


def _corners(values: Row) -> Row:
    """The band that both horizontals leave intact, unless a correction has set it. A low-pass corner of 0 is none."""
    highpass = [values[name] for name in ("h1_highpass_hz", "h2_highpass_hz") if name in values]
    lowpass = [values[name] for name in ("h1_lowpass_hz", "h2_lowpass_hz") if values.get(name)]
    return {"highpass_hz": max(highpass, default=None), "lowpass_hz": min(lowpass, default=None)}


def _processing(state: State, statements: list[Statement]) -> str | None:
    """A record is unprocessed only if no version of it is processed."""
    versions = [one for one in statements if "motion_id" in one.values or one.precedence == 0]
    if state.values.get("processing") == "none" and any(one.values.get("processing") != "none" for one in versions):
        return None
    return state.values.get("processing")


class _RecordMerge(_Merge):
    def __init__(self, con: Connection) -> None:
        super().__init__(con, "record")
        self._rules = RecordRules(motions.disagreements(con))
        self._events = self._by_key("select event_id, longitude, latitude, depth_km from store.events")
        self._stations = self._by_key("select station_id, longitude, latitude from store.stations")
        self._last_moves = dict(con.execute(_LAST_MOVES).fetchall())
        self.replacements: list[motions.Replacement] = []

    def _by_key(self, query: str) -> dict[str, list[float | None]]:
        return {key: place for key, *place in self._con.execute(query).fetchall()}

    def add(self, key: str, statements: list[Statement]) -> None:
        statements = anchored(statements) if len(statements) > 1 else statements
        state = self.resolve(key, statements, self._rules.outdated)
        self._add_motions(key, statements, is_kept=state is not None and self._has_its_place(state))
        if state is None or not self._has_its_place(state):
            return
        self._drop_outdated_distances(key, state, statements)
        derived = {"record_id": key, "load_id": statements[0].load_id, "processing": _processing(state, statements)}
        self.rows["records"].append(_corners(state.values) | state.values | derived)

    def _has_its_place(self, state: State) -> bool:
        """A record goes with its event or its station, if one is withdrawn."""
        return state.values["event_id"] in self._events and state.values["station_id"] in self._stations

    def _add_motions(self, key: str, statements: list[Statement], is_kept: bool) -> None:
        layers = {}
        for layer, (offer, successor) in enumerate(self._rules.fates(statements), 1):
            if successor is None:
                layers[offer.values["motion_id"]] = layer
            elif successor.load_id > offer.load_id:
                self.replacements.append(motions.Replacement.of(key, offer, successor))
        if is_kept:
            self.rows["record_motions"] += [
                {"record_id": key, "motion_id": motion_id, "layer": layer} for motion_id, layer in layers.items()
            ]

    def _drop_outdated_distances(self, key: str, state: State, statements: list[Statement]) -> None:
        event_id, station_id = state.values["event_id"], state.values["station_id"]
        outdated = distances_left_behind(state, Geometry(*self._events[event_id], *self._stations[station_id]))
        if not outdated:
            return
        moved_by = max(self._last_moves.get(event_id, 0), self._last_moves.get(station_id, 0))
        for name in outdated:
            old_load_id = state.sources[name].load_id
            if moved_by > old_load_id:
                self.revise(key, Revision(name, as_text(state.values[name]), None, old_load_id, moved_by))
        state.forget(outdated)
        reason = "its distances were given for another position of its event or station, so they now follow from the coordinates"
        self.rows["findings"].append({"topic": "records", "subject": key, "outcome": "doubtful", "reason": reason})


def merge_records(con: Connection) -> None:
    merge = _RecordMerge(con)
    for key, statements in merge.statements.items():
        merge.add(key, statements)
    merge.store()
    motions.add_history(con, merge.replacements)
    motions.doubt_mixtures(con)


def settle_events(con: Connection) -> None:
    """An event whose records are all withdrawn goes too, and one that only synthetic stations recorded is synthetic."""
    con.execute(
        """delete from store.merge_signatures where entity = 'event'
               and key in (select event_id from store.events anti join store.records using (event_id));
           delete from store.events where event_id not in (select event_id from store.records);
           update store.events as events set is_synthetic = is_made_up
           from (
               select event_id, bool_and(is_synthetic) as is_made_up
               from store.records join store.stations using (station_id) group by all
           ) as recorded
           where events.event_id = recorded.event_id and events.is_synthetic <> is_made_up"""
    )
