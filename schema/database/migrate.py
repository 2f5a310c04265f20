"""Format versions. Version N is the result of running migrations/001 to N in order.

A released migration is never edited: a change of tables is a new file.
"""

from pathlib import Path

from quakehouse.schema.database.tables import Connection, column, meta, scalar, script, set_meta
from quakehouse.schema.errors import WarehouseError

MIGRATIONS = sorted((Path(__file__).parents[1] / "migrations").glob("[0-9]*.sql"))
FORMAT_VERSION = len(MIGRATIONS)
_STORE_TABLES = (
    "select table_name from duckdb_tables() where database_name = current_database() and schema_name = 'store'"
)


def format_version(con: Connection, path: Path) -> int:
    """The file's format version, 0 for a DuckDB file that is no warehouse. A newer one is refused."""
    if not scalar(con, f"{_STORE_TABLES} and table_name = 'meta'"):
        return 0
    version = int(meta(con, "format_version") or 0)
    if version > FORMAT_VERSION:
        raise WarehouseError(
            f"{path} has format version {version}, and this Quakehouse knows versions up to "
            f"{FORMAT_VERSION}. Upgrade Quakehouse. The file was not changed."
        )
    return version


def migrate(con: Connection, version: int, target: int = FORMAT_VERSION) -> None:
    """Run the migrations after `version`, and note which tables they made."""
    if version >= target:
        return
    own = set((meta(con, "tables") or "").split()) if version else set()
    foreign = set(column(con, _STORE_TABLES)) - own
    for file in MIGRATIONS[version:target]:
        # Not in one transaction, where DuckDB cannot alter a table that it has just changed. The file is a copy.
        con.execute(script(file))
    set_meta(con, "tables", " ".join(sorted(set(column(con, _STORE_TABLES)) - foreign)))
    set_meta(con, "format_version", target)
