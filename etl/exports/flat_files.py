"""Views as Parquet or CSV, a file each."""

from pathlib import Path

from quakehouse.etl.exports.files import file_name, staged
from quakehouse.etl.exports.views import Column, Exported
from quakehouse.schema.database.query import FORMULA_STARTS
from quakehouse.schema.database.tables import Connection, quote_text
from quakehouse.schema.messages import count


def _as_text(own: Column) -> str:
    """As `spreadsheet_text` does, but in SQL."""
    starts = ", ".join(map(quote_text, FORMULA_STARTS))
    return f"if(left({own.sql}, 1) in ({starts}), '''' || {own.sql}, {own.sql})" if own.type == "VARCHAR" else own.sql


def write_files(con: Connection, views: list[Exported], folder: Path, format: str) -> str:
    with staged(folder) as stage:
        for view in views:
            query = view.query([_as_text(own) for own in view.columns]) if format == "csv" else f"from {view.path}"
            path = stage.resolve() / f"{file_name(view.name)}.{format}"
            con.execute(f"copy ({query}) to {quote_text(str(path))} (format {format})")
    return f"Wrote {count(len(views), 'view')} to {folder} as {format}."
