"""Views as the sheets of one xlsx workbook."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from xlsxwriter import Workbook
from xlsxwriter.exceptions import XlsxFileError
from xlsxwriter.worksheet import Worksheet

from quakehouse.etl.exports.files import staged
from quakehouse.etl.exports.views import Exported
from quakehouse.schema.database.query import each_row
from quakehouse.schema.database.tables import Connection, scalar
from quakehouse.schema.errors import ExportError
from quakehouse.schema.messages import count, log, some
from quakehouse.schema.progress import track

# Excel's limits.
_SHEET_ROWS = 1_048_575  # below the header
_SHEET_NAME_LETTERS = 31
_CELL_LETTERS = 32_767
_FIRST_SAFE_YEAR = 1901  # it has no dates before 1900, and takes that for a leap year

_UNASKED_ROWS = 100_000  # larger views take minutes to write and to open
_CONTENTS = "contents"
_CONTENTS_WIDTHS = {"view": 32, "sheet": 32, "rows": 10, "description": 120}  # in letters
_FILTER_BUTTON_WIDTH = 4
_ID_AND_TIME_WIDTH = 20
_NUMBER_SUFFIX_LETTERS = 5  # ~1234


def _write_text(sheet: Worksheet, row: int, column: int, text: str) -> None:
    """Always as text, so that it never runs as a formula."""
    if len(text) > _CELL_LETTERS:
        log.warning(f"Sheet {sheet.name}, row {row + 1}: a text is too long for a cell, and is left out. CSV keeps it.")
        sheet.write_string(row, column, "(too long for a cell)")
    elif text.startswith("<r>"):  # XlsxWriter would take it for markup of its own, unless it comes in pieces
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text)


def _write_cell(sheet: Worksheet, row: int, column: int, value: object) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif isinstance(value, date) and value.year >= _FIRST_SAFE_YEAR:
        sheet.write_datetime(row, column, value)
    else:
        _write_text(sheet, row, column, str(value))


def _width(title: str) -> int:
    """Enough for the title. Ids and times need more than theirs, and a time that does not fit shows as ####."""
    is_id_or_time = "_id" in title or "time" in title or title.endswith("_at")
    return max(len(title) + _FILTER_BUTTON_WIDTH, _ID_AND_TIME_WIDTH if is_id_or_time else 0)


def _write_sheet(book: Workbook, name: str, widths: dict[str, int], rows: Iterable[Sequence[object]]) -> None:
    """`widths` has the width of each column, by its title."""
    sheet = book.add_worksheet(name)
    bold = book.add_format({"bold": True})
    for column, (title, width) in enumerate(widths.items()):
        sheet.set_column(column, column, width)
        sheet.write_string(0, column, title, bold)
    last_row = 0
    for values in rows:
        last_row += 1
        for column, value in enumerate(values):
            if value is not None:
                _write_cell(sheet, last_row, column, value)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, last_row, len(widths) - 1)


def _sheet_names(views: list[Exported]) -> dict[str, str]:
    """By the name of the view. One that is too long for a sheet, or is taken, is cut and numbered."""
    names = {}
    taken = {_CONTENTS}
    for number, view in enumerate(views):
        name = re.sub(r"\W", "_", view.name)
        if len(name) > _SHEET_NAME_LETTERS or name.lower() in taken:
            name = f"{name[: _SHEET_NAME_LETTERS - _NUMBER_SUFFIX_LETTERS]}~{number}"
        names[view.name] = name
        taken.add(name.lower())
    return names


def _too_large(n_rows: dict[str, int], are_named: bool) -> list[str]:
    """The views to leave out. One that the user has named is never left out: it fits, or it is refused."""
    if not are_named:
        return [name for name, size in n_rows.items() if size > _UNASKED_ROWS]
    for name, size in n_rows.items():
        if size > _SHEET_ROWS:
            raise ExportError(f"{name} has {size:,} rows, more than a sheet holds. Export it to a folder.")
    return []


def write_workbook(con: Connection, views: list[Exported], path: Path, are_named: bool) -> str:
    """A sheet of contents, and then a sheet for each view."""
    n_rows = {view.name: scalar(con, f"select count(*) from {view.path}") for view in views}
    left_out = _too_large(n_rows, are_named)
    written = [view for view in views if view.name not in left_out]
    sheets = _sheet_names(written)
    contents = [(view.name, sheets.get(view.name, "left out"), n_rows[view.name], view.comment) for view in views]
    with staged(path.parent) as stage:
        options = {"constant_memory": True, "tmpdir": stage, "default_date_format": "yyyy-mm-dd hh:mm:ss"}
        try:
            with Workbook(stage / path.name, options) as book:
                _write_sheet(book, _CONTENTS, _CONTENTS_WIDTHS, contents)
                for view in track(written, "Writing sheets"):
                    widths = {name: _width(name) for name in view.column_names}
                    _write_sheet(book, sheets[view.name], widths, each_row(con.execute(view.query())))
        except XlsxFileError as error:
            raise OSError(str(error)) from None  # which `staged` explains
    summary = f"Wrote {count(len(written), 'view')} to {path}."
    if left_out:
        summary += (
            f" Left out, at over {_UNASKED_ROWS:,} rows: {some(left_out, 20)}. Name them in `views` to have them."
        )
    return summary
