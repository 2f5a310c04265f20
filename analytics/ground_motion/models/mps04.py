"""The two main models of Italy's official hazard map, MPS04, with its conversions of magnitude and distance.

They are those of Ambraseys, Simpson and Bommer (1996) and of Sabetta and Pugliese (1996), as Montaldo et al. (2005)
adapt them. Both predict the larger horizontal component.
"""

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import Coefficients, Model, Scenarios
from quakehouse.schema.published import published_table
from quakehouse.schema.units import G_CM_S2, Floats, Ints

_LARGE_MAGNITUDE = 6.0  # from which the mechanism and the rupture's size count
_SURFACE_WAVES_FROM = 5.5  # below it Sabetta and Pugliese take the local magnitude


def _surface_wave_magnitude(at: Scenarios) -> Floats:
    return (at.magnitude - 1.938) / 0.673


def _log10_style(at: Scenarios, *, reverse: float, normal: float, strike_slip: float) -> Floats:
    """The arguments are factors. An unknown mechanism gets none."""
    term = np.log10(reverse) * at.is_reverse + np.log10(normal) * at.is_normal
    return (term + np.log10(strike_slip) * at.is_strike_slip) * (at.magnitude >= _LARGE_MAGNITUDE)


def _ambraseys(table: pd.DataFrame, rows: Ints, at: Scenarios) -> tuple[Floats, Floats]:
    """The terms add up to log10 Sa in g."""
    c = Coefficients(table, rows)
    to_fault_km = np.maximum(0.8845 * at.distance_km - 3.5525, 0)
    distance_km = np.where(at.magnitude >= _LARGE_MAGNITUDE, to_fault_km, at.distance_km)
    path = c.c4 * np.log10(np.hypot(distance_km, c.h))
    site = np.where(at.vs30_m_s <= 360, c.cs, c.ca * (at.vs30_m_s <= 750))
    style = _log10_style(at, reverse=1.13, normal=0.88, strike_slip=0.93)
    return np.log(10) * (c.c1 + c.c2 * _surface_wave_magnitude(at) + path + site + style), np.log(10) * c.sigma


def _sabetta_pugliese(table: pd.DataFrame, rows: Ints, at: Scenarios) -> tuple[Floats, Floats]:
    """The terms add up to log10 of PGA in g, or of pseudo-velocity in cm/s."""
    c = Coefficients(table, rows)
    local_magnitude = (at.magnitude - 1.145) / 0.812
    magnitude = np.where(at.magnitude < _SURFACE_WAVES_FROM, local_magnitude, _surface_wave_magnitude(at))
    path = c.c * np.log10(np.hypot(at.distance_km, c.h))
    site = np.where(at.vs30_m_s < 400, c.e2, c.e1 * (at.vs30_m_s < 800))
    style = _log10_style(at, reverse=1.15, normal=0.89, strike_slip=0.94)
    to_g = np.divide(2 * np.pi / G_CM_S2, c.period_s, out=np.ones(len(rows)), where=c.period_s > 0)
    return np.log(10) * (c.a + c.b * magnitude + path + site + style) + np.log(to_g), np.log(10) * c.sigma


def ambraseys() -> Model:
    return Model(
        name="ambraseys96",
        table=published_table("ambraseys_1996"),
        kernel=_ambraseys,
        distance="repi",
        component="larger_horizontal",
        magnitudes=(4.6, 7.3),  # its surface-wave magnitudes of 4 to 7.9
        max_distance_km=260.0,
    )


def sabetta_pugliese() -> Model:
    return Model(
        name="sabetta96",
        table=published_table("sabetta_pugliese_1996"),
        kernel=_sabetta_pugliese,
        distance="repi",
        component="larger_horizontal",
        magnitudes=(4.6, 6.8),
        max_distance_km=100.0,
    )


MODELS = {"ambraseys96": lambda domain: ambraseys(), "sabetta96": lambda domain: sabetta_pugliese()}
