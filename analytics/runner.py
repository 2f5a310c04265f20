"""Runs named studies, stores their results, and keeps track of which are stale."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from graphlib import CycleError, TopologicalSorter
from importlib import import_module
from typing import Any

import duckdb
from threadpoolctl import threadpool_limits

from quakehouse.analytics.inputs import Inputs, Results, fingerprint
from quakehouse.analytics.kinds import KINDS
from quakehouse.analytics.options import Parameters
from quakehouse.schema import VERSION
from quakehouse.schema.messages import QuakehouseError, log, some
from quakehouse.schema.reports import StudyResult
from quakehouse.schema.tables import Connection, column, delete_owned, insert

DEFAULT = "default"


@dataclass(frozen=True)
class _Stored:
    kind: str
    parameters: Parameters
    fingerprint: str
    summary: str
    is_synthetic: bool


class Runner:
    """Serves one write. Load files first: a study that it has run or checked is not checked again."""

    def __init__(self, con: Connection) -> None:
        self.con = con
        self._current: set[str] = set()

    def stored(self) -> dict[str, _Stored]:
        rows = self.con.execute(
            "select study, kind, parameters, fingerprint, summary, is_synthetic from store.studies order by study"
        ).fetchall()
        return {
            study: _Stored(kind, KINDS[kind].parameters.of(json.loads(parameters)), *rest)
            for study, kind, parameters, *rest in rows
        }

    def _reads(self, **planned: Parameters) -> dict[str, list[str]]:
        """The studies that each study reads, upstream ones first."""
        everything = {name: study.parameters for name, study in self.stored().items()} | planned
        reads = {
            name: [other for other in parameters.upstream() if other in everything and other != name]
            for name, parameters in everything.items()
        }
        try:
            return {name: reads[name] for name in TopologicalSorter(reads).static_order()}
        except CycleError as error:
            raise QuakehouseError(
                f"The studies {some(error.args[1])} would read each other. Use another name."
            ) from None

    def _module(self, kind: str) -> Any:
        return import_module(f"quakehouse.analytics.{KINDS[kind].module}")

    def run(self, study: str, kind: str, parameters: Parameters, force: bool = False) -> StudyResult:
        """Run a study, unless its parameters and inputs are those of its stored results."""
        before = self.stored().get(study)
        if not study.strip():
            raise QuakehouseError("The study's name is empty. Give it one.")
        if (before and before.kind != kind) or (study == DEFAULT and kind != "stations"):
            taken = before.kind if before else "stations"
            raise QuakehouseError(f'"{study}" is the name of a {taken} study. Choose another name, or drop that one.')
        stale = set(self.stale()) - self._current
        for other in self._reads(**{study: parameters})[study]:
            if other in stale:
                log.warning(f'Study "{other}" is stale, so "{study}" will be too. `quakehouse refresh` reruns both.')
        inputs: Inputs = self._module(kind).read(self.con, parameters)
        seen = fingerprint(inputs)
        self._current.add(study)
        if before and not force and (before.parameters, before.fingerprint) == (parameters, seen):
            return StudyResult(study, kind, before.summary, False, before.is_synthetic)
        log.info(f'Running {kind} study "{study}"')
        delete_owned(self.con, "study", study)
        with threadpool_limits(1):  # small factorisations are slower threaded, and sums would vary
            summary = self._store(study, self._module(kind).compute(inputs, parameters))
        self.con.execute(
            "insert into store.studies values (?, ?, ?, ?, ?, ?, false, ?, ?)",
            [
                *(study, kind, json.dumps(parameters.stored()), VERSION, seen),
                *(datetime.now(UTC).replace(tzinfo=None, microsecond=0), inputs.is_synthetic, summary),
            ],
        )
        self._current -= {name for name, reads in self._reads().items() if study in reads}
        return StudyResult(study, kind, summary, True, inputs.is_synthetic)

    def _store(self, study: str, results: Results) -> str:
        while True:
            try:
                table, rows = next(results)
            except StopIteration as end:
                return str(end.value)
            insert(self.con, table, rows, study=study)

    def after_load(self, refresh: bool = True) -> list[StudyResult]:
        """Measure new waveforms, then let the default study follow."""
        if column(self.con, "select 1 from store.waveforms union select 1 from store.measured_records"):
            from quakehouse.analytics.signals.tables import measure_waveforms

            measure_waveforms(self.con)
        return self.follow_archive() if refresh else []

    def follow_archive(self) -> list[StudyResult]:
        """Keep the default station study in step with the archive, under the parameters that it has."""
        if not column(self.con, "select 1 from store.stations limit 1"):
            delete_owned(self.con, "study", DEFAULT)
            return []
        before = self.stored().get(DEFAULT)
        try:
            result = self.run(DEFAULT, "stations", before.parameters if before else KINDS["stations"].parameters())
        except QuakehouseError as error:
            if DEFAULT in self._current:  # its results are half replaced
                raise
            log.warning(f'Study "{DEFAULT}" cannot follow the archive. {error}')
            return []
        return [result] if result.was_run else []

    def refresh(self, names: list[str], force: bool) -> list[StudyResult]:
        """Rerun the named studies and the stale ones that they read, or else every stale study."""
        results = [] if DEFAULT in self.stored() or names not in ([], [DEFAULT]) else self.follow_archive()
        studies, reads = self.stored(), self._reads()
        if unknown := [name for name in names if name not in studies]:
            raise QuakehouseError(f'There is no study "{unknown[0]}". `quakehouse status` lists the studies.')
        wanted = set(names or studies)
        for name in reversed(reads):
            if name in wanted:
                wanted.update(reads[name])
        for name in (name for name in reads if name in wanted and name not in self._current):
            try:
                result = self.run(
                    name, studies[name].kind, studies[name].parameters, force and name in (names or studies)
                )
            except QuakehouseError as error:
                raise QuakehouseError(f'Study "{name}" cannot be rerun, so nothing was changed. {error}') from None
            if result.was_run or name in names:
                results.append(result)
        return results

    def drop(self, study: str) -> None:
        if study == DEFAULT:
            raise QuakehouseError(f'Study "{DEFAULT}" follows the archive and cannot be dropped. Drop its loads.')
        if readers := [name for name, reads in self._reads().items() if study in reads]:
            raise QuakehouseError(f'Study "{study}" is read by {some(readers)}. Drop that first.')
        delete_owned(self.con, "study", study)

    def stale(self) -> list[str]:
        return column(self.con, "select study from store.studies where is_stale order by study")

    def mark_stale(self) -> list[str]:
        """A study is stale when it would now read other inputs, or when a study that it reads is stale."""
        studies = self.stored()
        stale: list[str] = []
        for name, reads in self._reads().items():
            if any(other in stale for other in reads) or not (name in self._current or self._is_current(studies[name])):
                stale.append(name)
        self.con.execute("update store.studies set is_stale = list_contains(?::varchar[], study)", [stale])
        return sorted(stale)

    def _is_current(self, study: _Stored) -> bool:
        try:
            return fingerprint(self._module(study.kind).read(self.con, study.parameters)) == study.fingerprint
        except (QuakehouseError, duckdb.CatalogException):
            return False
