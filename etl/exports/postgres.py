"""Publishes views as tables of PostgreSQL, in one transaction.

A table that is already there is emptied and refilled, never dropped, so grants and dependent views
stay. Readers see the old rows until the commit. No message holds the URL, which may hold a password.
"""

from io import BytesIO
from typing import Any

import sqlalchemy
from pyarrow import csv

from quakehouse.etl.exports.views import PLAIN_TYPES, Exported
from quakehouse.schema.database.tables import Connection, quote_name
from quakehouse.schema.errors import MissingExtraError, ServiceError
from quakehouse.schema.messages import count, first_line, log, some

_LEDGER = "quakehouse_published"
_LOCK = 7_175_616_165  # any number, the same for every publisher
_BATCH_ROWS = 50_000


def _url(target: str) -> sqlalchemy.URL:
    try:
        url = sqlalchemy.make_url(target)
    except (sqlalchemy.exc.ArgumentError, ValueError):
        url = None
    if url is None or "@" in f"{url.host}{url.database}":
        raise ServiceError(
            "The URL cannot be read. Give postgresql://USER@HOST:PORT/DATABASE, with the password in PGPASSWORD."
        )
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise ServiceError("Only PostgreSQL can be published to. Give a postgresql:// URL, or export to a folder.")
    return url.set(drivername="postgresql+psycopg")


def _shape(cursor: Any, table: str, view: Exported) -> None:
    """Give the table the view's columns and comments."""
    from psycopg.sql import quote

    declared = ", ".join(f"{quote_name(own.name)} {PLAIN_TYPES[own.type]}" for own in view.columns)
    cursor.execute(f"create table if not exists {table} ({declared})")
    query = "select attname, format_type(atttypid, atttypmod) from pg_attribute where attrelid = %s::regclass and not attisdropped"
    have = dict(cursor.execute(query, [table]).fetchall())
    statements = [f"delete from {table}", f"comment on table {table} is {quote(view.comment, cursor)}"]
    for own in view.columns:
        name, kind = quote_name(own.name), PLAIN_TYPES[own.type]
        if own.name not in have:
            statements.append(f"alter table {table} add column {name} {kind}")
        elif have[own.name] != kind:
            statements.append(f"alter table {table} alter column {name} type {kind} using null")
        statements.append(f"comment on column {table}.{name} is {quote(own.comment, cursor)}")
    cursor.execute(";".join(statements))


def _fill(cursor: Any, table: str, view: Exported, con: Connection) -> int:
    n_rows, names = 0, ", ".join(quote_name(own.name) for own in view.columns)
    with cursor.copy(f"copy {table} ({names}) from stdin (format csv, encoding 'UTF8')") as copy:
        for batch in con.execute(view.query()).to_arrow_reader(_BATCH_ROWS):
            csv.write_csv(batch, text := BytesIO(), csv.WriteOptions(include_header=False))
            copy.write(text.getvalue())
            n_rows += batch.num_rows
    return n_rows


def _publish(cursor: Any, con: Connection, views: list[Exported], schema: str | None) -> tuple[str, int]:
    cursor.execute(f"select pg_advisory_xact_lock({_LOCK}); set local lock_timeout = '60s'")
    schema = schema or cursor.execute("select current_schema()").fetchone()[0] or "public"
    if not cursor.execute("select 1 from pg_namespace where nspname = %s", [schema]).fetchall():
        cursor.execute(f"create schema {quote_name(schema)}")
    cursor.execute(f"set local search_path = {quote_name(schema)}")
    cursor.execute(
        f"create table if not exists {_LEDGER} (table_name text primary key, n_rows bigint, published_at timestamptz)"
    )
    foreign = cursor.execute(
        f"""select relname from pg_class where relnamespace = %s::regnamespace and relname = any(%s)
            and relname not in (select table_name from {_LEDGER}) order by 1""",
        [quote_name(schema), [view.name for view in views]],
    ).fetchall()
    if foreign:
        raise ServiceError(
            f"Schema {schema} has {some(name for (name,) in foreign)}, which Quakehouse did not publish. Give another `schema`. Nothing was changed."
        )
    total = 0
    for view in views:
        table = f"{quote_name(schema)}.{quote_name(view.name)}"
        _shape(cursor, table, view)
        total += (n_rows := _fill(cursor, table, view, con))
        if n_rows > _BATCH_ROWS:
            log.info(f"Copied {view.name}: {n_rows:,} rows")
        cursor.execute(
            f"""insert into {_LEDGER} values (%s, %s, now())
                on conflict (table_name) do update set n_rows = excluded.n_rows, published_at = now()""",
            [view.name, n_rows],
        )
    return schema, total


def publish(con: Connection, views: list[Exported], target: str, schema: str | None) -> str:
    url = _url(target)
    try:
        import psycopg
    except ImportError:
        raise MissingExtraError("Publishing needs the postgres extra: pip install '.[postgres]'.") from None
    settings = {} if "connect_timeout" in url.query else {"connect_timeout": 20}
    try:
        with sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=settings).begin() as connection:
            schema, total = _publish(connection.connection.cursor(), con, views, schema)
    except (sqlalchemy.exc.SQLAlchemyError, psycopg.Error) as error:
        cause = first_line(getattr(error, "orig", None) or error)
        for secret in filter(None, (url.password, *url.normalized_query.get("password", ()))):
            cause = cause.replace(secret, "***")
        raise ServiceError(f"PostgreSQL: {cause}. Nothing was changed there. Check the URL and your rights.") from None
    return f"Published {count(len(views), 'view')} ({count(total, 'row')}) to schema {schema} of {url.database or 'the database'}."
