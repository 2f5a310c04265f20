"""Stores the rows of one file as a load, and says what became of them."""

import json
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

import pandas as pd
import pyarrow as pa

from quakehouse.etl.formats.batch import Batch
from quakehouse.etl.merge.history import count_rows
from quakehouse.etl.merge.repeats import store_once
from quakehouse.etl.tables import ReadOptions
from quakehouse.schema import VERSION
from quakehouse.schema.database.tables import ARCHIVE_KINDS, Connection, insert, insert_row
from quakehouse.schema.messages import log
from quakehouse.schema.outcomes import Change, LoadResult

READER_VERSION = 2  # raise it when a release reads the same file differently
_LISTING_KINDS = ("flatfile", "stations")  # whose next versions repeat most of their rows
_SHOWN_REJECTIONS = 3
_SHOWN_RECORDINGS = 20
_SHOWN_CHANGES = 20
_CLAIM_BITS = 32  # a claim's number is its load's, followed by its own within the load
_PRECEDENCE_SHIFT = 56  # a priority is the precedence of the kind of file, followed by the claim's number


@dataclass(kw_only=True)
class Arrival:
    """One table of one file, on its way into the warehouse."""

    kind: str
    name: str
    checksum: str
    options: ReadOptions
    batch: Batch
    is_export: bool  # one of the many files of a hazard calculation, which may come one by one
    is_complete: bool = False  # a flatfile that lists every record of its span
    service: str | None = None  # the archive that it was fetched from
    group: str | None = None  # the folder or zip that it was found in
    path: str = ""  # within that
    model_files: tuple[str, ...] = ()  # as the branches of a logic tree name it
    load_id: int = 0  # the number that it has if it is stored
    is_stored: bool = False

    @property
    def is_for_archive(self) -> bool:
        return self.kind in ARCHIVE_KINDS

    @property
    def stated_options(self) -> str:
        return json.dumps({key: value for key, value in asdict(self.options).items() if value})


def _numbered(rows: pd.DataFrame | pa.Table, load_id: int) -> pa.Table:
    """Make claim numbers unique across loads, and turn a precedence into a priority."""
    if isinstance(rows, pd.DataFrame):
        rows = pa.Table.from_pandas(rows, preserve_index=False)
    for name in {"claim_id", "station_claim_id"} & set(rows.column_names):
        numbers = rows[name].to_numpy().astype("int64") + (load_id << _CLAIM_BITS)
        rows = rows.set_column(rows.column_names.index(name), name, pa.array(numbers))
    if "priority" in rows.column_names:
        priority = (rows["priority"].to_numpy().astype("int64") << _PRECEDENCE_SHIFT) + rows["claim_id"].to_numpy()
        rows = rows.set_column(rows.column_names.index("priority"), "priority", pa.array(priority))
    return rows


def _report_findings(batch: Batch) -> None:
    """Tell the first few rejections, the doubts about the whole file, and the first about a row. The view data_quality has them all."""

    def place(line: int | None) -> str:
        return batch.file if pd.isna(line) else f"{batch.file}, {batch.unit} {line}"

    if batch.unit == "recording":  # each reason names its own file
        for reason in batch.findings.reason[:_SHOWN_RECORDINGS]:
            log.warning(f"{reason}.")
        return
    is_rejected = batch.findings.outcome == "rejected"
    for finding in batch.findings[is_rejected].head(_SHOWN_REJECTIONS).itertuples():
        what = "File" if pd.isna(finding.line) else "Row"
        log.warning(f"{place(finding.line)}: {finding.reason}. {what} skipped; see data_quality.")
    doubts = batch.findings[~is_rejected]
    shown = (
        doubts[doubts.line.isna()]
        .head(_SHOWN_REJECTIONS)
        .index.union(doubts.dropna(subset="line").index[:1], sort=False)
    )
    for number, doubt in enumerate(doubts.loc[shown].itertuples(), 1):
        has_more = number == len(shown) < len(doubts)
        more = f" This is one of {len(doubts):,} doubts; see data_quality." if has_more else ""
        log.warning(f"{place(doubt.line)}: {doubt.reason}.{more}")


def store(con: Connection, arrival: Arrival, command_id: int, set_id: int) -> None:
    batch, load_id = arrival.batch, arrival.load_id
    insert_row(
        con,
        "loads",
        load_id=load_id,
        command_id=command_id,
        set_id=set_id,
        name=arrival.name,
        kind=arrival.kind,
        part=batch.part,
        format=batch.format,
        file=batch.file,
        checksum=arrival.checksum,
        options=arrival.stated_options,
        is_complete=arrival.is_complete,
        service=arrival.service,
        loaded_at=datetime.now(UTC).replace(tzinfo=None),
        program_version=VERSION,
        reader_version=READER_VERSION,
        is_synthetic=bool(batch.is_synthetic),
        rows_read=int(batch.rows_read),
        rows_added=int(batch.rows_read - batch.rows_rejected - batch.rows_unchanged),
        rows_changed=0,
        rows_unchanged=batch.rows_unchanged,
        rows_rejected=batch.rows_rejected,
    )
    insert(con, "findings", batch.findings, load_id=load_id)
    tables = ((table, _numbered(rows, load_id)) for table, rows in batch.tables)
    if arrival.kind in _LISTING_KINDS:
        store_once(con, tables, load_id)
    else:
        for table, rows in tables:
            insert(con, table, rows, load_id=load_id)
    batch.tables = ()  # frees the rows, since a folder may hold thousands of files
    arrival.is_stored = True
    _report_findings(batch)


def count_merged_rows(con: Connection, arrival: Arrival) -> None:
    """Once the archive is merged, count the rows of a flatfile or station table that were new or changed it."""
    con.execute(
        "update store.loads set rows_added = ?, rows_changed = ?, rows_unchanged = ? where load_id = ?",
        [*count_rows(con, arrival.load_id, arrival.kind), arrival.load_id],
    )


def changes_of(con: Connection, load_id: int) -> tuple[Change, ...]:
    """The first few revisions that a load made."""
    rows = con.execute(
        """select entity, key, field, old_value, coalesce(new_value, '') from store.revisions where new_load_id = ?
           order by old_value is null, entity = 'record', entity, key, field limit ?""",
        [load_id, _SHOWN_CHANGES],
    ).fetchall()
    return tuple(Change(*row) for row in rows)


def result_of(con: Connection, arrival: Arrival) -> LoadResult:
    batch = arrival.batch
    if arrival.is_stored:
        added, changed, unchanged, rejected = con.execute(
            "select rows_added, rows_changed, rows_unchanged, rows_rejected from store.loads where load_id = ?",
            [arrival.load_id],
        ).fetchall()[0]
    else:
        added, changed, rejected = 0, 0, batch.rows_rejected
        unchanged = batch.rows_read - rejected
    return LoadResult(
        load_id=arrival.load_id if arrival.is_stored else None,
        name=arrival.name,
        kind=arrival.kind,
        file=batch.file,
        rows_read=batch.rows_read,
        rows_added=added,
        rows_changed=changed,
        rows_unchanged=unchanged,
        rows_rejected=rejected,
        is_synthetic=bool(batch.is_synthetic),
        unit=batch.unit,
        changes=changes_of(con, arrival.load_id) if arrival.is_stored else (),
    )
