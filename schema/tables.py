"""Small helpers for reading and writing the tables in schema `store`."""

from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

Connection = DuckDBPyConnection


def quote_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def quote_text(text: str) -> str:
    """A string literal, for the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def script(file: Path) -> str:
    """A file of SQL, in which {data} stands for the folder of published tables."""
    folder = Path(__file__).parents[1].joinpath("data").as_posix()
    return file.read_text(encoding="utf-8").replace("{data}", quote_text(folder)[1:-1])


def scalar(con: Connection, query: str, *parameters: object) -> Any:
    """The first value of the first row, or None when there is no row."""
    rows = con.execute(query, parameters).fetchall()
    return rows[0][0] if rows else None


def column(con: Connection, query: str, *parameters: object) -> list[Any]:
    return [row[0] for row in con.execute(query, parameters).fetchall()]


def frame(con: Connection, query: str, *parameters: object) -> Any:
    """A query's rows as a pandas DataFrame."""
    return con.execute(query, parameters).df()


def insert(con: Connection, table: str, rows: Any, **constants: object) -> None:
    """Append a DataFrame or Arrow table by column name, with constant columns added."""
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


def replace(con: Connection, table: str, query: str) -> None:
    """Refill a derived table from a query."""
    con.execute(f"delete from store.{quote_name(table)}")
    con.execute(f"insert into store.{quote_name(table)} by name {query}")


def meta(con: Connection, key: str) -> str | None:
    # Binding a parameter would make DuckDB import pandas, which a plain query should not wait for.
    return scalar(con, f"select value from store.meta where key = {quote_text(key)}")


def set_meta(con: Connection, key: str, value: object) -> None:
    con.execute("delete from store.meta where key = ?", [key])
    con.execute("insert into store.meta values (?, ?)", [key, str(value)])


def tables_with(con: Connection, name: str) -> list[str]:
    """The program's own tables that have a column of this name. Users' tables are never listed."""
    own = (meta(con, "tables") or "").split()
    found = column(
        con,
        """select table_name from duckdb_columns()
           where database_name = current_database() and schema_name = 'store' and column_name = ?
           order by table_name""",
        name,
    )
    return [table for table in found if table in own]


def delete_owned(con: Connection, owner: str, value: object) -> None:
    """Delete every row that belongs to one study (`study`) or one load (`load_id`)."""
    for table in tables_with(con, owner):
        con.execute(f"delete from store.{quote_name(table)} where {quote_name(owner)} = ?", [value])
