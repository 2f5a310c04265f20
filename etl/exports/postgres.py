"""Publishes views as tables of PostgreSQL, in one transaction.

A table that is already there is emptied and refilled, never dropped, so grants and dependent views
stay. Readers see the old rows until the commit. No message holds the URL, which may hold a password.
"""

from io import BytesIO
from typing import TYPE_CHECKING, cast

import sqlalchemy
from pyarrow import csv

from quakehouse.etl.exports.views import PLAIN_TYPES, Exported
from quakehouse.schema.database.tables import Connection, quote_name
from quakehouse.schema.errors import MissingExtraError, ParameterError, ServiceError
from quakehouse.schema.messages import count, first_line, some
from quakehouse.schema.progress import track

if TYPE_CHECKING:
    from psycopg import Cursor

_LEDGER = "quakehouse_published"  # lists the tables that are ours to overwrite
_LOCK = 7_175_616_165  # any number, the same for every publisher
_LOCK_TIMEOUT = "60s"
_CONNECT_TIMEOUT_S = 20
_BATCH_ROWS = 50_000


def _url(target: str) -> sqlalchemy.URL:
    unreadable = ParameterError(
        "The URL cannot be read. Give postgresql://USER@HOST:PORT/DATABASE, with the password in PGPASSWORD.",
        parameter="target",
    )
    try:
        url = sqlalchemy.make_url(target)
    except (sqlalchemy.exc.ArgumentError, ValueError):
        raise unreadable from None
    if "@" in f"{url.host}{url.database}":  # the rest of a password with an @, which the server's error would show
        raise unreadable
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise ParameterError(
            "Only PostgreSQL can be published to. Give a postgresql:// URL, or export to a folder.", parameter="target"
        )
    return url.set(drivername="postgresql+psycopg")


def _without_passwords(text: str, url: sqlalchemy.URL) -> str:
    for password in (url.password, *url.normalized_query.get("password", ())):
        if password:
            text = text.replace(password, "***")
    return text


def _enter_schema(cursor: "Cursor", given: str | None) -> str:
    """Make the given schema, or else the connection's, the only one searched. Returns its name."""
    ((current,),) = cursor.execute("select current_schema()").fetchall()
    schema = given or current or "public"
    # "if not exists" would need the right to create schemas, even for one that is there.
    if not cursor.execute("select 1 from pg_namespace where nspname = %s", [schema]).fetchall():
        cursor.execute(f"create schema {quote_name(schema)}")
    cursor.execute(f"set local search_path = {quote_name(schema)}")
    return schema


def _refuse_others_tables(cursor: "Cursor", schema: str, views: list[Exported]) -> None:
    query = f"""select relname from pg_class
                where relnamespace = %s::regnamespace and relname = any(%s)
                  and relname not in (select table_name from {_LEDGER})
                order by 1"""
    rows = cursor.execute(query, [quote_name(schema), [view.name for view in views]]).fetchall()
    if rows:
        raise ServiceError(
            f"Schema {schema} has {some(name for (name,) in rows)}, which Quakehouse did not publish. "
            "Give another `schema`. Nothing was changed."
        )


def _prepare_table(cursor: "Cursor", table: str, view: Exported) -> None:
    """Leave the table empty, with the view's columns and comments."""
    from psycopg.sql import quote

    declared = ", ".join(f"{quote_name(column.name)} {PLAIN_TYPES[column.type]}" for column in view.columns)
    cursor.execute(f"create table if not exists {table} ({declared})")
    query = """select attname, format_type(atttypid, atttypmod) from pg_attribute
               where attrelid = %s::regclass and not attisdropped"""
    present_types: dict[str, str] = dict(cursor.execute(query, [table]).fetchall())
    # "truncate" is quicker than "delete", but would lock readers out until the commit.
    statements = [f"delete from {table}", f"comment on table {table} is {quote(view.comment, cursor)}"]
    for column in view.columns:
        name, wanted_type = quote_name(column.name), PLAIN_TYPES[column.type]
        if column.name not in present_types:
            statements.append(f"alter table {table} add column {name} {wanted_type}")
        elif present_types[column.name] != wanted_type:
            # A change of type would rewrite the table, and a reader in an older snapshot would then see no rows.
            statements.append(f"alter table {table} drop column {name}, add column {name} {wanted_type}")
        statements.append(f"comment on column {table}.{name} is {quote(column.comment, cursor)}")
    cursor.execute(";".join(statements))


def _fill_table(cursor: "Cursor", table: str, view: Exported, con: Connection) -> int:
    """Returns the number of rows."""
    names = ", ".join(map(quote_name, view.column_names))
    n_rows = 0
    with cursor.copy(f"copy {table} ({names}) from stdin (format csv, encoding 'UTF8')") as copy:
        for batch in con.execute(view.query()).to_arrow_reader(_BATCH_ROWS):
            text = BytesIO()
            csv.write_csv(batch, text, csv.WriteOptions(include_header=False))
            copy.write(text.getvalue())
            n_rows += batch.num_rows
    return n_rows


def _publish_view(cursor: "Cursor", con: Connection, schema: str, view: Exported) -> int:
    table = f"{quote_name(schema)}.{quote_name(view.name)}"
    _prepare_table(cursor, table, view)
    n_rows = _fill_table(cursor, table, view, con)
    cursor.execute(
        f"""insert into {_LEDGER} values (%s, %s, now())
            on conflict (table_name) do update set n_rows = excluded.n_rows, published_at = now()""",
        [view.name, n_rows],
    )
    return n_rows


def _publish_all(cursor: "Cursor", con: Connection, views: list[Exported], given_schema: str | None) -> str:
    """Returns what was published, and where."""
    cursor.execute(f"select pg_advisory_xact_lock({_LOCK}); set local lock_timeout = '{_LOCK_TIMEOUT}'")
    schema = _enter_schema(cursor, given_schema)
    cursor.execute(
        f"create table if not exists {_LEDGER} (table_name text primary key, n_rows bigint, published_at timestamptz)"
    )
    _refuse_others_tables(cursor, schema, views)
    n_rows = sum(_publish_view(cursor, con, schema, view) for view in track(views, "Publishing views"))
    return f"{count(len(views), 'view')} ({count(n_rows, 'row')}) to schema {schema}"


def publish(con: Connection, views: list[Exported], target: str, schema: str | None) -> str:
    """Copy the views to the database at the URL `target`. Returns a line that says what was published."""
    url = _url(target)
    try:
        import psycopg
    except ImportError:
        raise MissingExtraError("Publishing needs the postgres extra: pip install '.[postgres]'.") from None
    settings = {} if "connect_timeout" in url.query else {"connect_timeout": _CONNECT_TIMEOUT_S}
    try:
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=settings)
        with engine.begin() as transaction:
            cursor = cast("Cursor", transaction.connection.cursor())
            published = _publish_all(cursor, con, views, schema)
    except (sqlalchemy.exc.SQLAlchemyError, psycopg.Error) as error:
        drivers_error = getattr(error, "orig", None) or error
        cause = _without_passwords(first_line(drivers_error), url)
        raise ServiceError(f"PostgreSQL: {cause}. Nothing was changed there. Check the URL and your rights.") from None
    return f"Published {published} of {url.database or 'the database'}."
