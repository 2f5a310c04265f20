"""From bytes to rows and columns: delimited text, workbooks and Parquet. Finds the header."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from io import BytesIO, StringIO
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from quakehouse.etl.files import limits
from quakehouse.etl.files.paths import InputFile, is_workbook
from quakehouse.etl.tables.cells import Table
from quakehouse.etl.tables.options import ReadOptions
from quakehouse.etl.tables.text import to_utf8
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import first_line

Recognise = Callable[[Sequence[str]], int]  # how well a row reads as a header; 0 for not at all
_HEADER_WITHIN_ROWS = 60
_DELIMITERS = ",;\t|"
csv.field_size_limit(max(csv.field_size_limit(), 2 * limits.LINE_BYTES))


def _check_width(file: str, n_columns: int) -> None:
    if n_columns > limits.COLUMNS:
        raise InputFileError(
            f"{file} has {n_columns:,} columns, over the limit of {limits.COLUMNS:,}. Remove those not needed."
        )


def _best_header(rows: Iterable[Sequence[str]], recognise: Recognise) -> tuple[int, int]:
    """Score and index of the first best row."""
    scores = [recognise(row[: limits.COLUMNS]) for row in islice(rows, _HEADER_WITHIN_ROWS)]
    return max(scores, default=0), int(np.argmax(scores)) if scores else 0


def _from_rows(
    file: str,
    header: Sequence[str],
    rows: Iterable[tuple[int, Sequence[str]]],
    options: ReadOptions,
    preamble: str,
) -> Table:
    """The careful path, row by row: for workbooks, and for text with blank, ragged or multi-line rows."""
    width = max(i for i, name in enumerate(header) if name.strip()) + 1
    lines, broken = [], []
    pending: list[Sequence[str]] = []
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]

    def flush() -> None:
        for pieces, cells in zip(chunks, zip(*pending, strict=True), strict=False):
            pieces.append(pa.array([cell or None for cell in cells], pa.string()))
        pending.clear()

    for line, row in rows:
        if not any(cell.strip() for cell in row) or (len(row) == 1 and row[0].startswith("```")):
            continue
        if len(row) < width or any(cell.strip() for cell in row[len(header) :]):
            broken.append((line, f"the row has {len(row)} cells and the header {width}"))
            continue
        lines.append(line)
        pending.append(row[:width])
        if len(pending) == 5000:
            flush()
    flush()
    columns = [pa.chunked_array(pieces, pa.string()) for pieces in chunks]
    table = Table(file, header[:width], columns, np.array(lines, dtype=int), options, preamble)
    for line, reason in broken:
        table.reject_line(line, reason)
    return table


def _numbered(
    file: str, text: str, delimiter: str, width: int, first_line_number: int
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = first_line_number
    try:
        for row in reader:
            # A cell whose further lines have as many delimiters as a row has swallowed rows.
            if reader.line_num + first_line_number - line > 1 and any(
                later.count(delimiter) >= max(width - 1, 1) for cell in row for later in cell.split("\n")[1:]
            ):
                raise csv.Error
            yield line, row
            line = first_line_number + reader.line_num
    except csv.Error:
        raise InputFileError(f"{file}, line {line}: a quotation mark is never closed. Close or remove it.") from None


def _quick_columns(body: memoryview, width: int, delimiter: str, n_lines: int) -> list[pa.ChunkedArray] | None:
    """The columns by Arrow's parser, when every line is exactly one full row."""
    names = [str(i) for i in range(width)]
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, block_size=1 << 24),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), null_values=[""], strings_can_be_null=True
            ),
        )
    except pa.ArrowInvalid:
        return None
    blank = np.ones(len(parsed), dtype=bool)
    for column in parsed.columns:
        blank &= pa.compute.utf8_is_space(column).fill_null(True).to_numpy()
        if not blank.any():
            return parsed.columns if len(parsed) == n_lines else None
    return None


def _line_ends(file: str, data: bytes) -> list[int]:
    ends = [-1]
    while ends[-1] < len(data) - 1:
        end = data.find(b"\n", ends[-1] + 1, ends[-1] + 2 + limits.LINE_BYTES)
        if end < 0 and len(data) - ends[-1] > limits.LINE_BYTES:
            raise InputFileError(
                f"{file}, line {len(ends)}: longer than {limits.LINE_BYTES:,} bytes, the limit for a table. "
                "Check that the file is a table and has its line ends."
            )
        ends.append(end if end >= 0 else len(data))
    return ends


