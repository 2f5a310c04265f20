"""Chooses records whose mean and standard deviation of ln Sa match a target (Šipčić et al. 2023, Eq. 5).

A suite has a slot for each of its records, and is given as the row of `ln_spectra` in each slot.
`ln_spectra` is records x periods, already scaled. `allowed` is slots x records.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from quakehouse.analytics.studies.compiled import compiled_with
from quakehouse.schema.units import Bools, Floats, Ints

_BARRED = 1e6  # added to the error of a record that a slot may not take
_LEAST_GAIN = 1e-4  # as a share of the error: a smaller one may be the rounding of 32-bit floats
_FORCED_OUT = 2  # records, at each restart


class EventLimit(NamedTuple):
    events: Ints  # each record's earthquake, numbered from 0
    most: int  # records of one in a suite


def sse(ln_spectra: Floats, mean: Floats, sigma: Floats, weight: float) -> float:
    """Eq. 5: a suite's squared misfit in the mean, plus `weight` times that in sigma, summed over the periods."""
    mean_misfit = ln_spectra.mean(axis=0) - mean
    sigma_misfit = ln_spectra.std(axis=0, ddof=1) - sigma
    return float(np.sum(mean_misfit**2 + weight * sigma_misfit**2))


def nearest_records(simulated: Floats, ln_spectra: Floats, allowed: Bools) -> Ints:
    """A first suite: a different record for each slot's simulated spectrum, as near to it as can be."""
    costs = cdist(simulated, ln_spectra, "sqeuclidean") + np.where(allowed, 0, _BARRED)
    _, rows = linear_sum_assignment(costs)
    return rows


@compiled_with(fastmath=True)
def _errors_of_swaps(
    deviations: Floats, suite: Ints, slot: int, sigma: Floats, weight: float, penalties: Floats, errors: Floats
) -> None:
    """Fill `errors` with each record's penalty plus the suite's `sse` if that record took the slot.

    `deviations` is ln Sa less the target's mean, as periods x records. All is in 32-bit floats, and the
    loop over the records is innermost, so that the compiler can use vector instructions.
    """
    size = len(suite)
    per_record = np.float32(1 / size)
    per_freedom = np.float32(1 / (size - 1))
    sigma_weight = np.float32(weight)
    for record in range(len(errors)):
        errors[record] = penalties[record]
    for period in range(deviations.shape[0]):
        others_sum = others_squares = np.float32(0)
        for other in range(size):
            if other != slot:
                others_sum += deviations[period, suite[other]]
                others_squares += deviations[period, suite[other]] ** 2
        of_records = deviations[period]
        wanted_sigma = sigma[period]
        for record in range(len(errors)):
            own = of_records[record]
            mean_misfit = (others_sum + own) * per_record
            variance = abs(others_squares + own * own - mean_misfit * (others_sum + own)) * per_freedom
            sigma_misfit = np.sqrt(variance) - wanted_sigma
            errors[record] += mean_misfit * mean_misfit + sigma_weight * sigma_misfit * sigma_misfit


class _Search:
    """Swaps of one record at a time. Its methods change the suite that they are given."""

    def __init__(
        self, ln_spectra: Floats, allowed: Bools, mean: Floats, sigma: Floats, weight: float, limit: EventLimit | None
    ) -> None:
        self._limit = limit
        self._deviations = np.ascontiguousarray((ln_spectra - mean).T, dtype=np.float32)
        self._sigma = sigma.astype(np.float32)
        self._weight = weight
        self._penalties = np.where(allowed, 0, _BARRED).astype(np.float32)
        self._errors = np.empty(len(ln_spectra), np.float32)

    def _errors_with_each_record(self, suite: Ints, slot: int) -> Floats:
        penalties = self._penalties[slot]
        _errors_of_swaps(self._deviations, suite, slot, self._sigma, self._weight, penalties, self._errors)
        if self._limit:
            events = self._limit.events
            n_others = np.bincount(events[np.delete(suite, slot)], minlength=events.max() + 1)
            self._errors[n_others[events] >= self._limit.most] += _BARRED / 1.5  # a kept record may break it
        return self._errors

    def force_out(self, suite: Ints, slots: Ints) -> Ints:
        """Give these slots their best other records, even at a loss. Returns the records that they had."""
        dropped = suite[slots]
        for slot in slots:
            errors = self._errors_with_each_record(suite, slot)
            errors[suite] = errors[dropped] = np.inf
            best = errors.argmin()
            is_allowed = errors[best] < _BARRED / 2
            if is_allowed:
                suite[slot] = best
        return dropped

    def descend(self, suite: Ints, slot: int, dropped: Ints) -> float:
        """Go round the slots from this one until none gains by a swap. Returns the suite's error."""
        n_settled = 0
        while n_settled < len(suite):
            errors = self._errors_with_each_record(suite, slot)
            error = float(errors[suite[slot]])
            errors[suite] = errors[dropped] = np.inf
            best = errors.argmin()
            if float(errors[best]) < error * (1 - _LEAST_GAIN):
                suite[slot] = best
                error = float(errors[best])
                n_settled = 0
            n_settled += 1
            slot = (slot + 1) % len(suite)
        return error


def improve(
    ln_spectra: Floats,
    chosen: Ints,
    allowed: Bools,
    mean: Floats,
    sigma: Floats,
    weight: float,
    rounds: int,
    random: np.random.Generator,
    limit: EventLimit | None = None,
) -> Ints:
    """Swap each record of the suite `chosen` for the best of the whole pool, until nothing is gained.

    Each of `rounds` restarts forces two records out of the best suite so far, and descends again.
    Returns the suite with the least `sse`.
    """
    search = _Search(ln_spectra, allowed, mean, sigma, weight, limit)
    size = len(chosen)
    best, least_error = chosen, np.inf
    for restart in range(rounds + 1):
        suite = best.copy()
        n_forced = _FORCED_OUT if restart else 0
        dropped = search.force_out(suite, random.choice(size, n_forced, replace=False))
        first_slot = int(random.integers(size))
        error = search.descend(suite, first_slot, dropped)
        if error < least_error:
            best, least_error = suite, error
    return best
