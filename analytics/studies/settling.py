"""What every change of the warehouse begins and ends with, so that its studies stay true."""

from collections.abc import Callable, Collection
from dataclasses import replace

from quakehouse.analytics.stations.advice import odd_weights
from quakehouse.analytics.stations.changes import record_changes
from quakehouse.analytics.studies.names import note_on_new_name
from quakehouse.analytics.studies.registry import kinds
from quakehouse.analytics.studies.runner import follow_archive
from quakehouse.analytics.studies.staleness import keep_meanings, mark_stale
from quakehouse.analytics.studies.upgrade import take_over_studies
from quakehouse.schema.database.swap import Write
from quakehouse.schema.database.tables import ARCHIVE_KINDS, Connection, scalar, small_cache
from quakehouse.schema.messages import log
from quakehouse.schema.outcomes import Outcome, StudyResult

_HAS_WAVEFORMS = "select 1 from store.waveforms union all select 1 from store.measured_records limit 1"
_HAS_RAW_WAVEFORMS = "select 1 from store.best_waveforms where is_raw union all select 1 from store.processings limit 1"


def begin(write: Write, merge_anew: Callable[[Connection], bool]) -> None:
    """Take over what another release left. Its studies are judged on its own archive, before that is merged anew."""
    if not take_over_studies(write):
        return
    notes = keep_meanings(write)
    if merge_anew(write.writable()) and scalar(write.con, "select count(*) from store.records"):
        notes += _examine_records(write, is_upgrade=True)
    for note in (*notes, *record_changes(write, "upgrade")):
        log.warning(note)
    mark_stale(write)


def _examine_records(write: Write, is_upgrade: bool = False) -> list[str]:
    """Process and measure the new waveforms, and screen the records. Returns the new doubts."""
    from quakehouse.analytics.records.doubts import update_doubts

    con, notes = write.writable(), []
    with small_cache(con):
        if scalar(con, _HAS_RAW_WAVEFORMS):
            from quakehouse.analytics.signals.raw_tables import process_raw_waveforms

            notes += process_raw_waveforms(con)
        if scalar(con, _HAS_WAVEFORMS):
            from quakehouse.analytics.signals.tables import measure_waveforms

            notes += measure_waveforms(con, keeps_format_7=is_upgrade)
    return notes + update_doubts(con)


def after_loads(write: Write, load_kinds: Collection[str], refresh: bool = True) -> list[StudyResult]:
    """After loads of these kinds have come or gone: examine the records, then let the default study follow."""
    if set(load_kinds) & set(ARCHIVE_KINDS):
        for note in _examine_records(write):
            log.warning(note)
    _keep_meanings_now(write)
    return follow_archive(write) if refresh else []


def _keep_meanings_now(write: Write) -> None:
    """Before a stored study runs again, so that a new name cannot take the place of what it meant."""
    for note in keep_meanings(write):
        log.warning(note)


def with_consequences(write: Write, loaded: Outcome, refresh: bool = True) -> Outcome:
    """The outcome of a load, with the builtin names that it has taken and the studies that followed it."""
    stored = [load for load in loaded.loads if load.load_id]
    taken = dict.fromkeys(note_on_new_name(load.name, load.kind) for load in stored)
    studies = after_loads(write, {load.kind for load in stored}, refresh)
    return replace(loaded, studies=tuple(studies), notes=(*loaded.notes, *filter(None, taken)))


def after_sql(write: Write, may_have_touched_store: bool) -> None:
    """A user's SQL can change any table without moving a stamp. If it may have, every study's inputs are read again."""
    if may_have_touched_store:
        mark_stale(write, distrust_stamps=True)
        for note in odd_weights(write.con):
            log.warning(note)
    follow_archive(write)
    settle(write, "sql --write", Outcome())


def settle(write: Write, cause: str, outcome: Outcome) -> Outcome:
    """Keep the meaning of stored names, record how the ranking moved, and mark the stale studies."""
    advice = [note for run in outcome.studies if run.was_run for note in kinds()[run.kind].advise(write.con, run.study)]
    notes = (*outcome.notes, *keep_meanings(write), *record_changes(write, cause), *dict.fromkeys(advice))
    return replace(outcome, notes=notes, stale=tuple(mark_stale(write)))
