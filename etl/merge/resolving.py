"""From the statements about one key to its values, and to their history.

Statements are heard in the order of their rank, and each overwrites the fields that it gives. An empty cell
erases nothing, but values that belong together are revised together: a rule names those that a statement outdates.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from quakehouse.etl.merge.statements import Statement

_MAGNITUDES = ("emec_mw", "mw", "ml", "ms")
_ANGLES = ("strike_deg", "dip_deg", "rake_deg")
_ROUNDED_MAGNITUDE = 0.005
# A qualifier holds only for the value that it came with: a new Vs30 is not measured because the old one was.
QUALIFIERS = {"vs30_m_s": "vs30_method", "geo_ec8": "geo_map_scale", "hv_shape": "hv_type", "cluster": "within_band"}
_WITHOUT_HISTORY = {"motion_id", "event_id", "station_id"}


@dataclass
class State:
    """The values of one key, each with the statement that gave it last."""

    values: dict[str, Any] = field(default_factory=dict)
    sources: dict[str, Statement] = field(default_factory=dict)

    def is_changed_by(self, statement: Statement, names: Iterable[str], tolerance: float = 0, share: float = 0) -> bool:
        """Whether the statement gives one of these fields another value than it has."""
        for name in names:
            old, new = self.values.get(name), statement.values.get(name)
            if old is None or new is None or old == new:
                continue
            if not (isinstance(old, float) and math.isclose(old, new, rel_tol=share, abs_tol=tolerance)):
                return True
        return False

    def forget(self, names: Iterable[str]) -> None:
        for name in names:
            self.values.pop(name, None)
            self.sources.pop(name, None)


# The fields that a statement outdates, whether it gives them anew or not.
Rule = Callable[[State, Statement], Iterable[str]]


def outdated_of_event(state: State, statement: Statement) -> Iterator[str]:
    if statement.is_correction:
        # A user corrects one magnitude at a time. Only the one that would hide it goes.
        yield from ["emec_mw"] if statement.values.get("mw") is not None else []
        return
    is_first_mw = "mw" in statement.values and "mw" not in state.values
    if is_first_mw or state.is_changed_by(statement, _MAGNITUDES, _ROUNDED_MAGNITUDE):
        yield from ["emec_mw"] if is_first_mw else _MAGNITUDES
    if state.is_changed_by(statement, ["mechanism", *_ANGLES]):
        yield from _ANGLES


def outdated_of_station(state: State, statement: Statement) -> Iterator[str]:
    for name, qualifier in QUALIFIERS.items():
        if name in statement.values and statement.values[name] != state.values.get(name):
            yield qualifier
    if statement.is_correction and "vs30_m_s" in statement.values:
        yield "vs30_slope_m_s"  # which would stand in for an emptied value


def resolve(statements: Iterable[Statement], outdated: Rule) -> State:
    state = State()
    for statement in sorted(statements, key=lambda statement: statement.rank):
        if state.values:
            state.forget(list(outdated(state, statement)))
        state.values |= statement.values
        state.sources |= dict.fromkeys(statement.values, statement)
        if statement.is_correction:
            state.forget([name for name, value in statement.values.items() if value is None])
    return state


def as_text(value: Any) -> str | None:
    """As DuckDB would print it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime) and value.microsecond:
        return str(value).rstrip("0")
    return None if value is None else str(value)


@dataclass(frozen=True)
class Revision:
    field: str
    old_value: str | None
    new_value: str | None
    old_load_id: int | None
    new_load_id: int


def _without_echoes(statements: list[Statement]) -> list[Statement]:
    """The headers of many waveforms say the same of their event and station. The first of a run stands for it."""
    kept = statements[:1]
    for statement in statements[1:]:
        if (statement.precedence, statement.values) != (kept[-1].precedence, kept[-1].values):
            kept.append(statement)
    return kept


def history(statements: list[Statement], outdated: Rule) -> Iterator[Revision]:
    """What each load after the first has changed. An approximate position is no value that a load revises."""
    heard = _without_echoes([statement for statement in statements if statement.precedence >= 0])
    load_ids = sorted({statement.load_id for statement in heard})
    before = None
    for load_id in load_ids if len(load_ids) > 1 else []:
        now = resolve((statement for statement in heard if statement.load_id <= load_id), outdated)
        if before is not None:
            for name in sorted((before.values.keys() | now.values.keys()) - _WITHOUT_HISTORY):
                old, new = before.values.get(name), now.values.get(name)
                if old != new:
                    old_load_id = before.sources[name].load_id if name in before.sources else None
                    yield Revision(name, as_text(old), as_text(new), old_load_id, load_id)
        before = now
