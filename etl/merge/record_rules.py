"""What belongs together in a record: a spectrum with its filter corners, and distances with their hypocentre."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from quakehouse.etl.merge.resolving import State
from quakehouse.etl.merge.statements import FLATFILE_PRECEDENCE, WITHDRAWN, Geometry, Statement
from quakehouse.schema.units import known_distance_km

_CORNERS = tuple(f"{component}_{kind}_hz" for component in ("h1", "h2", "vertical") for kind in ("highpass", "lowpass"))
_OF_ONE_PROCESSING = (*_CORNERS, "processing", "quality_class")
_ROUNDED_CORNER = 0.02  # as a share
DISTANCES = ("epicentral_km", "hypocentral_km", "rjb_km", "rrup_km")
_FINITE_FAULT = ("rjb_km", "rrup_km")
_WITH_DEPTH = ("hypocentral_km", "rrup_km")
_MOVED_KM = 1.0
# A distance to the fault is worth more than one to the epicentre, so it survives a move that is small beside it.
_MOVED_SHARE = 0.05


@dataclass(frozen=True)
class RecordRules:
    disagreements: set[tuple[int, int]]  # pairs of motions that differ in a value that both have, in both orders

    def is_reprocessing(self, older: Statement, newer: Statement) -> bool:
        """Whether two statements' motions cannot come from one processing."""
        if "motion_id" not in older.values or "motion_id" not in newer.values:
            return False
        if (older.values["motion_id"], newer.values["motion_id"]) in self.disagreements:
            return True
        return State(older.values).is_changed_by(newer, _CORNERS, share=_ROUNDED_CORNER)

    def outdated(self, state: State, statement: Statement) -> Iterator[str]:
        if statement.is_correction:
            return
        if statement.precedence == FLATFILE_PRECEDENCE:
            yield WITHDRAWN  # a download that lists it again brings it back
        if state.is_changed_by(statement, DISTANCES, _MOVED_KM, _MOVED_SHARE):
            yield from DISTANCES
        for name in _OF_ONE_PROCESSING:
            if name in state.sources and self.is_reprocessing(state.sources[name], statement):
                yield name

    def fates(self, statements: list[Statement]) -> list[tuple[Statement, Statement | None]]:
        """Each statement that has motions, from the lowest rank up, with the first that replaced them whole."""
        offers = sorted((one for one in statements if "motion_id" in one.values), key=lambda one: one.rank)
        return [
            (offer, next((later for later in offers[number + 1 :] if self.is_reprocessing(offer, later)), None))
            for number, offer in enumerate(offers)
        ]


def anchored(statements: list[Statement]) -> list[Statement]:
    """A file that moves an event but repeats its epicentral distance to the digit has not revised its distances."""
    kept: list[Statement] = []
    first_with: dict[tuple[float | None, ...], Geometry | None] = {}
    for statement in statements:
        distances = tuple(statement.values.get(name) for name in DISTANCES)
        if "epicentral_km" in statement.values and not statement.is_correction:
            statement = replace(statement, geometry=first_with.setdefault(distances, statement.geometry))
        kept.append(statement)
    return kept


def _epicentral_km(at: Geometry) -> float | None:
    return known_distance_km(at.event_longitude, at.event_latitude, at.station_longitude, at.station_latitude)


def _is_left_behind(name: str, stated_km: float, given_for: Geometry, now: Geometry) -> bool:
    given_for = Geometry(*(today if then is None else then for then, today in zip(given_for, now, strict=True)))
    then_km, now_km = _epicentral_km(given_for), _epicentral_km(now)
    if then_km is None or now_km is None:
        return False
    if name == "epicentral_km" and abs(stated_km - now_km) <= _MOVED_KM:
        return False
    if name in _WITH_DEPTH:
        then_km, now_km = (
            math.hypot(then_km, given_for.depth_km or 0),
            math.hypot(now_km, now.depth_km or given_for.depth_km or 0),
        )
    tolerance_km = max(_MOVED_KM, _MOVED_SHARE * stated_km) if name in _FINITE_FAULT else _MOVED_KM
    return abs(now_km - then_km) > tolerance_km


def distances_left_behind(state: State, now: Geometry) -> list[str]:
    """The distances that were given for other positions than today's."""
    left = []
    for name in DISTANCES:
        given_for = state.sources[name].geometry if name in state.sources else None
        if given_for is not None and given_for != now and _is_left_behind(name, state.values[name], given_for, now):
            left.append(name)
    return left
