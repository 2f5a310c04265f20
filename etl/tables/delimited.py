"""Delimited text, in any encoding and with any of the usual delimiters."""

import csv
import re
from collections.abc import Iterator
from io import StringIO
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from quakehouse.etl.files import limits
from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.tables.cells import Table
from quakehouse.etl.tables.grid import HEADER_WITHIN_ROWS, Recognise, check_width, find_header, table_of_rows
from quakehouse.etl.tables.options import ReadOptions
from quakehouse.etl.tables.text import to_utf8
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import Ints

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = ",;\t|"  # of two that fit equally, the first is taken
_HEAD_LINES = 2 * HEADER_WITHIN_ROWS  # a row may take several lines
_ARROW_BLOCK_BYTES = 1 << 22
_LONG_FILE_ROWS = 20_000
_SAMPLED_ROWS = 500
_MEASURED_SHARE = 0.9
_SNIFFED_BYTES = 2000
_LINES_COMPARED = 20
_UNFINISHED_NUMBER = re.compile(r"-?\d+[.,]|-?\d[.,]\d+[eE][-+]?")
_NUMBER = re.compile(r"-?\d+(?P<tail>[.,]\d+(?:[eE][-+]?\d+)?)?")
_BINARY_ZERO_BYTES = range(5, 600)  # among the sniffed ones: too many for UTF-8, and too few for UTF-16

csv.field_size_limit(max(csv.field_size_limit(), 2 * limits.LINE_BYTES))


def _is_binary(data: bytes) -> bool:
    return len(data) >= _SNIFFED_BYTES and data[:_SNIFFED_BYTES].count(0) in _BINARY_ZERO_BYTES


