"""Named sets: sources, sites, catalogues, buildings, hazard, and tables of models and correlations.

The files that take one name in one command are the parts of one set. A later load under that name replaces the
whole set. Only OpenQuake's exports, of which one calculation gives many, join the set that is there.
"""

from dataclasses import dataclass
from itertools import groupby

from quakehouse.etl.merge import trees
from quakehouse.etl.merge.overlaps import settle_overlaps
from quakehouse.etl.merge.storing import Arrival, store
from quakehouse.schema.database.swap import Write
from quakehouse.schema.database.tables import Connection
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import count, some


@dataclass(frozen=True)
class _Part:
    """A load that is in force."""

    set_id: int
    file: str
    part: str
    checksum: str
    options: str
    rows_rejected: int

    def holds(self, arrival: Arrival) -> bool:
        is_same = (self.checksum, self.options) == (arrival.checksum, arrival.stated_options)
        return is_same and self.rows_rejected <= arrival.batch.rows_rejected


def _in_force(con: Connection, kind: str, name: str) -> list[_Part]:
    query = """select set_id, file, part, checksum, options, rows_rejected from store.current_loads
               where kind = ? and name = ? order by load_id"""
    return [_Part(*row) for row in con.execute(query, [kind, name]).fetchall()]


def _without_repeats(arrivals: list[Arrival]) -> list[Arrival]:
    """A file that is given twice counts once."""
    first: dict[tuple[str, ...], Arrival] = {}
    for arrival in arrivals:
        first.setdefault((arrival.checksum, arrival.batch.part, *arrival.model_files), arrival)
    return list(first.values())


def _refuse_rival_exports(arrivals: list[Arrival]) -> None:
    parts = [arrival.batch.part for arrival in arrivals if arrival.is_export]
    if twice := [part for part in parts if parts.count(part) > 1]:
        raise InputFileError(
            f'Two different exports are called {twice[0]}, and "{arrivals[0].name}" can hold only one. '
            "Load each calculation under its own `name`."
        )


def _files(parts: list[_Part]) -> str:
    return some(dict.fromkeys(part.file for part in parts), 3)


def _join_exports(write: Write, arrivals: list[Arrival], before: list[_Part], command_id: int) -> list[str]:
    held = {part.part: part for part in before}
    new = [one for one in arrivals if not (one.batch.part in held and held[one.batch.part].holds(one))]
    for arrival in new:
        store(write.writable(), arrival, command_id, before[0].set_id if before else new[0].load_id)
    given = {arrival.batch.part for arrival in arrivals}
    staying = [part for part in before if part.part not in given]
    if not (new and staying):
        return []
    return [f'"{new[0].name}" still holds {_files(staying)}. Where exports overlap, the latest counts.']


def _replace_set(write: Write, arrivals: list[Arrival], before: list[_Part], command_id: int) -> list[str]:
    is_held = all(any(part.holds(arrival) for part in before) for arrival in arrivals)
    if is_held and len(before) == len(arrivals):
        return []
    con, first = write.writable(), arrivals[0]
    for number, arrival in enumerate(arrivals):
        if number and not arrival.is_export:
            arrival.batch.part = f"part {number + 1}"
        store(con, arrival, command_id, set_id=first.load_id)
    if any(arrival.model_files for arrival in arrivals):
        notes = trees.settle_branches(con, arrivals)
    else:
        notes = settle_overlaps(con, [arrival for arrival in arrivals if not arrival.is_export])
    if len(arrivals) > 1:
        notes.append(f'The {first.kind} "{first.name}" is one set of {count(len(arrivals), "part")}.')
    if before:
        notes.append(
            f'This replaces all that "{first.name}" held, from {_files(before)}. `drop("{first.name}")` brings that back.'
        )
    return notes


def store_sets(write: Write, arrivals: list[Arrival], command_id: int) -> list[str]:
    """Store each named set of a command, unless it is in force already. Returns what the user should know."""

    def identity(arrival: Arrival) -> tuple[str, str]:
        return arrival.kind, arrival.name

    notes = []
    named = sorted((arrival for arrival in arrivals if not arrival.is_for_archive), key=identity)
    for (kind, name), group in groupby(named, identity):
        parts = _without_repeats(list(group))
        _refuse_rival_exports(parts)
        keep = _join_exports if all(part.is_export for part in parts) else _replace_set
        notes += keep(write, parts, _in_force(write.con, kind, name), command_id)
    return notes
