"""The studies in a warehouse, with what each recorded of its inputs."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any, Literal

from quakehouse.analytics.studies.kind import StudyKind
from quakehouse.analytics.studies.parameters import Parameters
from quakehouse.analytics.studies.registry import kinds
from quakehouse.schema.database.tables import Connection, insert_row
from quakehouse.schema.errors import ParameterError, StudyError

Origin = Literal["study", "load", "builtin", "archive", "table"]


@dataclass(frozen=True, kw_only=True)
class Dependency:
    """One thing that a study read."""

    origin: Origin
    kind: str  # of the study, load or builtin
    name: str
    stamp: str  # its state, when the study was last compared with it
    is_synthetic: bool = False
    files: tuple[str, ...] = ()  # of a load
    parameter: str | None = None  # that named it, if one did
    given: str | None = None  # the name as that parameter spells it

    @property
    def identity(self) -> tuple[str, str, str]:
        return self.origin, self.kind, self.name

    def __str__(self) -> str:
        if self.origin == "archive":
            return "the archive"
        if self.origin == "table":
            return f"the table store.{self.name}"
        return f'the study "{self.name}"' if self.origin == "study" else f'the load "{self.name}"'


@dataclass(frozen=True, kw_only=True)
class StoredStudy:
    """A row of store.studies. Its kind and parameters are parsed only on demand, since they may be unreadable."""

    name: str
    kind_name: str
    parameters_json: str
    fingerprint: str
    stamp: str  # differs after each run
    method_version: int
    summary: str
    is_synthetic: bool
    own_reason: str | None  # why it is stale, the studies that it reads aside
    stale_reason: str | None
    dependencies: tuple[Dependency, ...]

    def kind(self) -> StudyKind[Any]:
        if self.kind_name not in kinds():
            raise self._unreadable(f'Its kind, "{self.kind_name}", is unknown.')
        return kinds()[self.kind_name]

    @cached_property
    def parameters(self) -> Parameters:
        declared = self.kind().parameter_class
        try:
            return declared.of(self.name, declared.upgraded(dict(json.loads(self.parameters_json))))
        except ParameterError as error:
            raise self._unreadable(str(error).partition(" Choose from")[0]) from None
        except (ValueError, TypeError):
            raise self._unreadable("Its parameters are not a JSON object.") from None

    @property
    def upstream(self) -> list[str]:
        """The studies that it read."""
        return list(dict.fromkeys(read.name for read in self.dependencies if read.origin == "study"))

    def _unreadable(self, cause: str) -> StudyError:
        return StudyError(
            f'This release cannot read the stored study "{self.name}". {cause} '
            "Run it again with the parameters that you want, or drop it."
        )


def _dependencies(con: Connection) -> dict[str, list[Dependency]]:
    found: dict[str, list[Dependency]] = {}
    for study, origin, kind, name, stamp, is_synthetic, files, parameter, given in con.execute(
        """select study, origin, kind, name, stamp, is_synthetic, files, parameter, given
           from store.study_inputs order by all"""
    ).fetchall():
        found.setdefault(study, []).append(
            Dependency(
                origin=origin,
                kind=kind,
                name=name,
                stamp=stamp,
                is_synthetic=is_synthetic,
                files=tuple(files),
                parameter=parameter,
                given=given,
            )
        )
    return found


def stored_studies(con: Connection) -> dict[str, StoredStudy]:
    """Every study by name, each after those that it read."""
    dependencies = _dependencies(con)
    result = con.execute(
        """select study as name, kind as kind_name, parameters as parameters_json, fingerprint, run_id as stamp,
                  method_version, summary, is_synthetic, own_reason, stale_reason
           from store.studies order by study"""
    )
    columns = [description[0] for description in result.description]
    studies = {
        row[0]: StoredStudy(**dict(zip(columns, row, strict=True)), dependencies=tuple(dependencies.get(row[0], ())))
        for row in result.fetchall()
    }
    reads = {name: [other for other in study.upstream if other in studies] for name, study in studies.items()}
    return {name: studies[name] for name in TopologicalSorter(reads).static_order()}


def with_upstream(studies: dict[str, StoredStudy], names: Iterable[str]) -> set[str]:
    """The named studies, and all that they read, directly or through others."""
    found = set(names)
    for name in reversed(studies):
        if name in found:
            found.update(studies[name].upstream)
    return found


def update_study(con: Connection, name: str, **values: object) -> None:
    assignments = ", ".join(f"{column} = ?" for column in values)
    con.execute(f"update store.studies set {assignments} where study = ?", [*values.values(), name])


def store_dependencies(con: Connection, study: str, dependencies: Iterable[Dependency]) -> None:
    con.execute("delete from store.study_inputs where study = ?", [study])
    for dependency in dependencies:
        insert_row(con, "study_inputs", study=study, **asdict(dependency))