def _reader(text: str, delimiter: str) -> "Reader":
    return csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _line_starts(file: str, data: bytes) -> list[int]:
    """The offset of each line, and last the end of the data."""
    starts = [0]
    while starts[-1] < len(data):
        start = starts[-1]
        end = data.find(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0 and len(data) - start >= limits.LINE_BYTES:
            raise InputFileError(
                f"{file}, line {len(starts)}: longer than {limits.LINE_BYTES:,} bytes, the limit for a table. "
                "Check that the file is a table and has its line ends."
            )
        starts.append(len(data) if end < 0 else end + 1)
    return starts


def _has_swallowed_rows(row: list[str], delimiter: str, width: int) -> bool:
    """Whether a cell runs on over a line that has as many delimiters as a row."""
    further_lines = (line for cell in row for line in cell.split("\n")[1:])
    return any(line.count(delimiter) >= max(width - 1, 1) for line in further_lines)


def _numbered_rows(file: str, body: str, delimiter: str, width: int, first: int) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of the line that it starts on. The body starts on line `first`."""
    reader = _reader(body, delimiter)
    line = first
    try:
        for row in reader:
            next_line = first + reader.line_num
            if next_line > line + 1 and _has_swallowed_rows(row, delimiter, width):
                raise csv.Error
            yield line, row
            line = next_line
    except csv.Error:
        raise InputFileError(f"{file}, line {line}: a quotation mark is never closed. Close or remove it.") from None


def _has_blank_row(parsed: pa.Table) -> bool:
    is_blank = np.ones(len(parsed), dtype=bool)
    for column in parsed.columns:
        is_empty = pc.utf8_is_space(column).fill_null(True) if pa.types.is_string(column.type) else column.is_null()
        is_blank &= is_empty.to_numpy()
        if not is_blank.any():
            return False
    return True


def _parsed(body: memoryview, delimiter: str, types: list[pa.DataType]) -> pa.Table | None:
    names = [str(position) for position in range(len(types))]
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(body),
            read_options=pyarrow.csv.ReadOptions(column_names=names, block_size=_ARROW_BLOCK_BYTES),
            parse_options=pyarrow.csv.ParseOptions(delimiter=delimiter),
            convert_options=pyarrow.csv.ConvertOptions(
                column_types=dict(zip(names, types, strict=True)), null_values=[""], strings_can_be_null=True
            ),
        )
    except pa.ArrowInvalid:
        return None


def _is_measured(cells: pa.ChunkedArray) -> bool:
    """Whether a column plainly holds measurements: nearly all have a decimal point, and some could mean nothing else."""
    filled = cells.drop_null()
    n_decimals = pc.sum(pc.match_substring_regex(filled, r"^-?\d+\.\d*[1-9]\d*(e[-+]\d+)?$")).as_py() or 0
    is_proven = pc.any(pc.match_substring_regex(filled, r"\.\d{4}|^0\.")).as_py()
    return bool(is_proven) and n_decimals > _MEASURED_SHARE * len(filled)


def _quick_columns(body: memoryview, delimiter: str, width: int, row_starts: Ints) -> list[pa.ChunkedArray] | None:
    """The columns by Arrow's parser, when every line is exactly one full row. Else None.

    In a long file, columns of measurements are never held as text, which saves half of the memory.
    """
    as_text, n_lines, parsed = [pa.string()] * width, len(row_starts) - 1, None
    if n_lines > _LONG_FILE_ROWS and (head := _parsed(body[: row_starts[_SAMPLED_ROWS]], delimiter, as_text)):
        parsed = _parsed(
            body, delimiter, [pa.float64() if _is_measured(cells) else pa.string() for cells in head.columns]
        )
    parsed = parsed or _parsed(body, delimiter, as_text)
    if parsed is None or len(parsed) != n_lines or _has_blank_row(parsed):
        return None
    return parsed.columns


def _check_last_cell(table: Table, last_lines: str, delimiter: str) -> None:
    """A download that was cut within its last number lacks the line end, and the decimals of the numbers above it."""
    *above, last = (line.rpartition(delimiter)[2].strip() for line in last_lines.split("\n"))
    is_last = table.lines == table.lines.max(initial=0)
    if _UNFINISHED_NUMBER.fullmatch(last) and not any(map(_UNFINISHED_NUMBER.fullmatch, above)):
        table.reject(is_last, f'the file ends within the number "{last}". Download it again')
        return
    tails = [_NUMBER.fullmatch(cell) for cell in (*above, last)]
    lengths = [len(tail["tail"] or "") for tail in tails if tail]
    if len(lengths) == len(tails) > 2 and len(set(lengths[:-1])) == 1 and lengths[-1] < lengths[0]:
        table.doubt(
            is_last, f"the last number, {last}, has fewer decimals than those above it: the file may be cut short"
        )


def read_delimited(file: InputFile, recognise: Recognise, options: ReadOptions) -> Table | None:
    """The file's table, or None if no delimiter brings out a header that is recognised."""
    if _is_binary(file.data):
        return None
    data, is_code_page_assumed = to_utf8(file.data)
    starts = _line_starts(file.file, data)
    n_lines = len(starts) - 1
    head = data[: starts[min(n_lines, _HEAD_LINES)]].decode()

    headers = {delimiter: find_header(_reader(head, delimiter), recognise) for delimiter in _DELIMITERS}
    delimiter = max(headers, key=lambda tried: headers[tried].score)
    if not headers[delimiter].score:
        return None
    reader = _reader(head, delimiter)
    *titles, header = islice(reader, headers[delimiter].row + 1)
    check_width(file.file, len(header))
    preamble = "\n".join(delimiter.join(row) for row in titles)

    header_line = reader.line_num
    body = memoryview(data)[starts[header_line] :]
    has_padded_quotes = f'{delimiter} "'.encode() in data  # Arrow would take those quotation marks for text
    row_starts = np.array(starts[header_line:]) - starts[header_line]
    columns = None if has_padded_quotes else _quick_columns(body, delimiter, len(header), row_starts)
    if columns:
        table = Table(file.file, header, columns, np.arange(header_line, n_lines) + 1, options, preamble)
    else:
        rows = _numbered_rows(file.file, str(body, "utf-8"), delimiter, len(header), first=header_line + 1)
        table = table_of_rows(file.file, header, rows, options, preamble, unit="line")
    if not data.endswith(b"\n") and n_lines > header_line:
        _check_last_cell(table, data[starts[max(header_line, n_lines - _LINES_COMPARED)] :].decode(), delimiter)
    table.is_code_page_assumed = is_code_page_assumed
    return table
