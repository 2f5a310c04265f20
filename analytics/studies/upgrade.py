"""Takes over the studies that another release stored.

Releases may lay out a study's inputs differently, so their fingerprints cannot be compared. A study that was up
to date when the other release left it is fingerprinted anew. One that was stale stays so.
"""

import json
from contextlib import suppress

from quakehouse.analytics.stations.kinds import DEFAULT_STUDY
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import Names
from quakehouse.analytics.studies.registry import release
from quakehouse.analytics.studies.staleness import READ_ERRORS, failure_reason, moved_dependencies
from quakehouse.analytics.studies.stored import StoredStudy, store_dependencies, stored_studies, update_study
from quakehouse.schema.database.open import RELEASE_KEY
from quakehouse.schema.database.swap import Write
from quakehouse.schema.database.tables import Connection, meta, set_meta
from quakehouse.schema.messages import log
from quakehouse.schema.progress import track

_SELF_CORRECTION = f"ita18-ref:{DEFAULT_STUDY}"


def _free_default_study(con: Connection) -> None:
    """Format 7 let the default study take its own results for a model, after which it could never run again."""
    study = stored_studies(con).get(DEFAULT_STUDY)
    if study and f'"model": "{_SELF_CORRECTION}"' in study.parameters_json:
        parameters = json.loads(study.parameters_json) | {"model": "ita18"}
        reason = "it took its own results for its model, and is now set to use ita18"
        update_study(con, study.name, parameters=json.dumps(parameters), own_reason=reason, fingerprint="")


def _record_names(con: Connection) -> None:
    """Format 7 recorded no reads. Its studies' names give their order, in which the synthetic mark is passed on."""
    for study in stored_studies(con).values():
        reader = Reader(con, study.name, is_from_format_7=True)
        with suppress(*READ_ERRORS):  # `_take_over` meets the same error, and records it
            reader.find_all(study.parameters)
        store_dependencies(con, study.name, reader.dependencies)


def _take_over(con: Connection, study: StoredStudy, is_from_format_7: bool) -> None:
    if not is_from_format_7 and (study.own_reason or moved_dependencies(con, Names(con), study)):
        return
    reader = Reader(con, study.name, is_from_format_7)
    try:
        reading = reader.read(study.kind(), study.parameters)
    except READ_ERRORS as error:
        update_study(con, study.name, own_reason=failure_reason(error))
    else:
        if study.own_reason is None:
            update_study(con, study.name, fingerprint=reading.fingerprint)
        update_study(con, study.name, is_synthetic=study.is_synthetic or reading.is_synthetic)
    if reader.dependencies:
        store_dependencies(con, study.name, reader.dependencies)


def _repeat_doubts_of_migration(con: Connection) -> None:
    query = "select file, reason from data_quality where starts_with(reason, 'an earlier release')"
    for file, reason in con.execute(query).fetchall():
        log.warning(f"{file}: {reason}.")


def take_over_studies(write: Write) -> bool:
    """Say whether another release wrote the warehouse last, and act if so. Call it before any other change."""
    written_by = meta(write.con, RELEASE_KEY)
    if written_by == release():
        return False
    con = write.writable()
    if written_by is None:
        _repeat_doubts_of_migration(con)
        _free_default_study(con)
        _record_names(con)
    for name in track(list(stored_studies(con)), "Upgrading the studies"):
        _take_over(con, stored_studies(con)[name], is_from_format_7=written_by is None)
    set_meta(con, RELEASE_KEY, release())
    return True
