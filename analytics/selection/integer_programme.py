"""Chooses the records whose arithmetic mean stays closest to a target at its worst period.

`ratios` is each record's spectrum over the target, as records x periods, so a perfect suite has a mean of 1.
`events` numbers each record's earthquake, from 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from quakehouse.schema.units import Floats, Ints

_MOST_CANDIDATES = 600
_CANDIDATES_PER_RECORD = 10  # for suites so large that this gives more
_CLOSE_ENOUGH = 0.01  # the programme stops within this share of the optimum
# The swaps that follow the programme. Larger suites get fewer, since each swap costs more.
_SWAPS = 2000
_SIZE_FOR_ALL_SWAPS = 10
# A dropped record sits out for 10 to 29 swaps. The time varies, so that the search cannot run in a circle.
_SHORTEST_BAR = 10
_BAR_CYCLE = 20


@dataclass(frozen=True, kw_only=True)
class _Problem:
    """Choose `size` records with the least error.

    The error is the mean's worst shortfall divided by `below`, or its worst excess divided by `above`.
    """

    ratios: Floats
    events: Ints
    size: int
    per_event: int
    below: float
    above: float

    def solve(self, nodes: int) -> Ints | None:
        """The chosen rows, or None if the search finds no suite in so many nodes."""
        n_records = len(self.ratios)
        # The variables are one 0 or 1 for each record, and then the error.
        is_error = np.append(np.zeros(n_records), 1)
        found = milp(
            is_error,
            constraints=self._constraints(is_error),
            integrality=1 - is_error,
            bounds=Bounds(0, np.where(is_error, np.inf, 1)),
            options={"node_limit": nodes, "mip_rel_gap": _CLOSE_ENOUGH},  # work, not time, so that results repeat
        )
        if found.x is None:
            return None
        return self._polished(np.flatnonzero(found.x[:n_records] > 0.5))

    def _constraints(self, is_error: Floats) -> list[LinearConstraint]:
        n_records, n_periods = self.ratios.shape
        mean = np.column_stack([self.ratios.T / self.size, np.zeros(n_periods)])
        constraints = [
            LinearConstraint(mean + self.below * is_error, lb=1),
            LinearConstraint(mean - self.above * is_error, ub=1),
            LinearConstraint(1 - is_error, lb=self.size, ub=self.size),
        ]
        if self.per_event < self.size:
            cells = (self.events, np.arange(n_records))
            of_event = sparse.csr_array((np.ones(n_records), cells), shape=(self.events.max() + 1, n_records + 1))
            constraints.append(LinearConstraint(of_event, ub=self.per_event))
        return constraints

    def _error(self, sums: Floats) -> Floats:
        """`size` times the error of suites, from their sums of ratios. Periods are on the first axis."""
        shortfall = self.size - sums.min(axis=0)
        excess = sums.max(axis=0) - self.size
        return np.maximum(shortfall / self.below, excess / self.above)

    def _errors_of_swaps(self, by_period: Floats, suite: Ints) -> Floats:
        """slots x records: the error if that record took that slot. It is infinite where the record may not."""
        own = by_period[:, suite]
        without_slot = own.sum(axis=1, keepdims=True) - own
        errors = self._error(without_slot[:, :, None] + by_period[:, None])

        taken_by_event = np.bincount(self.events[suite], minlength=self.events.max() + 1)
        is_event_full = taken_by_event[self.events] >= self.per_event
        is_other_event = self.events != self.events[suite][:, None]
        errors[is_event_full & is_other_event] = np.inf
        errors[:, suite] = np.inf
        return errors

    def _polished(self, start: Ints) -> Ints:
        """Go on from the programme's answer by a tabu search.

        It makes the best swap even at a loss, and bars the dropped record for a while, so as to leave local minima.
        """
        by_period = np.ascontiguousarray(self.ratios.T)
        best, least_error = start, self._error(by_period[:, start].sum(axis=1))
        suite = start.copy()
        barred_until = np.zeros(len(self.ratios))
        n_swaps = _SWAPS * _SIZE_FOR_ALL_SWAPS // max(self.size, _SIZE_FOR_ALL_SWAPS)
        for swap in range(n_swaps):
            errors = self._errors_of_swaps(by_period, suite)
            errors[:, barred_until > swap] = np.inf
            slot, record = np.unravel_index(errors.argmin(), errors.shape)
            error = errors[slot, record]
            if np.isinf(error):
                break
            barred_until[suite[slot]] = swap + _SHORTEST_BAR + swap % _BAR_CYCLE
            suite[slot] = record
            if error < least_error:
                best, least_error = suite.copy(), error
        return best


def _shortlist(ratios: Floats, events: Ints, size: int, per_event: int) -> Ints:
    """The rows nearest to the target in log spectrum, the nearest first.

    Under a limit for each event, so few of each are taken that a suite can still meet it.
    """
    nearest_first: Ints = np.argsort(np.square(np.log(ratios)).sum(axis=1), kind="stable")
    if per_event >= size:
        return nearest_first[: max(_MOST_CANDIDATES, _CANDIDATES_PER_RECORD * size)]

    room_per_event = max(per_event, _MOST_CANDIDATES // size)
    seen_by_event = np.zeros(events.max() + 1, dtype=int)
    kept = []
    for row in nearest_first:
        seen_by_event[events[row]] += 1
        if seen_by_event[events[row]] <= room_per_event:
            kept.append(row)
    return np.array(kept[: max(_MOST_CANDIDATES, room_per_event * size)])


def complies(mean_ratios: Floats, below: float, above: float) -> bool:
    """Whether a suite's mean keeps within these fractions of the target at every period."""
    return bool(((mean_ratios >= 1 - below) & (mean_ratios <= 1 + above)).all())


def best_suite(
    ratios: Floats, size: int, events: Ints, per_event: int, below: float, above: float, nodes: int
) -> Ints | None:
    """The rows of the suite with the least relative error, in order. None if `nodes` is too few to find any.

    If that suite does not comply, the errors are measured against the tolerances `below` and `above` instead.
    That finds a suite that complies, or else the one that exceeds them least.
    """
    rows = _shortlist(ratios, events, size, per_event)

    def solved(below: float, above: float) -> Ints | None:
        problem = _Problem(
            ratios=ratios[rows], events=events[rows], size=size, per_event=per_event, below=below, above=above
        )
        return problem.solve(nodes)

    chosen = solved(below=1, above=1)
    if chosen is None or not complies(ratios[rows[chosen]].mean(axis=0), below, above):
        chosen = solved(below, above)
    return None if chosen is None else np.sort(rows[chosen])
