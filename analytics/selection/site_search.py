"""Finds, among the suites whose mean lies within its bounds, one whose records cost least.

`ratios` is each candidate's scaled spectrum over the target, as candidates x periods.
"""

from dataclasses import dataclass

import numpy as np

from quakehouse.schema.units import Floats, Ints

_CHEAPEST, _BEST_SHAPED = 250, 100  # candidates that are searched
_SWAPS = 1200
_SIZE_FOR_ALL_SWAPS = 7
_SHORTEST_BAR, _BAR_CYCLE = 7, 13  # a dropped record sits out for so many swaps
_REPEAT_COST = 0.12  # for each earlier record of the same earthquake
# The price of leaving the bounds rises while the search is outside them, and falls while it is inside.
_FIRST_PRICE, _PRICE_STEP, _PRICES = 30.0, 1.15, (1.0, 1e4)
_MARGIN = 1e-4  # by which the search keeps inside, since it works in 32 bits


@dataclass(frozen=True, kw_only=True)
class Problem:
    ratios: Floats
    lowest: Floats  # of the mean ratio, for each period
    highest: Floats
    costs: Floats
    events: Ints  # each candidate's earthquake, numbered from 0
    per_event: int
    size: int
    kept: list[int]

    def _in_order(self, order: Ints, most: int, per_event: int) -> list[int]:
        """The kept candidates, and then the first in that order, with so many of an event."""
        rows, taken = list(self.kept), np.bincount(self.events[self.kept], minlength=self.events.max() + 1)
        for row in order:
            if len(rows) >= most:
                break
            if taken[self.events[row]] < per_event and row not in self.kept:
                rows.append(row)
                taken[self.events[row]] += 1
        return rows

    def solve(self) -> Ints:
        """By a tabu search. If no suite on its way is within the bounds, it gives the one that leaves them least."""
        by_cost = np.argsort(self.costs, kind="stable")
        by_shape = np.argsort(np.square(np.log(self.ratios)).sum(axis=1), kind="stable")
        start, room = self._in_order(by_cost, self.size, self.per_event), max(5 * self.per_event, 10)
        rows = np.unique(
            [
                *start,
                *self._in_order(by_cost, _CHEAPEST + 3 * self.size, room),
                *self._in_order(by_shape, _BEST_SHAPED, room),
            ]
        )
        shares = np.ascontiguousarray(self.ratios[rows].T / self.size, dtype=np.float32)  # periods x candidates
        lowest, highest = (
            (self.lowest + _MARGIN).astype(np.float32)[:, None],
            (self.highest - _MARGIN).astype(np.float32)[:, None],
        )
        costs, events = self.costs[rows], np.unique(self.events[rows], return_inverse=True)[1]

        def excesses(others: Floats, added: Floats) -> Floats:
            """slots x candidates: how far the mean would leave its bounds at the worst period."""
            short, over = ((bound[:, :, None] - others[:, :, None] - added[:, None]) for bound in (lowest, highest))
            return np.maximum(np.maximum(short.max(axis=0), -over.min(axis=0)), 0)

        suite, barred_until, price = np.searchsorted(rows, start), np.zeros(len(rows)), _FIRST_PRICE
        best, least = suite.copy(), (np.inf, np.inf)
        for swap in range(_SWAPS * _SIZE_FOR_ALL_SWAPS // max(self.size, _SIZE_FOR_ALL_SWAPS)):
            others = shares[:, suite].sum(axis=1, keepdims=True) - shares[:, suite]
            by_swap, taken = excesses(others, shares), np.bincount(events[suite], minlength=events.max() + 1)
            standing = (by_swap[0, suite[0]], costs[suite].sum() + _REPEAT_COST * (taken @ (taken - 1)) / 2)
            if standing < least:
                best, least = suite.copy(), standing
            price = np.clip(price * _PRICE_STEP ** (1 if standing[0] else -1), *_PRICES)

            n_fellows = taken[events] - (events == events[suite][:, None])  # slots x candidates
            gains = (
                costs + _REPEAT_COST * n_fellows - (costs[suite] + _REPEAT_COST * (taken[events[suite]] - 1))[:, None]
            )
            scores = np.where(n_fellows < self.per_event, gains + price * by_swap, np.inf)
            scores[: len(self.kept)] = scores[:, suite] = scores[:, barred_until > swap] = np.inf
            slot, row = np.unravel_index(scores.argmin(), scores.shape)
            if np.isfinite(scores[slot, row]):
                barred_until[suite[slot]] = swap + _SHORTEST_BAR + swap % _BAR_CYCLE
                suite[slot] = row
            elif not (barred_until > swap).any():
                break
        return rows[best]
