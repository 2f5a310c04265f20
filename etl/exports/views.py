"""Which views an export takes, and their columns."""

from collections.abc import Sequence
from dataclasses import dataclass

from quakehouse.schema.catalog import public_views
from quakehouse.schema.database.tables import Connection, column, quote_name
from quakehouse.schema.errors import ParameterError
from quakehouse.schema.messages import log, some

# DuckDB's types that every target has, with PostgreSQL's names. Any other is exported as text.
PLAIN_TYPES = {
    "VARCHAR": "text",
    "BOOLEAN": "boolean",
    "INTEGER": "integer",
    "BIGINT": "bigint",
    "DOUBLE": "double precision",
    "DATE": "date",
    "TIMESTAMP": "timestamp without time zone",
}
_WIDENED = dict.fromkeys(("FLOAT", "DECIMAL", "HUGEINT", "UBIGINT"), "DOUBLE") | dict.fromkeys(
    ("TINYINT", "SMALLINT", "UTINYINT", "USMALLINT", "UINTEGER"), "BIGINT"
)


@dataclass(frozen=True)
class Column:
    name: str
    type: str  # one of PLAIN_TYPES
    comment: str | None

    @property
    def sql(self) -> str:
        return f"{quote_name(self.name)}::{self.type}"


@dataclass(frozen=True)
class Exported:
    name: str
    comment: str | None
    columns: list[Column]

    @property
    def path(self) -> str:
        return f"main.{quote_name(self.name)}"

    def query(self, expressions: Sequence[str] = ()) -> str:
        pairs = zip(expressions or [own.sql for own in self.columns], self.columns, strict=True)
        return f"select {', '.join(f'{sql} as {quote_name(own.name)}' for sql, own in pairs)} from {self.path}"


def chosen(con: Connection, names: Sequence[str]) -> list[Exported]:
    """The named views or tables of schema main, users' own too, or else all of Quakehouse's views."""
    here = "database_name = current_database() and schema_name = 'main'"
    comments = dict(
        con.execute(
            f"""select view_name, comment from duckdb_views() where {here} and not internal
                union all select table_name, comment from duckdb_tables() where {here}"""
        ).fetchall()
    )
    spelled = {name.lower(): name for name in comments}
    if unknown := [name for name in names if name.lower() not in spelled]:
        raise ParameterError(f"There is no view {some(unknown)}. The view data_dictionary lists them.")
    if stale := column(con, "select study from store.studies where is_stale order by 1"):
        log.warning(f"Stale, and exported as they stand: {some(stale)}. `refresh()` reruns them.")
    columns: dict[str, list[Column]] = {}
    query = (
        f"select table_name, column_name, data_type, comment from duckdb_columns() where {here} order by column_index"
    )
    for table, name, kind, comment in con.execute(query).fetchall():
        plain = (
            kind
            if kind in PLAIN_TYPES
            else "VARCHAR"
            if kind.endswith("]")
            else _WIDENED.get(kind.partition("(")[0], "VARCHAR")
        )
        columns.setdefault(table, []).append(Column(name, plain, comment))
    wanted = dict.fromkeys(spelled[name.lower()] for name in names or public_views())
    return [Exported(name, comments[name], columns[name]) for name in wanted]
