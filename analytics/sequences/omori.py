"""The modified Omori law, for any p, and its fit to a sequence.

t days after a mainshock, aftershocks come at the rate k (t + c)^-p a day. Equations are numbered as in
Šipčić et al. (2023); docs/methods/sequences.md says how each is corrected.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import exprel

from quakehouse.schema.units import Floats

# The decay is fitted as the point (ln c, p).
_BOUNDS = [(np.log(1e-6), np.log(100.0)), (0.1, 4.0)]
_STARTS = [(np.log(0.003), 1.1), (np.log(0.3), 1.1)]
_TOLERANCES = {"xatol": 1e-7, "fatol": 1e-9}
_STEP = 1e-3  # of finite differences; an optimum this near to a bound is on it
# Where the mean magnitude lies between the bounds, from 0 to 1. At a half, b is 0.
_HIGHEST_MEAN_POSITION = 0.499
_LEAST_SLOPE = 1e-3


def decay_integral(window_days: Floats | float, c_days: float, p: float) -> Floats:
    """The integral of (t + c)^-p from 0 to the window's end, in a form that is smooth through p = 1."""
    ln_span = np.log1p(np.asarray(window_days) / c_days)
    return c_days ** (1 - p) * ln_span * exprel((1 - p) * ln_span)


def delays_days(u: Floats, c_days: float, p: float, window_days: Floats | float) -> Floats:
    """Map uniform draws to aftershock delays inside a finite window.

    The window keeps this valid for p < 1, where Eq. 8 of Šipčić et al. (2023) turns negative.
    """
    ln_span = np.log1p(np.asarray(window_days) / c_days)
    if p == 1:
        return c_days * np.expm1(u * ln_span)
    ln_reached = np.log1p(u * np.expm1((1 - p) * ln_span)) / (1 - p)
    return c_days * np.expm1(ln_reached)


def magnitudes(u: Floats, b: float, lowest: float, highest: float) -> Floats:
    """Map uniform draws to Gutenberg-Richter magnitudes between `lowest` and `highest` (Eq. 9, corrected)."""
    share_below_highest = 1 - 10 ** (-b * (highest - lowest))
    return lowest - np.log10(1 - u * share_below_highest) / b


def mean_count(
    magnitude: float, lowest: float, a: float, b: float, c_days: float, p: float, window_days: float
) -> float:
    """Aftershocks in the window that lie between `lowest` and the mainshock's `magnitude` (Eq. 10, corrected)."""
    k = 10**a * max(10 ** (b * (magnitude - lowest)) - 1, 0)
    return float(k * decay_integral(window_days, c_days, p))


def productivity(k: float, magnitude: float, lowest: float, b: float) -> float:
    """The a of `mean_count`, for a sequence whose events between `lowest` and `magnitude` have this k."""
    return float(np.log10(k / (10 ** (b * (magnitude - lowest)) - 1)))


def fit_b(sizes: Floats, lowest: float, highest: float) -> tuple[float, float]:
    """b and its standard error by maximum likelihood, for the truncated law that `magnitudes` draws from.

    Aki's formula assumes no upper bound, and is 13% too high when b is 1 and the bounds are 1.5 apart.
    Both are NaN when small events are not the commoner.
    """
    span = highest - lowest
    mean_position = float(sizes.mean() - lowest) / span
    if not 0 < mean_position < _HIGHEST_MEAN_POSITION:
        return np.nan, np.nan

    def misfit(slope: float) -> float:
        """The law's mean position less the observed one. The slope is b ln 10 times the span."""
        return (1 - 1 / exprel(slope)) / slope - mean_position

    slope = brentq(misfit, _LEAST_SLOPE, 2 / mean_position)
    fisher_information = len(sizes) * (1 - 1 / (exprel(slope) * exprel(-slope))) / slope**2
    slope_error = fisher_information**-0.5
    return float(slope / span / np.log(10)), float(slope_error / span / np.log(10))


@dataclass(frozen=True, kw_only=True)
class Decay:
    """A fitted Omori law. The errors are NaN when the likelihood has no maximum inside the bounds."""

    k: float
    c_days: float
    c_std_error_days: float
    p: float
    p_std_error: float


def _std_errors(cost: Callable[[Floats], float], best: Floats) -> Floats:
    """Of ln c and p, from the curvature of the negative log-likelihood at its minimum."""

    def curvature(one: Floats, other: Floats) -> float:
        rise = cost(best + one + other) - cost(best + one - other) - cost(best - one + other) + cost(best - one - other)
        return rise / (4 * _STEP**2)

    steps = _STEP * np.eye(2)
    hessian = np.array([[curvature(one, other) for one in steps] for other in steps])
    is_minimum = np.linalg.eigvalsh(hessian).min() > 0
    is_inside = np.abs(np.array(_BOUNDS).T - best).min() > _STEP
    if is_minimum and is_inside:
        return np.sqrt(np.linalg.inv(hessian).diagonal())
    return np.full(2, np.nan)


def fit(days: Floats, start: float, end: float) -> Decay:
    """Fit the times of the aftershocks between day `start` and day `end`, by maximum likelihood (Ogata 1983)."""

    def count_per_k(c_days: float, p: float) -> float:
        return float(decay_integral(end - start, c_days + start, p))

    def cost(point: Floats) -> float:
        """The negative log-likelihood, but for a constant, with k at its best for this c and p."""
        c_days, p = np.exp(point[0]), point[1]
        return float(p * np.log(days + c_days).sum() + len(days) * np.log(count_per_k(c_days, p)))

    attempts = [minimize(cost, point, method="Nelder-Mead", bounds=_BOUNDS, options=_TOLERANCES) for point in _STARTS]
    best = min(attempts, key=lambda attempt: attempt.fun).x
    c_days, p = float(np.exp(best[0])), float(best[1])
    ln_c_error, p_error = _std_errors(cost, best)
    return Decay(
        k=len(days) / count_per_k(c_days, p),
        c_days=c_days,
        c_std_error_days=c_days * ln_c_error,
        p=p,
        p_std_error=p_error,
    )
