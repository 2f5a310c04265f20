"""A study reads the warehouse through a `Reader`, which records what it read.

Each record carries a stamp: a short text that changes whenever the thing read may have changed. Stamps are
cheap to compare, so a study's inputs are read and fingerprinted again only after one of its stamps has moved.
"""

from dataclasses import dataclass, replace
from typing import Any

from quakehouse.analytics.studies.fingerprint import fingerprint
from quakehouse.analytics.studies.kind import StudyKind
from quakehouse.analytics.studies.names import LoadedSet, Named, Names, Study
from quakehouse.analytics.studies.parameters import Parameters
from quakehouse.analytics.studies.results import Inputs
from quakehouse.analytics.studies.roles import Role
from quakehouse.analytics.studies.stored import Dependency, with_upstream
from quakehouse.schema.database.tables import ARCHIVE_KINDS, ARCHIVE_RULES_KEY, Connection, meta, quote_name, scalar
from quakehouse.schema.errors import AmbiguousNameError, ParameterError

GONE = "gone"  # the stamp of something that is no longer there


def _archive_stamp(con: Connection) -> str:
    """Load numbers are never used twice, and the archive follows from its loads and the rules of merging."""
    query = f"select md5(list(load_id order by load_id)::varchar) from store.loads where kind in {ARCHIVE_KINDS}"
    return f"{meta(con, ARCHIVE_RULES_KEY)} {scalar(con, query)}"


def _table_stamp(con: Connection, table: str) -> str:
    """The editable tables are small, and any DuckDB client may edit them, so their content is their stamp."""
    rows = f"select row::varchar as text from store.{quote_name(table)} as row"
    return scalar(con, f"select md5(string_agg(text order by text)) from ({rows})") or ""


def find_again(names: Names, dependency: Dependency) -> Named | None:
    """The study or loaded set that was read, as it is now."""
    if dependency.origin == "study":
        return names.study(dependency.name, dependency.kind)
    try:
        return names.loaded_set(dependency.name, dependency.kind)
    except AmbiguousNameError:
        return None


def current_stamp(con: Connection, names: Names, dependency: Dependency) -> str:
    if dependency.origin == "builtin":
        return dependency.stamp  # a release that changes one raises the version of the methods that use it
    if dependency.origin == "archive":
        return _archive_stamp(con)
    if dependency.origin == "table":
        return _table_stamp(con, dependency.name)
    found = find_again(names, dependency)
    return found.stamp if found else GONE


@dataclass(frozen=True, kw_only=True)
class Reading:
    """A study's inputs, and where they came from."""

    inputs: Inputs
    dependencies: list[Dependency]
    is_synthetic: bool
    fingerprint: str
    notes: dict[str, str]  # by subject: what the user should know of the names


class Reader:
    """The only way from a study to the warehouse. Without a warehouse it finds builtin names alone."""

    def __init__(
        self,
        con: Connection | None,
        study: str | None = None,
        is_from_format_7: bool = False,
        may_start_from_last_run: bool = False,
    ) -> None:
        self._con, self._study, self._names = con, study, Names(con)
        self._resolve = self._names.resolve_as_in_format_7 if is_from_format_7 else self._names.resolve
        self._may_start_from_last_run = may_start_from_last_run
        self._notes: dict[str, str] = {}
        self.dependencies: list[Dependency] = []

    def find(self, role: Role, name: str, parameter: str | None = None) -> Named:
        """What a name means in a role."""
        found = self._resolve(role, name, parameter)
        if isinstance(found, Study):
            self._refuse_circle(found, parameter)
        if isinstance(found, LoadedSet) and found.part_of:
            self._notes[found.name] = f'{found.name} is one part of "{found.part_of}", and is used without the rest'
        self._record(replace(found.as_dependency(), parameter=parameter, given=name if parameter else None))
        return found

    def study(self, role: Role, name: str) -> Study:
        """As `find`, for a role that only studies play."""
        found = self.find(role, name)
        assert isinstance(found, Study)
        return found

    def stored(self, role: Role, name: str) -> Study | LoadedSet:
        """As `find`, for a role that has no builtins."""
        found = self.find(role, name)
        assert isinstance(found, Study | LoadedSet)
        return found

    def archive(self) -> Connection:
        """A connection for reading the archive: its events, stations, records, motions and waveforms."""
        assert self._con is not None
        self._record(Dependency(origin="archive", kind="archive", name="archive", stamp=_archive_stamp(self._con)))
        return self._con

    def tables(self, *names: str) -> Connection:
        """A connection for reading these editable tables of schema `store`."""
        assert self._con is not None
        for name in names:
            self._record(Dependency(origin="table", kind="table", name=name, stamp=_table_stamp(self._con, name)))
        return self._con

    def last_run(self) -> Study | None:
        """The study's own stored results, as a place for a long iteration to start from. It is no dependency."""
        stored = self._names.studies.get(self._study or "")
        return self._names.study(stored.name, stored.kind_name) if stored and self._may_start_from_last_run else None

    def find_all(self, parameters: Parameters) -> None:
        """Resolve every name among a study's parameters, so that an error can say which is at fault."""
        for parameter, role, name in parameters.given_names():
            self.find(role, name, parameter)

    def read(self, kind: StudyKind[Any], parameters: Parameters) -> Reading:
        """Let a study read its inputs."""
        self.find_all(parameters)
        inputs: Inputs = kind.code.read(self, parameters)
        is_synthetic = inputs.uses_synthetic_records or any(read.is_synthetic for read in self.dependencies)
        return Reading(
            inputs=inputs,
            dependencies=self.dependencies,
            is_synthetic=is_synthetic,
            fingerprint=fingerprint(inputs, is_synthetic),
            notes=self._notes,
        )

    def _record(self, dependency: Dependency) -> None:
        is_known = any(
            known == dependency or (dependency.parameter is None and known.identity == dependency.identity)
            for known in self.dependencies
        )
        if not is_known:
            self.dependencies.append(dependency)

    def _refuse_circle(self, upstream: Study, parameter: str | None) -> None:
        if upstream.name == self._study:
            raise ParameterError(
                f'Study "{self._study}" would read its own results. Run it under another name.', parameter=parameter
            )
        if self._study in with_upstream(self._names.studies, [upstream.name]):
            raise ParameterError(
                f'The studies "{self._study}" and "{upstream.name}" would read each other. Use another name.',
                parameter=parameter,
            )
