"""Finds events, stations and records by any id that they have had."""

from collections.abc import Iterable

from quakehouse.schema.database.tables import Connection, column, scalar
from quakehouse.schema.errors import AmbiguousNameError, UnknownNameError
from quakehouse.schema.messages import some


def key_of(con: Connection, entity: str, given: str) -> str:
    """Today's id for an old one. Any other text comes back as it is."""
    return scalar(con, "select key from store.aliases where entity = ? and alias = ?", entity, given) or given


def keys_of(con: Connection, entity: str, given: Iterable[str]) -> list[str]:
    return [key_of(con, entity, name) for name in given]


def known_id(con: Connection, entity: str, given: str, parameter: str) -> str:
    """The id or alias that a user means, in any case of letters. A station may be given by its code alone."""
    ids = f"""select {entity}_id as id from store.{entity}s
              union select key from store.merge_signatures where entity = '{entity}'
              union select alias from store.aliases where entity = '{entity}'"""
    queries = [f"from ({ids}) where id = ?", f"from ({ids}) where upper(id) = upper(?) order by id"]
    if entity == "station":
        queries.append(f"from ({ids}) where upper(split_part(split_part(id, '@', 1), '.', -1)) = upper(?) order by id")
    for query in queries:
        found = column(con, query, given.strip())
        keys = sorted(set(keys_of(con, entity, found)))
        if len(keys) > 1:
            raise AmbiguousNameError(f'"{given}" could be {some(keys)}. Give one.', parameter=parameter)
        if found:
            return found[0]
    raise UnknownNameError(f'There is no {entity} "{given}". See the view {entity}s.', parameter=parameter)
