"""Small helpers for reading and writing the tables in schema `store`."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from duckdb import DuckDBPyConnection

from quakehouse.schema.published import published_path

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

Connection = DuckDBPyConnection

# The kinds of load that merge into one archive. Every other kind is a named set.
ARCHIVE_KINDS = ("flatfile", "stations", "waveforms", "noise", "correction")
# Their load_id is that of the last load to speak of a row. The merge keeps them up to date, so no load owns them.
MERGED_TABLES = ("events", "stations", "records")
ARCHIVE_RULES_KEY = "archive_rules"  # in store.meta: the version of the rules by which the archive was merged
_PUBLISHED_FILE = re.compile(r"'\{data\}/([\w.]+)'")


def quote_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def quote_text(text: str) -> str:
    """A string literal, for the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def published_files(file: Path) -> list[Path]:
    """The published tables that a file of SQL reads."""
    return [published_path(name) for name in _PUBLISHED_FILE.findall(file.read_text(encoding="utf-8"))]


def script(file: Path) -> str:
    """A file of SQL, in which '{data}/NAME' stands for the path of a published table."""
    text = file.read_text(encoding="utf-8")
    return _PUBLISHED_FILE.sub(lambda found: quote_text(published_path(found[1]).as_posix()), text)


def scalar(con: Connection, query: str, *parameters: object) -> Any:
    """The first value of the first row, or None when there is no row."""
    rows = con.execute(query, parameters).fetchall()
    return rows[0][0] if rows else None


def column(con: Connection, query: str, *parameters: object) -> list[Any]:
    """The first value of each row."""
    return [row[0] for row in con.execute(query, parameters).fetchall()]


def frame(con: Connection, query: str, *parameters: object) -> "pd.DataFrame":
    return con.execute(query, parameters).df()


def insert(con: Connection, table: str, rows: "pd.DataFrame | pa.Table", **constants: object) -> None:
    """Append rows by column name, with constant columns added."""
    if not len(rows):
        return
    extra = "".join(f", ? as {quote_name(name)}" for name in constants)
    con.register("_rows", rows)
    try:
        con.execute(
            f"insert into store.{quote_name(table)} by name select *{extra} from _rows",
            list(constants.values()),
        )
    finally:
        con.unregister("_rows")


def insert_row(con: Connection, table: str, **values: object) -> None:
    names, places = ", ".join(map(quote_name, values)), ", ".join("?" * len(values))
    con.execute(f"insert into store.{quote_name(table)} ({names}) values ({places})", list(values.values()))


def replace(con: Connection, table: str, query: str) -> None:
    """Refill a derived table from a query."""
    con.execute(f"delete from store.{quote_name(table)}")
    con.execute(f"insert into store.{quote_name(table)} by name {query}")


def temporary(con: Connection, name: str, columns: str, rows: Sequence[Sequence[object]]) -> None:
    """A temporary table of these rows. `columns` are as in SQL, with their types."""
    import pyarrow as pa

    con.execute(f"create or replace temp table {name} ({columns})")
    if rows:
        by_column = list(zip(*rows, strict=True))
        con.register("_rows", pa.table(by_column, names=[f"c{number}" for number in range(len(by_column))]))
        con.execute(f"insert into {name} from _rows")
        con.unregister("_rows")


def synchronise(con: Connection, table: str, query: str, where: str = "true") -> None:
    """Make the rows of a derived table that meet a condition equal a query's, and write only those that differ."""
    con.execute(f"create or replace temp table _wanted as {query}")
    names = [quote_name(name) for name in column(con, "describe _wanted")]
    is_same = " and ".join(f"held.{name} is not distinct from _wanted.{name}" for name in names)
    con.execute(
        f"""delete from store.{table} as held where {where} and not exists (from _wanted where {is_same});
            insert into store.{table} by name
            from _wanted anti join (from store.{table} where {where}) as held on {is_same} order by all"""
    )


@contextmanager
def small_cache(con: Connection, megabytes: int = 400) -> Iterator[None]:
    """While rows stream in. DuckDB would otherwise keep all that it reads and writes in memory."""
    con.execute(f"set memory_limit = '{megabytes}MB'")
    yield
    con.execute("reset memory_limit")


def meta(con: Connection, key: str) -> str | None:
    # Binding a parameter would make DuckDB import pandas, which a plain query should not wait for.
    return scalar(con, f"select value from store.meta where key = {quote_text(key)}")


def set_meta(con: Connection, key: str, value: object) -> None:
    con.execute("delete from store.meta where key = ?", [key])
    insert_row(con, "meta", key=key, value=str(value))


def own_tables(con: Connection) -> list[str]:
    """The tables that the migrations made. Users' tables are never listed."""
    return (meta(con, "tables") or "").split()


def tables_with(con: Connection, name: str) -> list[str]:
    """The program's own tables that have a column of this name."""
    found = column(
        con,
        """select table_name from duckdb_columns()
           where database_name = current_database() and schema_name = 'store' and column_name = ?
           order by table_name""",
        name,
    )
    own = own_tables(con)
    return [table for table in found if table in own]


def delete_owned(con: Connection, owner: str, *values: str | int) -> None:
    """Delete every row that belongs to these studies (`owner` is study) or loads (`owner` is load_id)."""
    literals = ", ".join(quote_text(value) if isinstance(value, str) else str(value) for value in values)
    tables = [table for table in tables_with(con, owner) if table not in MERGED_TABLES]
    con.execute(";".join(f"delete from store.{quote_name(table)} where {owner} in ({literals})" for table in tables))


def forget_merged(con: Connection) -> None:
    """Let the next merge rebuild every row."""
    con.execute(
        """delete from store.merge_signatures;
           insert into store.merge_signatures
           select 'event', event_id, 0 from store.events union select 'station', station_id, 0 from store.stations
           union select 'record', record_id, 0 from store.records union select entity, key, 0 from store.revisions"""
    )
