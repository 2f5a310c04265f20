"""Keeps each stored study's staleness, and the meaning of its names, true after a change.

A study is stale when it would now read other inputs, when its method has been corrected since it ran, when it
cannot be read, or when a study that it reads is stale. Nothing here writes unless something differs.
"""

import json
from dataclasses import replace

import duckdb

from quakehouse.analytics.studies.dependencies import Reader, Reading, current_stamp, find_again
from quakehouse.analytics.studies.names import BUILTIN_PREFIX, Builtin, Names
from quakehouse.analytics.studies.roles import Role
from quakehouse.analytics.studies.stored import (
    Dependency,
    StoredStudy,
    store_dependencies,
    stored_studies,
    update_study,
)
from quakehouse.schema.database.swap import Write
from quakehouse.schema.database.tables import Connection
from quakehouse.schema.errors import AmbiguousNameError, QuakehouseError, StudyError, UnknownNameError
from quakehouse.schema.messages import first_line

CANNOT_RERUN = "it cannot be rerun as it is"
# What a study's `read` raises when its inputs are gone, or a user has dropped a table or column that it needs.
READ_ERRORS = (QuakehouseError, duckdb.CatalogException, duckdb.BinderException)


def moved_dependencies(con: Connection, names: Names, study: StoredStudy) -> dict[Dependency, str]:
    """The things that a study read whose stamp has moved, each with its new stamp."""
    stamps = {read: current_stamp(con, names, read) for read in study.dependencies}
    return {read: stamp for read, stamp in stamps.items() if stamp != read.stamp}


def is_up_to_date(con: Connection, study: StoredStudy) -> bool:
    """Whether the stamps alone show that a rerun would give the stored results."""
    return (
        study.own_reason is None
        and study.method_version == study.kind().method_version
        and not moved_dependencies(con, Names(con), study)
    )


def correction_reason(study: StoredStudy, reading: Reading) -> str | None:
    """The first correction of the method since the study ran that changes its results, if there is one."""
    since = study.kind().corrections[study.method_version - 1 :]
    return next((later.reason for later in since if later.changes(reading.inputs, study.parameters)), None)


def failure_reason(error: Exception) -> str:
    return f"{CANNOT_RERUN}: {first_line(error)}"


def confirm(write: Write, study: StoredStudy, reading: Reading) -> None:
    """Record that the stored results hold for this reading."""
    con = write.writable()
    update_study(
        con,
        study.name,
        own_reason=None,
        method_version=study.kind().method_version,
        fingerprint=reading.fingerprint,
        is_synthetic=reading.is_synthetic,
    )
    store_dependencies(con, study.name, reading.dependencies)


def _change_reason(study: StoredStudy, moved: dict[Dependency, str]) -> str:
    """The first change that made a study stale stays its reason."""
    if study.own_reason and not study.own_reason.startswith(CANNOT_RERUN):
        return study.own_reason
    things = list(dict.fromkeys(map(str, moved)))
    if not things:
        return "its inputs have changed"
    return f"{' and '.join(things)} {'has' if len(things) == 1 else 'have'} changed"


def _own_reason(write: Write, names: Names, study: StoredStudy, distrust_stamps: bool) -> str | None:
    """Why the study itself is stale, if it is. Its inputs are read only if they may have changed."""
    try:
        kind, parameters = study.kind(), study.parameters
    except StudyError as error:
        return failure_reason(error)
    moved = moved_dependencies(write.con, names, study)
    awaits_corrections = study.own_reason is None and study.method_version < kind.method_version
    if not (moved or awaits_corrections or distrust_stamps):
        return study.own_reason
    try:
        reading = Reader(write.con, study.name).read(kind, parameters)
    except READ_ERRORS as error:
        reason: str | None = failure_reason(error)
    else:
        is_same = reading.fingerprint == study.fingerprint
        reason = correction_reason(study, reading) if is_same else _change_reason(study, moved)
        if reason is None:
            confirm(write, study, reading)
            return None
    restamped = [replace(read, stamp=moved.get(read, read.stamp)) for read in study.dependencies]
    store_dependencies(write.writable(), study.name, restamped)
    return reason


def mark_stale(write: Write, distrust_stamps: bool = False) -> list[str]:
    """Bring `is_stale` and its reason up to date, and return the stale studies.

    `distrust_stamps` is for after a user's SQL, which can change any table without moving a stamp.
    """
    names = Names(write.con)
    stale: list[str] = []
    for name, study in names.studies.items():
        stale_upstream = [other for other in study.upstream if other in stale]
        if stale_upstream and not distrust_stamps:
            own_reason = study.own_reason  # its stamps stay as they are, so it is looked at later
        else:
            own_reason = _own_reason(write, names, study, distrust_stamps)
        reason = own_reason or next((f'it reads the stale study "{other}"' for other in stale_upstream), None)
        if (own_reason, reason) != (study.own_reason, study.stale_reason):
            update_study(write.writable(), name, own_reason=own_reason, stale_reason=reason, is_stale=bool(reason))
        if reason:
            stale.append(name)
    return sorted(stale)


def _new_spelling(names: Names, role: Role, read: Dependency) -> str | None:
    """A name for what was read, if the given name has come to mean something else, or nothing."""
    assert read.given is not None
    try:
        meaning = names.resolve(role, read.given)
    except (UnknownNameError, AmbiguousNameError):
        meaning = None
    if meaning and meaning.as_dependency().identity == read.identity:
        return None
    if read.origin == "builtin":
        return BUILTIN_PREFIX + read.name
    # What is gone keeps its name for when it is loaded again, unless a builtin would silently stand in.
    if find_again(names, read) or isinstance(meaning, Builtin):
        return f"{read.kind}:{read.name}"
    return None


def keep_meanings(write: Write) -> list[str]:
    """Respell the stored parameters whose names have changed their meaning, and say so."""
    names = Names(write.con)
    notes = []
    for study in names.studies.values():
        try:
            parameters = study.parameters
        except StudyError:
            continue
        dependencies = list(study.dependencies)
        for index, read in enumerate(dependencies):
            option = parameters.options().get(read.parameter or "")
            if option and option.names and read.given and (new := _new_spelling(names, option.names, read)):
                if new == read.given:
                    continue
                parameters = parameters.with_name(option.name, read.given, new)
                dependencies[index] = replace(read, given=new)
                notes.append(
                    f'Study "{study.name}" keeps what it meant by "{read.given}": its `{option.name}` is now {new}.'
                )
        if parameters != study.parameters:
            update_study(write.writable(), study.name, parameters=json.dumps(parameters.stored()))
            store_dependencies(write.writable(), study.name, dependencies)
    return notes


def stale_studies(con: Connection) -> list[str]:
    return sorted(name for name, study in stored_studies(con).items() if study.stale_reason)
