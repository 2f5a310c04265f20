"""Runs named studies within one write, and stores their results."""

import json
import uuid
from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import UTC, datetime
from typing import Any

from threadpoolctl import threadpool_limits

from quakehouse.analytics.stations.kinds import DEFAULT_STUDY, STATIONS
from quakehouse.analytics.studies import staleness
from quakehouse.analytics.studies.dependencies import Reader, Reading
from quakehouse.analytics.studies.kind import StudyKind
from quakehouse.analytics.studies.names import BUILTIN_PREFIX, Builtin, Names, note_on_new_name
from quakehouse.analytics.studies.parameters import Parameters
from quakehouse.analytics.studies.results import Results, warnings
from quakehouse.analytics.studies.stored import StoredStudy, store_dependencies, stored_studies, with_upstream
from quakehouse.schema import VERSION
from quakehouse.schema.database.swap import Write
from quakehouse.schema.database.tables import Connection, delete_owned, insert, insert_row, scalar
from quakehouse.schema.errors import ParameterError, QuakehouseError, StudyError, UnknownNameError
from quakehouse.schema.messages import log, some
from quakehouse.schema.outcomes import StudyResult

_MOST_WAITING = 8  # tables of results that wait to be inserted


def parameters_for(con: Connection, kind: StudyKind[Any], study: str, given: Mapping[str, Any]) -> Parameters:
    """Checked parameters, in which a default means the builtin even where a user has taken its name."""
    parameters, names = kind.parsed(study, given), Names(con)
    for parameter, role, name in list(parameters.given_names()):
        if given.get(parameter) is None and not isinstance(names.resolve(role, name, parameter), Builtin):
            parameters = parameters.with_name(parameter, name, BUILTIN_PREFIX + name)
    return parameters


def run(write: Write, kind: StudyKind[Any], parameters: Parameters, force: bool = False) -> StudyResult:
    """Run a study, unless its stored results hold for these parameters and today's inputs."""
    studies = stored_studies(write.con)
    before = studies.get(parameters.study)
    _check_name(parameters.study, kind, before)
    unchanged = before if before and not force and _has_parameters(before, parameters) else None
    if unchanged and staleness.is_up_to_date(write.con, unchanged):
        return _as_stored(unchanged)
    reading = Reader(write.con, parameters.study, may_start_from_last_run=not force).read(kind, parameters)
    if (
        unchanged
        and unchanged.fingerprint == reading.fingerprint
        and not staleness.correction_reason(unchanged, reading)
    ):
        staleness.confirm(write, unchanged, reading)
        return _as_stored(unchanged)
    if before is None and (note := note_on_new_name(parameters.study, kind.name)):
        log.warning(note)
    return _compute(write.writable(), kind, parameters, reading)


def _check_name(study: str, kind: StudyKind[Any], before: StoredStudy | None) -> None:
    if not study.strip():
        raise ParameterError("The study's name is empty. Give it one.", parameter="study")
    owner = STATIONS.name if study == DEFAULT_STUDY else before.kind_name if before else kind.name
    if owner != kind.name:
        raise ParameterError(
            f'"{study}" is the name of a {owner} study. Choose another name, or drop that one.', parameter="study"
        )


def _has_parameters(study: StoredStudy, parameters: Parameters) -> bool:
    try:
        return study.parameters == parameters
    except StudyError:
        return False


def _as_stored(study: StoredStudy) -> StudyResult:
    return StudyResult(study.name, study.kind_name, study.summary, was_run=False, is_synthetic=study.is_synthetic)


