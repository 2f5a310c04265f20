"""Gutenberg-Richter rates from magnitude bins that were observed for unequal times (Weichert 1980)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from quakehouse.schema.units import Floats

B_RANGE = (0.3, 2.5)


@dataclass(frozen=True)
class Counts:
    """One zone's magnitude bins, from the smallest magnitude to its largest, the empty bins included."""

    magnitudes: Floats
    n_events: Floats
    years: Floats


def _moments(zone: Counts, b: float) -> tuple[float, float]:
    """Mean and variance of the magnitudes that would be observed under b."""
    weights = zone.years * 10 ** (-b * zone.magnitudes)
    mean = np.average(zone.magnitudes, weights=weights)
    return float(mean), float(np.average((zone.magnitudes - mean) ** 2, weights=weights))


def fit_b(zones: list[Counts]) -> tuple[float, float] | None:
    """The most likely b that the zones share, and its standard error. None if it lies outside B_RANGE."""

    def slope(b: float) -> float:
        return float(sum(zone.n_events @ (zone.magnitudes - _moments(zone, b)[0]) for zone in zones))

    if not slope(B_RANGE[0]) < 0 < slope(B_RANGE[1]):
        return None
    b = brentq(slope, *B_RANGE, xtol=1e-10)
    return b, 1 / np.log(10) / np.sqrt(sum(zone.n_events.sum() * _moments(zone, b)[1] for zone in zones))


def effective_years(zone: Counts, b: float) -> float:
    """The number of events divided by this is the annual rate of all bins together."""
    return float(np.average(zone.years, weights=10 ** (-b * zone.magnitudes)))
