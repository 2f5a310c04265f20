"""Where a newer flatfile disagrees with a station table, which outranks it."""

import math
from collections.abc import Collection, Iterator
from typing import Any

from quakehouse.etl.merge.resolving import QUALIFIERS, State, as_text
from quakehouse.etl.merge.statements import FLATFILE_PRECEDENCE, TABLE_PRECEDENCE, Statement

# By field: the share and the amount by which two numbers may differ and still agree.
_TOLERANCES = {
    "vs30_m_s": (0.05, 0.0),
    "slope_deg": (0.0, 2.0),
    "latitude": (0.0, 0.01),
    "longitude": (0.0, 0.01),
    "housing": (0.0, 0.0),
    "geo_ec8": (0.0, 0.0),
}


def _agree(name: str, one: Any, other: Any) -> bool:
    share, amount = _TOLERANCES[name]
    return math.isclose(one, other, rel_tol=share, abs_tol=amount) if isinstance(one, float) else one == other


def _first_to_say_so(name: str, statements: list[Statement]) -> Statement | None:
    """The flatfile that began to give the field its latest value. A download that repeats a value is no news."""
    first = None
    for statement in statements:
        if statement.precedence != FLATFILE_PRECEDENCE or name not in statement.values:
            continue
        if first is None or not _agree(name, first.values[name], statement.values[name]):
            first = statement
    return first


def conflicts(state: State, statements: list[Statement], builtin_loads: Collection[int]) -> Iterator[dict[str, Any]]:
    """Rows of store.station_conflicts. A builtin table counts as older than any flatfile, whenever it was loaded."""
    for name in _TOLERANCES:
        table = state.sources.get(name)
        if table is None or table.precedence != TABLE_PRECEDENCE:
            continue
        other = _first_to_say_so(name, statements)
        if other is None or _agree(name, table.values[name], other.values[name]):
            continue
        if other.load_id > table.load_id or table.load_id in builtin_loads:
            yield {
                "field": name,
                "value": as_text(table.values[name]),
                "other_value": as_text(other.values[name]),
                "other_qualifier": as_text(other.values.get(QUALIFIERS.get(name, ""))),
                "table_load_id": table.load_id,
                "other_load_id": other.load_id,
            }
