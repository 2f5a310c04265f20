"""Finds the studies and the loaded sets that parameters name."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from quakehouse.analytics.options import flag
from quakehouse.schema.messages import QuakehouseError, some
from quakehouse.schema.tables import Connection, column, frame


@dataclass(frozen=True)
class Study:
    name: str
    kind: str
    parameters: dict[str, Any]
    is_synthetic: bool

    def rows(self, con: Connection, table: str, order: str = "all") -> Any:
        return frame(con, f"select * exclude (study) from store.{table} where study = ? order by {order}", self.name)


@dataclass(frozen=True)
class LoadedSet:
    """The latest load under a name, or the latest of each of its parts."""

    name: str
    load_ids: list[int]
    is_synthetic: bool

    def rows(self, con: Connection, table: str, order: str = "all") -> Any:
        query = f"select * exclude (load_id) from store.{table} where list_contains(?, load_id) order by {order}"
        return frame(con, query, self.load_ids)


def find_study(con: Connection, name: str, *kinds: str) -> Study | None:
    rows = con.execute("select kind, parameters, is_synthetic from store.studies where study = ?", [name]).fetchall()
    return next((Study(name, kind, json.loads(given), mark) for kind, given, mark in rows if kind in kinds), None)


def find_set(con: Connection, name: str, kind: str) -> LoadedSet | None:
    rows = con.execute(
        "select load_id, is_synthetic from store.current_loads where kind = ? and ? in (name, file)", [kind, name]
    ).fetchall()
    return LoadedSet(name, [row[0] for row in rows], any(row[1] for row in rows)) if rows else None


def unknown(
    con: Connection, name: str, what: str, study_kinds: tuple[str, ...] = (), load_kind: str = ""
) -> QuakehouseError:
    """The error for a name that is none of these, with the names that would do."""
    names = column(
        con,
        """select study from store.studies where list_contains(?::varchar[], kind)
           union select name from store.current_loads where kind = ? order by 1""",
        list(study_kinds),
        load_kind,
    )
    first = "Load them first" if load_kind else f"Run `quakehouse {study_kinds[0].replace('_', ' ')}` first"
    return QuakehouseError(f'There is no {what} "{name}". {f"Choose from {some(names, 10)}" if names else first}.')


def study(con: Connection, name: str, *kinds: str) -> Study:
    if found := find_study(con, name, *kinds):
        return found
    raise unknown(con, name, f"{' or '.join(kinds).replace('_', ' ')} study", kinds)


def loaded_set(con: Connection, name: str, kind: str) -> LoadedSet:
    if found := find_set(con, name, kind):
        return found
    raise unknown(con, name, f"load of {kind} named", load_kind=kind)


def check_excluded(con: Connection, parameter: str, given: Iterable[str], have: Iterable[str], view: str) -> None:
    """Refuse a misspelt identifier. One that a study already excludes may since have left the archive."""
    if not given or not (unknown := set(given) - set(have)):
        return
    for stored in column(con, "select parameters from store.studies"):
        unknown -= set(json.loads(stored).get(parameter, ()))
    if unknown:
        raise QuakehouseError(
            f"{flag(parameter)} names {some(sorted(unknown))}, which the archive lacks. See the view {view}."
        )
