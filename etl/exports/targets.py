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
_DEFAULT_FORMAT = "parquet"
_DEFAULT_WORKBOOK = "quakehouse.xlsx"
_URL = re.compile(
    r"://"
    r"|^postgres\S*:"  # without its slashes
    r"|^[^\\]{2,}:[^\\]*@",  # user:password@host, but no Windows path
    re.IGNORECASE,
)


def is_url(target: str) -> bool:
    """A mistyped URL counts too, or its password would become the name of a folder."""
    return bool(_URL.search(target))


def _file_format(path: Path, given: str | None) -> str:
    """The format that is given, else the one that the target's name shows, else the default."""
    suffix = path.suffix.lower().removeprefix(".")
    shown = suffix if suffix in _FORMATS else None
    format = (given or shown or _DEFAULT_FORMAT).lower()
    if format not in _FORMATS or shown not in (None, format):
        raise ParameterError(f'`format` is "{format}". Choose from {some(_FORMATS)}, to agree with the target.')
    if shown in ("csv", "parquet"):
        raise ParameterError(
            f'{path} would be a folder, with a file for each view. Give a folder\'s name, and `format="{shown}"`.',
            parameter="target",
        )
    return format


def _write(con: Connection, path: Path, names: Sequence[str], format: str) -> str:
    if format == "geojson":
        return geojson.write_geojson(con, chosen(con, names or geojson.MAPPED), path)
    if format == "xlsx":
        file = path if path.suffix.lower() == ".xlsx" else path / _DEFAULT_WORKBOOK
        return workbook.write_workbook(con, chosen(con, names), file, are_named=bool(names))
    return flat_files.write_files(con, chosen(con, names), path, format)


def export_views(con: Connection, target: str, names: Sequence[str], format: str | None, schema: str | None) -> str:
    """Write the named views, or else all, to files or to PostgreSQL. Returns a line that says what was written."""
    if is_url(target):
        if format:
            raise ParameterError("`format` is for files, and the target is a URL. Leave it out.")
        from quakehouse.etl.exports.postgres import publish

        with explained():
            return publish(con, chosen(con, names), target, schema)
    if schema:
        raise ParameterError("`schema` is for PostgreSQL, and the target is no URL. Leave it out.")
    path = Path(target).expanduser()
    with explained():
        return _write(con, path, names, _file_format(path, format))
