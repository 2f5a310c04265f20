"""Chooses the records whose arithmetic mean stays closest to a target at its worst period."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from quakehouse.schema.units import Floats, Ints

_MOST_CANDIDATES = 600
_SWAPS = 2000


def _polish(ratios: Floats, best: Ints, events: Ints, per_event: int, slack: tuple[float, float]) -> Ints:
    """Go on from the programme's answer by best swaps, barring recently dropped records so as to leave local minima."""
    size = len(best)

    def worst(sums: Floats) -> Floats:
        return np.maximum((size - sums.min(axis=0)) / slack[0], (sums.max(axis=0) - size) / slack[1])

    by_period, chosen, free_from = np.ascontiguousarray(ratios.T), best.copy(), np.zeros(len(ratios))
    least = worst(by_period[:, best].sum(axis=1))
    for step in range(_SWAPS * 10 // max(size, 10)):
        own = by_period[:, chosen]
        errors = worst((own.sum(axis=1, keepdims=True) - own)[:, :, None] + by_period[:, None])
        is_full = np.bincount(events[chosen], minlength=events.max() + 1)[events] >= per_event
        errors[(is_full & (events != events[chosen][:, None])) | (free_from > step)] = np.inf
        errors[:, chosen] = np.inf
        slot, row = np.unravel_index(errors.argmin(), errors.shape)
        if np.isinf(errors[slot, row]):
            break
        free_from[chosen[slot]], chosen[slot] = step + 10 + step % 20, row
        if errors[slot, row] < least:
            least, best = errors[slot, row], chosen.copy()
    return best


def _solve(
    ratios: Floats, size: int, events: Ints, per_event: int, slack: tuple[float, float], nodes: int
) -> Ints | None:
    """Minimise t, with -t slack[0] <= mean - 1 <= t slack[1]."""
    n, mean = len(ratios), np.column_stack([ratios.T / size, np.zeros(ratios.shape[1])])
    t = np.append(np.zeros(n), 1)
    constraints = [
        LinearConstraint(mean + slack[0] * t, lb=1),
        LinearConstraint(mean - slack[1] * t, ub=1),
        LinearConstraint(1 - t, size, size),
    ]
    if per_event < size:
        constraints.append(
            LinearConstraint(
                sparse.csr_array((np.ones(n), (events, np.arange(n))), (events.max() + 1, n + 1)), ub=per_event
            )
        )
    limits = {"node_limit": nodes, "mip_rel_gap": 0.01}  # work, not time, so that results repeat
    found = milp(
        t, constraints=constraints, integrality=1 - t, bounds=Bounds(0, np.where(t, np.inf, 1)), options=limits
    )
    return None if found.x is None else _polish(ratios, np.flatnonzero(found.x[:n] > 0.5), events, per_event, slack)


def best_suite(
    ratios: Floats, size: int, events: Ints, per_event: int, below: float, above: float, nodes: int
) -> Ints | None:
    """Rows of `ratios` (spectrum over target). If none are found that comply, those that exceed the limits least."""
    order: Ints = np.argsort(np.square(np.log(ratios)).sum(axis=1), kind="stable")
    order = (
        order[: max(_MOST_CANDIDATES, 10 * size)] if per_event >= size else _shortlist(order, events, per_event, size)
    )
    problem = (ratios[order], size, events[order], per_event)
    chosen = _solve(*problem, (1, 1), nodes)
    if chosen is None or not complies(ratios[order[chosen]].mean(axis=0), below, above):
        chosen = _solve(*problem, (below, above), nodes)
    return None if chosen is None else np.sort(order[chosen])


def _shortlist(order: Ints, events: Ints, per_event: int, size: int) -> Ints:
    """The closest records, but so few of each event that the limit on events can still be met."""
    seen = np.zeros(events.max() + 1, dtype=int)
    room = max(per_event, _MOST_CANDIDATES // size)
    kept = []
    for row in order:
        seen[events[row]] += 1
        if seen[events[row]] <= room:
            kept.append(row)
    return np.array(kept[: max(_MOST_CANDIDATES, room * size)])


def complies(mean_ratios: Floats, below: float, above: float) -> bool:
    return bool(((mean_ratios >= 1 - below) & (mean_ratios <= 1 + above)).all())
