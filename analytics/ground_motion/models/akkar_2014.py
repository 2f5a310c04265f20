"""Akkar, Sandıkkaya and Bommer (2014), Bulletin of Earthquake Engineering 12: Joyner-Boore distance."""

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import Coefficients, Model, Scenarios
from quakehouse.schema.published import published_table
from quakehouse.schema.units import Floats, Ints

_PGA_ROW = 0
_SATURATION_MAGNITUDE = 8.5


def _ln_on_rock(c: Coefficients, at: Scenarios) -> Floats:
    """ln Sa in g at the reference Vs30. Strike-slip has no term of its own, and stands in for an unknown mechanism."""
    above_hinge = at.magnitude - c.c1
    slope = np.where(above_hinge <= 0, c.a2, c.a7)
    source = c.a1 + slope * above_hinge + c.a3 * (_SATURATION_MAGNITUDE - at.magnitude) ** 2
    path = (c.a4 + c.a5 * above_hinge) * np.log(np.hypot(at.distance_km, c.a6))
    return source + path + c.a8 * at.is_normal + c.a9 * at.is_reverse


def _linear_site_term(c: Coefficients, vs30_m_s: Floats) -> Floats:
    """It stays constant on ground that is stiffer than `vcon`."""
    return c.b1 * np.log(np.minimum(vs30_m_s, c.vcon) / c.vref)


def _nonlinear_site_term(c: Coefficients, vs30_m_s: Floats, rock_pga_g: Floats) -> Floats:
    """It is zero on ground that is stiffer than `vref`."""
    stiffness = np.minimum(vs30_m_s / c.vref, 1) ** c.n
    return c.b2 * np.log((rock_pga_g + c.c * stiffness) / ((rock_pga_g + c.c) * stiffness))


def _kernel(table: pd.DataFrame, rows: Ints, at: Scenarios) -> tuple[Floats, Floats]:
    c = Coefficients(table, rows)
    rock_pga_g = np.exp(_ln_on_rock(Coefficients(table, [_PGA_ROW]), at))
    ln_median = _ln_on_rock(c, at) + _linear_site_term(c, at.vs30_m_s)
    ln_median = ln_median + _nonlinear_site_term(c, at.vs30_m_s, rock_pga_g)
    return ln_median, np.hypot(c.sigma, c.tau)


def model() -> Model:
    return Model(
        name="akkar14",
        table=published_table("akkar_2014_rjb"),
        kernel=_kernel,
        distance="rjb",
        component="geometric_mean",
        magnitudes=(4.0, 8.0),
        max_distance_km=200.0,
        strike_slip_within_deg=45,
        vs30_range_m_s=(150, 1200),
    )


MODELS = {"akkar14": lambda domain: model()}
