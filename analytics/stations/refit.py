"""Updates a large REML fit of `residual ~ 1 + (1|event) + (1|station)` after a small change of its records.

The exact fit spends nearly all its time on one thing: the variance of each term, which takes the inverse of a
dense matrix. Most of that variance follows from the counts of records around the term. The rest, its excess, comes
from loops in the network of events and stations, and hardly moves when a few records are added. So the excess is
kept from the last exact fit, and everything else is solved anew by conjugate gradients.

Variances here are in units of the residual variance, and a ratio is a grouping's variance over that.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from quakehouse.analytics.ground_motion.reml import Effects, Fit
from quakehouse.schema.units import Floats, Ints

_MOST_STEPS = 8
_RATIO_TOLERANCE = 2e-5  # on the square roots of the ratios
_LARGEST_MOVE = 0.05  # of a ratio, as a share. Beyond it the excess is not trusted.
_SOLVER_TOLERANCE = 1e-7
_MOST_SOLVER_STEPS = 500


class Design:
    """The events and stations of the records that have a value at one ordinate."""

    def __init__(self, events: Ints, stations: Ints, n_events: int, n_stations: int) -> None:
        self.events, self.stations = events, stations
        self.event_counts = np.bincount(events, minlength=n_events)
        self.station_counts = np.bincount(stations, minlength=n_stations)
        self.by_event = sparse.csr_array((np.ones(len(events)), (events, stations)), shape=(n_events, n_stations))
        self.by_station = self.by_event.T.tocsr()

    def own_variances(self, ratios: Floats) -> tuple[Floats, Floats]:
        """Of the event and the station terms, if those of the other grouping were known."""
        return 1 / (1 / ratios[0] + self.event_counts), 1 / (1 / ratios[1] + self.station_counts)

    def local_variances(self, ratios: Floats) -> tuple[Floats, Floats]:
        """The same, with the uncertainty of each term's direct neighbours."""
        of_events, of_stations = self.own_variances(ratios)
        return 1 / (1 / of_events - self.by_event @ of_stations), 1 / (1 / of_stations - self.by_station @ of_events)

    def terms(self, ratios: Floats, values: Floats, start: Floats | None) -> tuple[Floats, Floats]:
        """The event and station terms of values that have no bias. `start` is a guess at the event terms."""
        of_events, of_stations = self.own_variances(ratios)
        event_sums = np.bincount(self.events, values, len(of_events))
        station_sums = np.bincount(self.stations, values, len(of_stations))

        def product(event_terms: Floats) -> Floats:
            return event_terms / of_events - self.by_event @ (of_stations * (self.by_station @ event_terms))

        wanted = event_sums - self.by_event @ (of_stations * station_sums)
        scales = self.local_variances(ratios)[0]
        event_terms = np.zeros(len(wanted)) if start is None else start.copy()
        gap = wanted - product(event_terms)
        direction = scales * gap
        size, small = gap @ direction, _SOLVER_TOLERANCE**2 * (wanted @ (scales * wanted))
        for _ in range(_MOST_SOLVER_STEPS):
            if size <= small:
                break
            moved = product(direction)
            length = size / (direction @ moved)
            event_terms += length * direction
            gap -= length * moved
            size, last_size = gap @ (scales * gap), size
            direction = scales * gap + size / last_size * direction
        return event_terms, of_stations * (station_sums - self.by_station @ event_terms)


@dataclass(frozen=True)
class _Solution:
    """The mixed model at given ratios. Each pair holds the events' value, then the stations'."""

    of_values: tuple[Floats, Floats]
    of_ones: tuple[Floats, Floats]
    bias: float
    bias_weight: float  # the inverse of the bias's variance
    terms: tuple[Floats, Floats]
    remaining: Floats
    sum_of_squares: float


def _solve(design: Design, ratios: Floats, values: Floats, last: _Solution | None) -> _Solution:
    of_values = design.terms(ratios, values, last.of_values[0] if last else None)
    of_ones = design.terms(ratios, np.ones(len(values)), last.of_ones[0] if last else None)
    left_of_values = values - of_values[0][design.events] - of_values[1][design.stations]
    left_of_ones = 1 - of_ones[0][design.events] - of_ones[1][design.stations]
    bias = float(left_of_values.sum() / left_of_ones.sum())
    remaining = left_of_values - bias * left_of_ones
    return _Solution(
        of_values=of_values,
        of_ones=of_ones,
        bias=bias,
        bias_weight=float(left_of_ones.sum()),
        terms=(of_values[0] - bias * of_ones[0], of_values[1] - bias * of_ones[1]),
        remaining=remaining,
        sum_of_squares=float((values - bias) @ remaining),
    )


def _newton_step(ratios: Floats, variances: list[Floats], solution: _Solution) -> Floats:
    """Towards the least REML deviance, by its gradient and its expected information."""
    freedom = len(solution.remaining) - 1
    leverages = [(1 - variance / ratio) / ratio for variance, ratio in zip(variances, ratios, strict=True)]
    of_bias = np.array([ones @ ones for ones in solution.of_ones]) / ratios**2 / solution.bias_weight
    traces = np.array([leverage.sum() for leverage in leverages]) - of_bias
    shares = np.array([terms @ terms for terms in solution.terms]) / ratios**2 / solution.sum_of_squares
    information = np.diag([leverage @ leverage for leverage in leverages]) - np.outer(traces, traces) / freedom
    return np.linalg.solve(information, freedom * shares - traces)


def refit(design: Design, values: Floats, last_ratios: Floats, excesses: tuple[Floats, Floats]) -> Fit | None:
    """The fit, from the last ratios and the excess variances. None if they have moved too far to be trusted."""
    ratios, solution = last_ratios, None
    counts = (design.event_counts, design.station_counts)
    for _ in range(_MOST_STEPS):
        solution = _solve(design, ratios, values, solution)
        locals_and_excesses = zip(design.local_variances(ratios), excesses, counts, strict=True)
        variances: list[Floats] = [local + excess * (n_records > 0) for local, excess, n_records in locals_and_excesses]
        new_ratios: Floats = np.add(ratios, _newton_step(ratios, variances, solution))
        if not np.all(np.abs(new_ratios / last_ratios - 1) <= _LARGEST_MOVE):
            return None
        if np.abs(np.sqrt(new_ratios) - np.sqrt(ratios)).max() < _RATIO_TOLERANCE:
            sd = float(np.sqrt(solution.sum_of_squares / (len(values) - 1)))
            events, stations = (
                Effects(sd=sd * np.sqrt(ratio), modes=terms, std_errors=sd * np.sqrt(variance), counts=n_records)
                for ratio, terms, variance, n_records in zip(ratios, solution.terms, variances, counts, strict=True)
            )
            return Fit(
                beta=np.array([solution.bias]),
                beta_std_errors=np.array([sd / np.sqrt(solution.bias_weight)]),
                first=events,
                second=stations,
                residual_sd=sd,
                residuals=solution.remaining,
            )
        ratios = new_ratios
    return None
