"""Tells from an export's target what to write."""

import re
from collections.abc import Sequence
from pathlib import Path

from quakehouse.etl.exports import flat_files, geojson, workbook
from quakehouse.etl.exports.views import chosen
from quakehouse.schema.database.query import explained
from quakehouse.schema.database.tables import Connection
from quakehouse.schema.errors import ParameterError
from quakehouse.schema.messages import some

_FORMATS = ("parquet", "csv", "xlsx", "geojson")


def is_url(target: str) -> bool:
    """A mistyped URL counts too, or its password would become the name of a folder."""
    return bool(re.search(r"://|^postgres\S*:|^[^\\]{2,}:[^\\]*@", target, re.IGNORECASE))


def export_views(con: Connection, target: str, names: Sequence[str], format: str | None, schema: str | None) -> str:
    if format if is_url(target) else schema:
        raise ParameterError(
            "`format` is for files, and `schema` is for PostgreSQL. Leave out the one that does not apply."
        )
    if is_url(target):
        from quakehouse.etl.exports.postgres import publish

        with explained():
            return publish(con, chosen(con, names), target, schema)
    path = Path(target).expanduser()
    suffix = path.suffix.lower().removeprefix(".")
    format = (format or (suffix if suffix in _FORMATS else "parquet")).lower()
    if format not in _FORMATS or (suffix in _FORMATS and suffix != format):
        raise ParameterError(f'`format` is "{format}". Choose from {some(_FORMATS)}, to agree with the target.')
    if suffix in ("csv", "parquet"):
        raise ParameterError(
            f"{path} would be a folder, with a file for each view. Give a folder's name, and `format` {suffix}."
        )
    with explained():
        if format == "geojson":
            return geojson.write_geojson(con, chosen(con, names or geojson.MAPPED), path)
        if format == "xlsx":
            return workbook.write_workbook(
                con, chosen(con, names), path if suffix == "xlsx" else path / "quakehouse.xlsx", bool(names)
            )
        return flat_files.write_files(con, chosen(con, names), path, format)
