"""Opens the warehouse file."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from quakehouse.schema.database import install, lock
from quakehouse.schema.database.migrate import FORMAT_VERSION, format_version
from quakehouse.schema.database.tables import Connection, meta, quote_name, quote_text
from quakehouse.schema.errors import WarehouseError
from quakehouse.schema.messages import first_line, log

CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "storage_compatibility_version": "v1.0.0",
    "autoinstall_known_extensions": False,
}
RELEASE_KEY = "release"  # in store.meta: the release that last judged which studies are stale


class NotWritableError(WarehouseError):
    """The system refused to copy or replace the warehouse file."""


def _catalog_name(path: Path) -> str:
    """The name that DuckDB gives the database in this file."""
    name = path.name.lstrip(".").split(".")[0]
    return f"{name}_db" if name.lower() in ("main", "temp", "system", "memory") else name


def check_path(path: Path, must_exist: bool) -> None:
    if _catalog_name(path).lower() == "store":
        raise WarehouseError(f'{path}: the name clashes with the schema "store". Choose another file name.')
    if path.is_dir():
        raise WarehouseError(f"{path} is a folder. Give the warehouse file, such as {path}/quakehouse.duckdb.")
    if must_exist and not path.exists():
        raise WarehouseError(f"There is no warehouse at {path}. Make one with `load()`, or give the path of yours.")


def _cannot_open(path: Path, error: duckdb.Error) -> WarehouseError:
    if any(sign in str(error).lower() for sign in ("lock", "conflict", "being used")):
        return WarehouseError(
            f"Another program holds {path} for writing. Close it there, or open it read-only, and try again."
        )
    return WarehouseError(f"{path} cannot be opened as a warehouse: {first_line(error)}.")


def attach(path: Path, mode: str = "read_only") -> Connection:
    """A connection to the file as it is now, whatever its format."""
    # duckdb.connect(path) would return this process's cached instance, which may be a replaced file.
    con = duckdb.connect(config=CONFIG)
    name = quote_name(_catalog_name(path))
    try:
        con.execute(f"attach {quote_text(str(path))} as {name} (type duckdb, {mode})")
        con.execute(f"use {name}; set enable_progress_bar = false")
    except duckdb.Error as error:
        con.close()
        raise _cannot_open(path, error) from None
    return con


@contextmanager
def reading(path: Path, release: str, upgrade: Callable[[Path], object]) -> Iterator[Connection]:
    """A read-only connection, with the tables and views of this release.

    A file that another release wrote is first passed to `upgrade`. If it cannot be written, a temporary
    copy is upgraded and read in its place.
    """
    lock.sweep(path.resolve())
    check_path(path, must_exist=True)
    with attach(path) as con:
        version = format_version(con, path)
        if version == FORMAT_VERSION and meta(con, RELEASE_KEY) == release and install.has_current_digest(con):
            yield con
            return
    if version == 0:
        raise WarehouseError(f"{path} is a DuckDB file but not a warehouse. Check the path.")
    try:
        upgrade(path)
    except NotWritableError:
        log.warning(f"{path} is from another release and cannot be written, so an upgraded copy is read.")
    else:
        with attach(path) as con:
            yield con
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copyfile(path, Path(folder) / path.name))
        upgrade(copy)
        with attach(copy) as con:
            yield con