def _from_text(source: InputFile, recognise: Recognise, options: ReadOptions) -> list[Table]:
    if source.data[:2000].count(0) in range(5, 600) and len(source.data) >= 2000:
        return []  # binary: too many zero bytes for UTF-8, too few for UTF-16
    data, guessed = to_utf8(source.data)
    ends = _line_ends(source.file, data)
    head = data[: ends[min(len(ends) - 1, 2 * _HEADER_WITHIN_ROWS)] + 1].decode()
    starts = {d: list(islice(csv.reader(StringIO(head), delimiter=d, skipinitialspace=True), 60)) for d in _DELIMITERS}
    best = {delimiter: _best_header(rows, recognise) for delimiter, rows in starts.items()}
    delimiter = max(best, key=lambda key: best[key][0])
    score, index = best[delimiter]
    if not score:
        return []
    reader = csv.reader(StringIO(head), delimiter=delimiter, skipinitialspace=True)
    *above, header = islice(reader, index + 1)
    _check_width(source.file, len(header))
    preamble = "\n".join(delimiter.join(row) for row in above)
    body, n_lines = memoryview(data)[ends[reader.line_num] + 1 :], len(ends) - 1 - reader.line_num
    is_padded = f'{delimiter} "'.encode() in data
    columns = None if is_padded else _quick_columns(body, len(header), delimiter, n_lines)
    if columns:
        lines = np.arange(n_lines) + reader.line_num + 1
        table = Table(source.file, header, columns, lines, options, preamble)
    else:
        rows = _numbered(source.file, str(body, "utf-8"), delimiter, len(header), reader.line_num + 1)
        table = _from_rows(source.file, header, rows, options, preamble)
    table.is_code_page_assumed = guessed
    return [table]


def cell_text(value: object) -> str:
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
        # A fourth decimal keeps a true number such as 1.234 from being taken for thousands.
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    return value.isoformat() if isinstance(value, date) else str(value)


def _from_workbook(source: InputFile, recognise: Recognise, options: ReadOptions) -> list[Table]:
    from python_calamine import CalamineError, CalamineWorkbook

    tables = []
    try:
        workbook = CalamineWorkbook.from_filelike(BytesIO(source.data))
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            _check_width(source.file, sheet.width)
            rows = [[cell_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
            score, index = _best_header(rows, recognise)
            if score:
                file = source.file if len(workbook.sheet_names) == 1 else f"{source.file}[{name}]"
                preamble = "\n".join(",".join(row) for row in rows[:index])
                tables.append(_from_rows(file, rows[index], enumerate(rows[index + 1 :], index + 2), options, preamble))
                tables[-1].unit = "row"
    except CalamineError as error:
        raise InputFileError(f"{source.file} is a broken workbook: {first_line(error)}. Save it again.") from None
    return tables


def _from_parquet(source: InputFile, recognise: Recognise, options: ReadOptions) -> list[Table]:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(BytesIO(source.data))
        _check_width(source.file, len(file.schema_arrow))
        size = sum(file.metadata.row_group(i).total_byte_size for i in range(file.num_row_groups))
        if max(size, file.metadata.num_rows * len(file.schema_arrow) * 4) > limits.UNPACKED_BYTES:
            raise InputFileError(f"{source.file} unpacks to more than the limit. Load it in parts.")
        if not recognise(file.schema_arrow.names):
            return []
        parsed = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputFileError(f"{source.file} is broken Parquet: {first_line(error)}. Save it again.") from None
    columns = [
        column.cast(pa.string())
        if pa.types.is_large_string(column.type) or pa.types.is_dictionary(column.type)
        else column
        for column in parsed.columns
    ]
    table = Table(source.file, parsed.column_names, columns, np.arange(len(parsed)) + 1, options)
    table.unit = "row"
    return [table]


def read_tables(source: InputFile, recognise: Recognise, options: ReadOptions) -> list[Table]:
    """Each table in the file that has a recognised header: one, or one for each such sheet."""
    if source.data.startswith(b"PAR1"):
        return _from_parquet(source, recognise, options)
    if is_workbook(source.data):
        return _from_workbook(source, recognise, options)
    return _from_text(source, recognise, options)
