"""The modified Omori law, for any p, and its fit to a sequence."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import exprel

from quakehouse.schema.units import Floats

_BOUNDS = [(np.log(1e-6), np.log(100.0)), (0.1, 4.0)]  # of ln c and p


def decay_integral(window_days: Floats | float, c_days: float, p: float) -> Floats:
    """The integral of (t + c)^-p from 0 to the window's end, in a form that is smooth through p = 1."""
    span = np.log1p(np.asarray(window_days) / c_days)
    return c_days ** (1 - p) * span * exprel((1 - p) * span)


def delays_days(u: Floats, c_days: float, p: float, window_days: Floats | float) -> Floats:
    """Map uniform draws to delays inside a finite window.

    The window keeps this valid for p < 1, where Eq. 8 of Šipčić et al. (2023) turns negative.
    """
    span = np.log1p(np.asarray(window_days) / c_days)
    return c_days * np.expm1(u * span if p == 1 else np.log1p(u * np.expm1((1 - p) * span)) / (1 - p))


def magnitudes(u: Floats, b: float, lowest: float, highest: float) -> Floats:
    """Map uniform draws to Gutenberg-Richter magnitudes below the mainshock's (Eq. 9, corrected)."""
    return lowest - np.log10(1 - u * (1 - 10 ** (-b * (highest - lowest)))) / b


def mean_count(
    magnitude: float, lowest: float, a: float, b: float, c_days: float, p: float, window_days: float
) -> float:
    """Aftershocks between `lowest` and the mainshock's magnitude (Eq. 10, corrected)."""
    return float(10**a * max(10 ** (b * (magnitude - lowest)) - 1, 0) * decay_integral(window_days, c_days, p))


def fit_b(sizes: Floats, lowest: float, highest: float) -> tuple[float, float]:
    """b and its standard error by maximum likelihood, for the truncated law that `magnitudes` draws from.

    Aki's formula assumes no upper bound, and is 13% too high when b is 1 and the bounds are 1.5 apart.
    NaN when small events are not the commoner.
    """
    span = highest - lowest
    mean = float(sizes.mean() - lowest) / span
    if not 0 < mean < 0.499:
        return np.nan, np.nan
    x = brentq(lambda x: (1 - 1 / exprel(x)) / x - mean, 1e-3, 2 / mean)  # b ln 10 x span
    information = len(sizes) * (1 - 1 / (exprel(x) * exprel(-x))) / x**2
    return float(x / span / np.log(10)), float(information**-0.5 / span / np.log(10))


@dataclass(frozen=True)
class Decay:
    k: float
    c_days: float
    c_std_error_days: float
    p: float
    p_std_error: float


def fit(days: Floats, start: float, end: float) -> Decay:
    """Maximum likelihood (Ogata 1983), with k profiled out. The errors are NaN when the optimum is on a bound."""

    def exposure(c: float, p: float) -> float:
        return float(decay_integral(end - start, c + start, p))

    def cost(x: Floats) -> float:
        return float(x[1] * np.log(days + np.exp(x[0])).sum() + len(days) * np.log(exposure(np.exp(x[0]), x[1])))

    options = {"xatol": 1e-7, "fatol": 1e-9}
    x = min(
        (minimize(cost, [np.log(c), 1.1], method="Nelder-Mead", bounds=_BOUNDS, options=options) for c in (0.003, 0.3)),
        key=lambda r: r.fun,
    ).x
    steps = 1e-3 * np.eye(2)
    hessian = (
        np.array(
            [[cost(x + a + b) - cost(x + a - b) - cost(x - a + b) + cost(x - a - b) for a in steps] for b in steps]
        )
        / 4e-6
    )
    is_inside = np.linalg.eigvalsh(hessian).min() > 0 and np.abs(np.array(_BOUNDS).T - x).min() > 1e-3
    errors = np.sqrt(np.linalg.inv(hessian).diagonal()) if is_inside else np.full(2, np.nan)
    c, p = float(np.exp(x[0])), float(x[1])
    return Decay(len(days) / exposure(c, p), c, c * errors[0], p, errors[1])