def _compute(con: Connection, kind: StudyKind[Any], parameters: Parameters, reading: Reading) -> StudyResult:
    study = parameters.study
    log.info(f'Running {kind.name} study "{study}"')
    if scalar(con, "select count(*) from store.studies where study = ?", study):
        delete_owned(con, "study", study)
    insert(con, *warnings(reading.notes), study=study)
    with threadpool_limits(1):  # small factorisations are slower threaded, and sums would vary
        summary = _store_results(con, study, kind.code.compute(reading.inputs, parameters))
    insert_row(
        con,
        "studies",
        study=study,
        kind=kind.name,
        parameters=json.dumps(parameters.stored()),
        program_version=VERSION,
        method_version=kind.method_version,
        fingerprint=reading.fingerprint,
        run_id=uuid.uuid4().hex,
        run_at=datetime.now(UTC).replace(tzinfo=None),
        is_stale=False,
        is_synthetic=reading.is_synthetic,
        summary=summary,
    )
    store_dependencies(con, study, reading.dependencies)
    return StudyResult(study, kind.name, summary, was_run=True, is_synthetic=reading.is_synthetic)


def _store_results(con: Connection, study: str, results: Results) -> str:
    """Insert the rows as they come, in a second thread while the next are computed. Returns the summary."""
    with ThreadPoolExecutor(1) as writer:
        waiting: deque[Future[None]] = deque()
        while True:
            try:
                table, rows = next(results)
            except StopIteration as end:
                for inserted in waiting:
                    inserted.result()
                return str(end.value)
            waiting.append(writer.submit(insert, con, table, rows, study=study))
            if len(waiting) > _MOST_WAITING:
                waiting.popleft().result()


def follow_archive(write: Write) -> list[StudyResult]:
    """Keep the default station study in step with the archive, under the parameters that it has."""
    before = stored_studies(write.con).get(DEFAULT_STUDY)
    if not scalar(write.con, "select count(*) from store.stations"):
        if before:
            delete_owned(write.writable(), "study", DEFAULT_STUDY)
        return []
    try:
        parameters = before.parameters if before else parameters_for(write.con, STATIONS, DEFAULT_STUDY, {})
        result = run(write, STATIONS, parameters)
    except QuakehouseError as error:
        if before is None or DEFAULT_STUDY not in stored_studies(write.con):  # its results are half written
            raise
        log.warning(f'Study "{DEFAULT_STUDY}" cannot follow the archive. {error}')
        return []
    return [result] if result.was_run else []


def refresh(write: Write, names: Sequence[str], force: bool) -> list[StudyResult]:
    """Rerun the named studies and the stale ones that they read, or else every stale study.

    With `force`, the named studies, or all, are rerun whether they are stale or not.
    """
    results = []
    if DEFAULT_STUDY not in stored_studies(write.con) and set(names) <= {DEFAULT_STUDY}:
        results = follow_archive(write)
    studies = stored_studies(write.con)
    if unknown := [name for name in names if name not in studies]:
        raise UnknownNameError(f'There is no study "{unknown[0]}". `status()` lists them.', parameter="studies")
    asked = set(names or studies)
    wanted = with_upstream(studies, asked) - {result.study for result in results}
    for name in (name for name in studies if name in wanted):
        try:
            kind, parameters = studies[name].kind(), studies[name].parameters
        except StudyError as error:
            if names:
                raise
            log.warning(str(error))
            continue
        try:
            result = run(write, kind, parameters, force and name in asked)
        except QuakehouseError as error:
            message = f'Study "{name}" cannot be rerun, so nothing was changed. {error}'
            raise type(error)(message, parameter=error.parameter) from None
        if result.was_run or name in names:
            results.append(result)
    return results


def drop(write: Write, study: str) -> None:
    if study == DEFAULT_STUDY:
        raise ParameterError(
            f'Study "{DEFAULT_STUDY}" follows the archive and cannot be dropped. Drop its loads.', parameter="name"
        )
    if readers := [name for name, other in stored_studies(write.con).items() if study in other.upstream]:
        raise ParameterError(f'Study "{study}" is read by {some(readers)}. Drop that first.', parameter="name")
    delete_owned(write.writable(), "study", study)


def warn_of_stale_inputs(con: Connection, study: str) -> None:
    studies = stored_studies(con)
    for other in studies[study].upstream:
        if studies[other].stale_reason:
            log.warning(f'Study "{other}" is stale, so "{study}" is too. `refresh()` reruns both.')
