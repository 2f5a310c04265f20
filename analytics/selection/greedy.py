"""Chooses records whose mean and standard deviation of ln Sa match a target (Šipčić et al. 2023, Eq. 5)."""

import numpy as np
from numba import njit
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from quakehouse.schema.units import Bools, Floats, Ints

_BARRED = 1e6


def sse(ln_spectra: Floats, mean: Floats, sigma: Floats, weight: float) -> float:
    return float(np.sum((ln_spectra.mean(axis=0) - mean) ** 2 + weight * (ln_spectra.std(axis=0, ddof=1) - sigma) ** 2))


def nearest_records(simulated: Floats, ln_spectra: Floats, allowed: Bools) -> Ints:
    """A different record for each simulated spectrum, as near to it as can be."""
    return linear_sum_assignment(cdist(simulated, ln_spectra, "sqeuclidean") + _BARRED * ~allowed)[1]


@njit(cache=True, fastmath=True)
def _errors(x: Floats, chosen: Ints, slot: int, sigma: Floats, weight: float, start: Floats, out: Floats) -> None:
    """`start` plus the SSE with each record in turn in the slot. `x` is periods x records, less the target's mean."""
    n = len(chosen)
    per_record, per_freedom, w = np.float32(1 / n), np.float32(1 / (n - 1)), np.float32(weight)
    for j in range(len(out)):
        out[j] = start[j]
    for k in range(x.shape[0]):
        total = squares = np.float32(0)
        for i in range(n):
            if i != slot:
                total += x[k, chosen[i]]
                squares += x[k, chosen[i]] ** 2
        row, wanted = x[k], sigma[k]
        for j in range(len(out)):
            mean = (total + row[j]) * per_record
            gap = np.sqrt(abs(squares + row[j] * row[j] - mean * (total + row[j])) * per_freedom) - wanted
            out[j] += mean * mean + w * gap * gap


def improve(
    ln_spectra: Floats,
    chosen: Ints,
    allowed: Bools,
    mean: Floats,
    sigma: Floats,
    weight: float,
    rounds: int,
    random: np.random.Generator,
) -> Ints:
    """Swap each record for the best of the whole pool until nothing is gained.

    Each further round forces out two records of the best suite so far, and descends again.
    """
    x = np.ascontiguousarray((ln_spectra - mean).T, dtype=np.float32)
    wanted, barred = sigma.astype(np.float32), np.where(allowed, 0, _BARRED).astype(np.float32)
    errors, size = np.empty(len(ln_spectra), np.float32), len(chosen)

    def best_for(suite: Ints, slot: int, dropped: Ints) -> tuple[int, float, float]:
        _errors(x, suite, slot, wanted, weight, barred[slot], errors)
        held = float(errors[suite[slot]])
        errors[suite] = errors[dropped] = np.inf
        row = int(errors.argmin())
        return row, float(errors[row]), held

    best, least = chosen, np.inf
    for attempt in range(rounds + 1):
        suite = best.copy()
        slots = random.choice(size, 2 * bool(attempt), replace=False)
        dropped = suite[slots]
        for forced in slots:
            row, error, _ = best_for(suite, forced, dropped)
            if error < _BARRED / 2:
                suite[forced] = row
        slot, idle = int(random.integers(size)), 0
        while idle < size:
            row, error, held = best_for(suite, slot, dropped)
            idle += 1
            if error < held * (1 - 1e-4):
                suite[slot], held, idle = row, error, 1
            slot = (slot + 1) % size
        if held < least:
            best, least = suite, held
    return best
