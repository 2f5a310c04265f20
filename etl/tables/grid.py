"""From rows of text to a table: finds the header among them, and sets aside the rows that do not fit it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from quakehouse.etl.files import limits
from quakehouse.etl.tables.cells import Table
from quakehouse.etl.tables.options import ReadOptions
from quakehouse.schema.errors import InputFileError

Recognise = Callable[[Sequence[str]], int]  # how well a row reads as a header; 0 for not at all

HEADER_WITHIN_ROWS = 60
_ROWS_PER_CHUNK = 5000  # Arrow holds text in far less memory than Python does
_LARGEST_EXACT_WHOLE = 1e15


class Header(NamedTuple):
    score: int  # 0 if no row reads as a header
    row: int  # counted from 0


def find_header(rows: Iterable[Sequence[str]], recognise: Recognise) -> Header:
    """The first of the rows that read best as a header."""
    best = Header(score=0, row=0)
    for number, row in enumerate(islice(rows, HEADER_WITHIN_ROWS)):
        score = recognise(row[: limits.COLUMNS])
        if score > best.score:
            best = Header(score=score, row=number)
    return best


def check_width(file: str, n_columns: int) -> None:
    if n_columns > limits.COLUMNS:
        raise InputFileError(
            f"{file} has {n_columns:,} columns, over the limit of {limits.COLUMNS:,}. Remove those not needed."
        )


def cell_text(value: object) -> str:
    """A typed value, from a workbook or from JSON, as text that reads back as that value."""
    if isinstance(value, date):
        return value.isoformat()
    if not isinstance(value, float):
        return str(value)
    if value.is_integer() and abs(value) < _LARGEST_EXACT_WHOLE:
        return str(int(value))
    text = repr(value)
    has_three_decimals = "e" not in text and len(text.partition(".")[2]) == 3
    # A fourth decimal keeps a true number such as 1.234 from being taken for thousands.
    return f"{text}0" if has_three_decimals else text


def _is_blank(cells: Sequence[str]) -> bool:
    return not any(cell.strip() for cell in cells)


def _is_code_fence(row: Sequence[str]) -> bool:
    """The line that comes along when a table is copied from Markdown."""
    return len(row) == 1 and row[0].startswith("```")


class _ColumnBuilder:
    """Takes rows, and gives columns."""

    def __init__(self, width: int) -> None:
        self._chunks: list[list[pa.Array]] = [[] for _ in range(width)]
        self._pending: list[Sequence[str]] = []

    def add(self, row: Sequence[str]) -> None:
        self._pending.append(row)
        if len(self._pending) == _ROWS_PER_CHUNK:
            self._flush()

    def _flush(self) -> None:
        for position, cells in enumerate(zip(*self._pending, strict=True)):
            self._chunks[position].append(pa.array([cell or None for cell in cells], pa.string()))
        self._pending.clear()

    def columns(self) -> list[pa.ChunkedArray]:
        self._flush()
        return [pa.chunked_array(chunks, pa.string()) for chunks in self._chunks]


def table_of_rows(
    file: str,
    header: Sequence[str],
    numbered_rows: Iterable[tuple[int, Sequence[str]]],
    options: ReadOptions,
    preamble: str,
    unit: str,
) -> Table:
    """The careful way, row by row: for workbooks, and for text with blank, ragged or multi-line rows."""
    width = 1 + max(position for position, name in enumerate(header) if name.strip())
    builder = _ColumnBuilder(width)
    lines = []
    ragged = {}
    for line, row in numbered_rows:
        if _is_blank(row) or _is_code_fence(row):
            continue
        if len(row) < width or not _is_blank(row[len(header) :]):
            ragged[line] = f"the row has {len(row)} cells and the header {width}"
            continue
        lines.append(line)
        builder.add(row[:width])
    table = Table(file, header[:width], builder.columns(), np.array(lines, dtype=int), options, preamble, unit)
    for line, reason in ragged.items():
        table.reject_line(line, reason)
    return table


def _value_text(value: object) -> str | None:
    is_null = pd.isna(value) is True  # of a list, isna gives an array
    return None if is_null else cell_text(value).encode(errors="replace").decode()  # JSON may hold half a character


def table_of_records(file: str, records: Sequence[Mapping[str, object]], options: ReadOptions, unit: str) -> Table:
    """A table with a row for each mapping, such as the properties of a feature."""
    names = list(dict.fromkeys(name for record in records for name in record))
    check_width(file, len(names))
    columns = [pa.chunked_array([[_value_text(record.get(name)) for record in records]], pa.string()) for name in names]
    return Table(file, names, columns, np.arange(len(records)) + 1, options, unit=unit)
