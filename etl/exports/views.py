"""Which views an export takes, and their columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from quakehouse.schema.catalog import public_views
from quakehouse.schema.database.tables import Connection, column, quote_name
from quakehouse.schema.errors import UnknownNameError
from quakehouse.schema.messages import log, some

# DuckDB's types that every target has, with PostgreSQL's names.
PLAIN_TYPES = {
    "VARCHAR": "text",
    "BOOLEAN": "boolean",
    "INTEGER": "integer",
    "BIGINT": "bigint",
    "DOUBLE": "double precision",
    "DATE": "date",
    "TIMESTAMP": "timestamp without time zone",
}
_EXPORTED_AS_DOUBLE = ("FLOAT", "DECIMAL", "HUGEINT", "UBIGINT")
_EXPORTED_AS_BIGINT = ("TINYINT", "SMALLINT", "UTINYINT", "USMALLINT", "UINTEGER")
_IN_MAIN = "database_name = current_database() and schema_name = 'main'"


@dataclass(frozen=True, kw_only=True)
class Column:
    name: str
    type: str  # one of PLAIN_TYPES
    comment: str | None

    def plain_sql(self) -> str:
        """The column's value in its plain type."""
        return f"{quote_name(self.name)}::{self.type}"


@dataclass(frozen=True, kw_only=True)
class Exported:
    """A view, or a user's own table."""

    name: str
    comment: str | None
    columns: list[Column]

    @property
    def path(self) -> str:
        return f"main.{quote_name(self.name)}"

    @property
    def column_names(self) -> list[str]:
        return [own.name for own in self.columns]

    def query(self, value_sql: Callable[[Column], str] = Column.plain_sql) -> str:
        """A query for all rows, in which `value_sql` spells each column's value."""
        selected = ", ".join(f"{value_sql(own)} as {quote_name(own.name)}" for own in self.columns)
        return f"select {selected} from {self.path}"


def _plain_type(duckdb_type: str) -> str:
    """Numbers are widened to a plain type. Whatever else is not plain, such as a list, becomes text."""
    if duckdb_type in PLAIN_TYPES:
        return duckdb_type
    if duckdb_type.endswith("]"):
        return "VARCHAR"
    family = duckdb_type.partition("(")[0]  # DECIMAL of DECIMAL(3,1)
    if family in _EXPORTED_AS_DOUBLE:
        return "DOUBLE"
    return "BIGINT" if family in _EXPORTED_AS_BIGINT else "VARCHAR"


def _comments_by_name(con: Connection) -> dict[str, str | None]:
    query = f"""select view_name, comment from duckdb_views() where {_IN_MAIN} and not internal
                union all select table_name, comment from duckdb_tables() where {_IN_MAIN}"""
    return dict(con.execute(query).fetchall())


def _columns_by_name(con: Connection) -> dict[str, list[Column]]:
    query = f"""select table_name, column_name, data_type, comment from duckdb_columns()
                where {_IN_MAIN} order by column_index"""
    columns: dict[str, list[Column]] = {}
    for view, name, duckdb_type, comment in con.execute(query).fetchall():
        columns.setdefault(view, []).append(Column(name=name, type=_plain_type(duckdb_type), comment=comment))
    return columns


def chosen(con: Connection, names: Sequence[str]) -> list[Exported]:
    """The named views or tables of schema main, users' own too, or else all of Quakehouse's views."""
    comments = _comments_by_name(con)
    own_spelling = {name.lower(): name for name in comments}
    if unknown := [name for name in names if name.lower() not in own_spelling]:
        raise UnknownNameError(
            f"There is no view {some(unknown)}. The view data_dictionary lists them.", parameter="views"
        )
    if stale := column(con, "select study from store.studies where is_stale order by 1"):
        log.warning(f"Stale, and exported as they stand: {some(stale)}. `refresh()` reruns them.")
    columns = _columns_by_name(con)
    wanted = dict.fromkeys(own_spelling[name.lower()] for name in names or public_views())
    return [Exported(name=name, comment=comments[name], columns=columns[name]) for name in wanted]
