"""Gutenberg-Richter rates from magnitude bins that were observed for unequal times (Weichert 1980)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from quakehouse.schema.units import Floats

B_RANGE = (0.3, 2.5)


@dataclass(frozen=True, kw_only=True)
class Counts:
    """One zone's magnitude bins, from the smallest magnitude to its largest, the empty bins included."""

    magnitudes: Floats  # the centres of the bins
    n_events: Floats
    years: Floats  # for which each bin was observed


@dataclass(frozen=True, kw_only=True)
class BValue:
    value: float
    std_error: float


def expected_shares(zone: Counts, b: float) -> Floats:
    """The share of the observed events that each bin would hold under b."""
    weights = zone.years * 10 ** (-b * zone.magnitudes)
    return weights / weights.sum()


def _expected_mean(zone: Counts, b: float) -> float:
    return float(expected_shares(zone, b) @ zone.magnitudes)


def _expected_variance(zone: Counts, b: float) -> float:
    return float(expected_shares(zone, b) @ (zone.magnitudes - _expected_mean(zone, b)) ** 2)


def fit_b(zones: list[Counts]) -> BValue | None:
    """The most likely b that the zones share. None if it lies outside B_RANGE.

    The likelihood peaks where the expected mean magnitude equals the observed one.
    """

    def excess_magnitude(b: float) -> float:
        return float(sum(zone.n_events @ (zone.magnitudes - _expected_mean(zone, b)) for zone in zones))

    lowest, highest = B_RANGE
    if not excess_magnitude(lowest) < 0 < excess_magnitude(highest):
        return None
    b = brentq(excess_magnitude, lowest, highest, xtol=1e-10)
    information = sum(zone.n_events.sum() * _expected_variance(zone, b) for zone in zones)  # on b ln 10
    return BValue(value=b, std_error=1 / np.log(10) / np.sqrt(information))


def effective_years(zone: Counts, b: float) -> float:
    """The number of events divided by this is the annual rate of all bins together."""
    return float(np.average(zone.years, weights=10 ** (-b * zone.magnitudes)))
