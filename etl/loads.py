"""Recording a load and storing its rows, and taking a load back."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from datetime import UTC, datetime

import pandas as pd
import pyarrow as pa

from quakehouse.etl import formats, merge
from quakehouse.etl.batch import ARCHIVE_KINDS, Batch
from quakehouse.etl.merge.history import count_rows
from quakehouse.etl.merge.sampling import reject_odd_sampling
from quakehouse.etl.sources import Source
from quakehouse.etl.table import ReadOptions
from quakehouse.schema import VERSION
from quakehouse.schema.messages import QuakehouseError, log, some
from quakehouse.schema.reports import Change, LoadResult
from quakehouse.schema.tables import Connection, delete_owned, insert, meta, scalar, set_meta

_SHOWN_REJECTIONS = 3
_SHOWN_CHANGES = 20


def _numbered(rows: pd.DataFrame | pa.Table, load_id: int) -> pa.Table:
    """Make claim numbers unique across loads, and turn a precedence into a priority."""
    if isinstance(rows, pd.DataFrame):
        rows = pa.Table.from_pandas(rows, preserve_index=False)
    for name in {"claim_id", "station_claim_id"} & set(rows.column_names):
        numbers = rows[name].to_numpy().astype("int64") + (load_id << 32)
        rows = rows.set_column(rows.column_names.index(name), name, pa.array(numbers))
    if "priority" in rows.column_names:
        priority = (rows["priority"].to_numpy().astype("int64") << 56) + rows["claim_id"].to_numpy()
        rows = rows.set_column(rows.column_names.index("priority"), "priority", pa.array(priority))
    return rows


def _is_loaded(con: Connection, checksum: str, name: str, kind: str, part: str, options: str) -> bool:
    """Whether this content is in force. Archive files are told by content, named sets by name too."""
    return bool(
        scalar(
            con,
            """select count(*) from store.loads as same
               where checksum = ? and (? or name = ?) and kind = ? and part = ? and options = ? and not exists (
                   select 1 from store.loads as later
                   where later.load_id > same.load_id and (later.name, later.kind, later.part) = (same.name, same.kind, same.part)
                     and (later.file = same.file or not ?)
               )""",
            *(checksum, kind in ARCHIVE_KINDS, name, kind, part, options, kind in ARCHIVE_KINDS),
        )
    )


def _report_findings(batch: Batch) -> None:
    rejected = batch.findings[batch.findings.outcome == "rejected"]
    for finding in rejected.head(_SHOWN_REJECTIONS).itertuples():
        where, what = (f", {batch.unit} {finding.line}", "Row") if finding.line else ("", "File")
        log.warning(f"{batch.file}{where}: {finding.reason}. {what} skipped; see data_quality.")
    if doubts := len(batch.findings) - len(rejected):
        first = batch.findings[batch.findings.outcome != "rejected"].iloc[0]
        more = f" This is one of {doubts:,} doubts; see data_quality." if doubts > 1 else ""
        log.warning(f"{batch.file}{f', {batch.unit} {first.line}' if first.line else ''}: {first.reason}.{more}")


def _store(con: Connection, batch: Batch, kind: str, name: str, checksum: str, options: ReadOptions) -> int | None:
    """Store a batch as a new load, unless it is already there."""
    stated = json.dumps({key: value for key, value in asdict(options).items() if value})
    if _is_loaded(con, checksum, name, kind, batch.part, stated):
        return None
    load_id = int(meta(con, "last_load_id") or 0) + 1
    set_meta(con, "last_load_id", load_id)
    load = {
        "name": name,
        "kind": kind,
        "checksum": checksum,
        "options": stated,
        "loaded_at": datetime.now(UTC).replace(tzinfo=None, microsecond=0),
        "program_version": VERSION,
        "rows_added": batch.rows_read - batch.rows_rejected,
        "rows_changed": 0,
        "rows_unchanged": 0,
    } | {key: getattr(batch, key) for key in ("part", "format", "file", "is_synthetic", "rows_read", "rows_rejected")}
    insert(con, "loads", pd.DataFrame([load]), load_id=load_id)
    insert(con, "findings", batch.findings, load_id=load_id)
    for table, rows in batch.tables:
        insert(con, table, _numbered(rows, load_id), load_id=load_id)
    _report_findings(batch)
    return load_id


def _result(con: Connection, load_id: int, kind: str) -> LoadResult:
    if kind in ("flatfile", "stations"):
        con.execute(
            "update store.loads set rows_added = ?, rows_changed = ?, rows_unchanged = ? where load_id = ?",
            [*count_rows(con, load_id, kind), load_id],
        )
    (row,) = con.execute(
        """select load_id, name, kind, file, rows_read, rows_added, rows_changed, rows_unchanged, rows_rejected,
                  is_synthetic
           from store.loads where load_id = ?""",
        [load_id],
    ).fetchall()
    changes = con.execute(
        """select entity, key, field, old_value, new_value from store.revisions where new_load_id = ?
           order by old_value is null, entity = 'record', entity, key, field limit ?""",
        [load_id, _SHOWN_CHANGES],
    ).fetchall()
    return LoadResult(*row, changes=tuple(Change(*change) for change in changes))  # type: ignore[misc]


def load(
    con: Connection, sources: Iterable[Source], name: str | None, kind: str | None, options: ReadOptions
) -> list[LoadResult]:
    """Load files in order. In a folder or zip, a file of no known format is named and passed over."""
    if kind is not None and kind not in formats.KINDS:
        raise QuakehouseError(f'--kind is "{kind}". Choose from {some(formats.KINDS, 20)}.')
    stored: list[tuple[int | None, str, str, Batch]] = []
    unknown = []
    for source in sources:
        if len(stored) < 10 or len(stored) % 100 == 0:
            log.info(f"Reading {source.file}")
        try:
            batches = formats.read(source, kind, options)
        except formats.UnknownFormat as error:
            if source.group is None:
                raise
            unknown.append((source.file, error))
            continue
        for sheet, (found, batch) in enumerate(batches):
            called = name or (source.group if batch.part and source.group else source.name)
            if sheet:
                batch.part = f"sheet {sheet}"
            stored.append((_store(con, batch, found, called, source.checksum, options), found, called, batch))
            batch.tables = ()
    if unknown and not stored:
        raise unknown[0][1]
    if stored and all(batch.rows_rejected == batch.rows_read for *_, batch in stored):
        first = stored[0][3]
        raise QuakehouseError(
            f"{first.file}: {first.findings.reason.iloc[0]}. Nothing was loaded; give whole acceleration files."
        )
    if unknown:
        log.warning(f"Passed over, as in no known format: {some(file for file, _ in unknown)}.")
    if any(load_id and found in ARCHIVE_KINDS for load_id, found, _, _ in stored):
        merge.rebuild(con)
        while reject_odd_sampling(con, min(load_id for load_id, *_ in stored if load_id)):
            merge.rebuild(con)
    return [
        _result(con, load_id, found)
        if load_id
        else LoadResult(
            None,
            called,
            found,
            batch.file,
            batch.rows_read,
            0,
            0,
            batch.rows_read - batch.rows_rejected,
            batch.rows_rejected,
        )
        for load_id, found, called, batch in stored
    ]


def find(con: Connection, name: str) -> list[int]:
    """The loads that `drop NAME` takes back: the one with that number, or the latest of each part with that name."""
    rows = con.execute(
        """select max(load_id) from store.loads where ? in (name, file) group by kind, part order by 1""",
        [name],
    ).fetchall()
    return [
        row[0]
        for row in rows or con.execute("select load_id from store.loads where load_id::varchar = ?", [name]).fetchall()
    ]


def drop(con: Connection, load_ids: list[int]) -> str:
    files = [
        scalar(con, "select load_id || ' (' || file || ')' from store.loads where load_id = ?", i) for i in load_ids
    ]
    for load_id in load_ids:
        delete_owned(con, "load_id", load_id)
    merge.rebuild(con)
    return f"Dropped load {some(files)}."
