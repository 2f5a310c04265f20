"""Views as the sheets of one xlsx workbook."""

import math
import re
from datetime import date
from pathlib import Path
from typing import Any

import xlsxwriter

from quakehouse.etl.exports.files import staged
from quakehouse.etl.exports.views import Exported
from quakehouse.schema.database.query import each_row
from quakehouse.schema.database.tables import Connection, scalar
from quakehouse.schema.errors import ExportError
from quakehouse.schema.messages import count, log, some

_SHEET_ROWS, _CELL_LETTERS = 1_048_575, 32_767
_UNASKED_ROWS = 100_000  # larger views take minutes to write and to open


def _write_cell(sheet: Any, row: int, place: int, value: Any) -> None:
    """Text is always written as text, so that it never runs as a formula."""
    if isinstance(value, bool):
        sheet.write_boolean(row, place, value)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, place, value)
    elif isinstance(value, date) and value.year > 1900:  # Excel has no earlier dates
        sheet.write_datetime(row, place, value)
    elif len(text := str(value)) > _CELL_LETTERS:
        log.warning(f"Sheet {sheet.name}, row {row + 1}: a text is too long for a cell, and is left out. CSV keeps it.")
        sheet.write_string(row, place, "(too long for a cell)")
    elif text.startswith("<r>"):  # XlsxWriter would take it for markup of its own
        sheet.write_rich_string(row, place, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, place, text)


def _write_sheet(book: Any, name: str, header: list[str], rows: Any, widths: list[int] | None = None) -> None:
    sheet, bold, n = book.add_worksheet(name), book.add_format({"bold": True}), 0
    for place, title in enumerate(header):
        sheet.set_column(
            place,
            place,
            widths[place]
            if widths
            else max(len(title) + 4, 20 if "_id" in title or "time" in title or title.endswith("_at") else 0),
        )
        sheet.write_string(0, place, title, bold)
    for n, row in enumerate(rows, 1):
        for place, value in enumerate(row):
            if value is not None:
                _write_cell(sheet, n, place, value)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, n, len(header) - 1)


def write_workbook(con: Connection, views: list[Exported], path: Path, are_named: bool) -> str:
    sizes = {view.name: scalar(con, f"select count(*) from {view.path}") for view in views}
    left_out = [name for name, n in sizes.items() if n > (_SHEET_ROWS if are_named else _UNASKED_ROWS)]
    if left_out and are_named:
        raise ExportError(
            f"{left_out[0]} has {sizes[left_out[0]]:,} rows, more than a sheet holds. Export it to a folder."
        )
    sheets: dict[str, str] = {}
    for number, name in enumerate(name for name in sizes if name not in left_out):
        plain = re.sub(r"\W", "_", name)
        is_free = len(plain) <= 31 and plain.lower() not in ("contents", *map(str.lower, sheets.values()))
        sheets[name] = plain if is_free else f"{plain[:26]}~{number}"
    with staged(path.parent) as stage:
        options = {"constant_memory": True, "tmpdir": stage, "default_date_format": "yyyy-mm-dd hh:mm:ss"}
        try:
            with xlsxwriter.Workbook(stage / path.name, options) as book:
                contents = [
                    (view.name, sheets.get(view.name, "left out"), sizes[view.name], view.comment) for view in views
                ]
                _write_sheet(book, "contents", ["view", "sheet", "rows", "description"], contents, [32, 32, 10, 120])
                for view in (view for view in views if view.name in sheets):
                    _write_sheet(
                        book, sheets[view.name], [own.name for own in view.columns], each_row(con.execute(view.query()))
                    )
        except xlsxwriter.exceptions.XlsxFileError as error:
            raise OSError(str(error)) from None
    more = (
        f" Left out, at over {_UNASKED_ROWS:,} rows: {some(left_out, 20)}. Name them in `views` to have them."
        if left_out
        else ""
    )
    return f"Wrote {count(len(sheets), 'view')} to {path}.{more}"
