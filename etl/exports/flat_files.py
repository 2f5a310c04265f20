"""Views as Parquet or CSV, a file each."""

from pathlib import Path

from quakehouse.etl.exports.files import file_name, staged
from quakehouse.etl.exports.views import Column, Exported
from quakehouse.schema.database.query import FORMULA_PATTERN
from quakehouse.schema.database.tables import Connection, quote_text
from quakehouse.schema.messages import count
from quakehouse.schema.progress import track

_APOSTROPHE_SQL = quote_text("'")


def _safe_for_spreadsheets(column: Column) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe: `spreadsheet_text` in SQL."""
    value = column.plain_sql()
    if column.type != "VARCHAR":
        return value
    return f"if(regexp_matches({value}, {quote_text('^' + FORMULA_PATTERN)}), {_APOSTROPHE_SQL} || {value}, {value})"


def write_files(con: Connection, views: list[Exported], folder: Path, format: str) -> str:
    """`format` is csv or parquet. Parquet has all of DuckDB's types, so its columns go as they are."""
    with staged(folder) as stage:
        for view in track(views, "Writing views"):
            query = view.query(_safe_for_spreadsheets) if format == "csv" else f"from {view.path}"
            path = stage.resolve() / f"{file_name(view.name)}.{format}"
            con.execute(f"copy ({query}) to {quote_text(str(path))} (format {format})")
    return f"Wrote {count(len(views), 'view')} to {folder} as {format}."
