"""Tells the kinds of file that hold tables apart, and reads the simplest, which is Parquet."""

from io import BytesIO
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from quakehouse.etl.files import limits
from quakehouse.etl.files.paths import InputFile, is_workbook
from quakehouse.etl.tables.cells import Table
from quakehouse.etl.tables.delimited import read_delimited
from quakehouse.etl.tables.grid import Recognise, check_width
from quakehouse.etl.tables.options import ReadOptions
from quakehouse.etl.tables.workbooks import read_workbook
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import first_line

if TYPE_CHECKING:
    from pyarrow.parquet import FileMetaData

_PARQUET_START = b"PAR1"
_LEAST_CELL_BYTES = 4  # in memory, however well a column of repeats is packed


def _unpacked_bytes(metadata: "FileMetaData", n_columns: int) -> int:
    stated = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    return max(stated, metadata.num_rows * n_columns * _LEAST_CELL_BYTES)


def _with_plain_strings(column: pa.ChunkedArray) -> pa.ChunkedArray:
    is_other_text = pa.types.is_large_string(column.type) or pa.types.is_dictionary(column.type)
    return column.cast(pa.string()) if is_other_text else column


def _read_parquet(file: InputFile, recognise: Recognise, options: ReadOptions) -> Table | None:
    from pyarrow.parquet import ParquetFile

    try:
        parquet = ParquetFile(BytesIO(file.data))
        names = parquet.schema_arrow.names
        check_width(file.file, len(names))
        if _unpacked_bytes(parquet.metadata, len(names)) > limits.UNPACKED_BYTES:
            raise InputFileError(f"{file.file} unpacks to more than the limit. Load it in parts.")
        if not recognise(names):
            return None
        parsed = parquet.read()
    except (pa.ArrowException, OSError) as error:
        raise InputFileError(f"{file.file} is broken Parquet: {first_line(error)}. Save it again.") from None
    columns = [_with_plain_strings(column) for column in parsed.columns]
    return Table(file.file, parsed.column_names, columns, np.arange(len(parsed)) + 1, options, unit="row")


def read_tables(file: InputFile, recognise: Recognise, options: ReadOptions) -> list[Table]:
    """Each table in the file that has a recognised header: one at most, or one for each such sheet."""
    if is_workbook(file.data):
        tables = read_workbook(file, recognise, options)
    else:
        read = _read_parquet if file.data.startswith(_PARQUET_START) else read_delimited
        only = read(file, recognise, options)
        tables = [] if only is None else [only]
    for table in tables:
        table.reject_row_of_totals()
    return tables
