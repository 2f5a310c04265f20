"""A user's SQL that may change the warehouse."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import duckdb

from quakehouse.schema.catalog import views
from quakehouse.schema.database.install import install_views
from quakehouse.schema.database.query import USE_CORRECT, explained
from quakehouse.schema.database.swap import Write
from quakehouse.schema.database.tables import MERGED_TABLES, Connection, column, forget_merged, quote_name, scalar
from quakehouse.schema.errors import QueryError
from quakehouse.schema.messages import log

_REBUILT_TABLES = (*MERGED_TABLES, "event_claims", "station_claims", "record_claims", "aliases", "record_doubts")


def may_touch_store(query: str) -> bool:
    """Whether the query could reach the program's own tables. They can only be reached by their schema's name."""
    return "store" in query.lower()


def _may_touch_views(query: str) -> bool:
    words = set(re.findall(r"\w+", query.lower()))
    return bool(words & {"create", "drop", "alter", "comment"}) and (
        may_touch_store(query) or bool(words & {"macro", "function", *(view.name for view in views())})
    )


def _digest_queries(con: Connection) -> list[str]:
    """For the tables that loads rebuild, by their present columns, so that a new empty column is no change."""
    queries = []
    for table in _REBUILT_TABLES:
        names = ", ".join(map(quote_name, column(con, f"describe store.{table}")))
        queries.append(f"select sum(hash({names})) from store.{table}")
    return queries


def _refuse_open_transaction(cursor: Connection) -> None:
    try:
        cursor.begin()
    except duckdb.TransactionException:
        raise QueryError(
            "The query begins a transaction and never commits it. Nothing was changed. Add commit, or leave out "
            "begin: a write is kept whole or not at all anyway.",
            parameter="query",
        ) from None
    cursor.rollback()


@contextmanager
def editing(write: Write, query: str, parameters: Sequence[Any] | None) -> Iterator[Connection]:
    """Run the query and give its result. Afterwards the views are whole, or the write is discarded as empty."""
    is_empty, con = not write.has_begun, write.writable()
    before = write.footprint()
    digests = {digest: scalar(con, digest) for digest in _digest_queries(con)} if may_touch_store(query) else {}
    with explained():
        with con.cursor() as cursor:
            yield cursor.execute(query, parameters)
            _refuse_open_transaction(cursor)
        if write.footprint() == before:
            log.warning("The query changed nothing in the warehouse.")
            if is_empty:
                write.discard()
        elif _may_touch_views(query):
            install_views(con)
        if any(scalar(con, digest) != was for digest, was in digests.items()):
            forget_merged(con)
            log.warning(
                f"The query changed a table that the next load rebuilds, so the change will not last. {USE_CORRECT}"
            )
