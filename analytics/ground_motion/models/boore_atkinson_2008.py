"""Boore and Atkinson (2008), Earthquake Spectra 24(1). Its GMRotI50 is taken as RotD50."""

from typing import Any

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import Model, Scenarios, coefficients
from quakehouse.schema.published import published_table
from quakehouse.schema.units import Floats


def _on_rock(c: dict[str, Floats], at: Scenarios) -> Floats:
    """Eqs. 3-5."""
    unknown = 1 - at.is_strike_slip - at.is_normal - at.is_reverse
    style = c["e1"] * unknown + c["e2"] * at.is_strike_slip + c["e3"] * at.is_normal + c["e4"] * at.is_reverse
    m, r = at.magnitude - c["mh"], np.hypot(at.distance_km, c["h"])
    source = np.where(m <= 0, c["e5"] * m + c["e6"] * m**2, c["e7"] * m)
    return style + source + (c["c1"] + c["c2"] * (at.magnitude - 4.5)) * np.log(r) + c["c3"] * (r - 1)


def _site(c: dict[str, Floats], vs30: Floats, ln_rock_pga: Floats) -> Floats:
    """Eqs. 6-13: linear in ln Vs30, and nonlinear in the PGA on rock between 0.03 and 0.09 g."""
    soft = (c["b1"] - c["b2"]) * np.log(np.maximum(vs30, 180) / 300) / np.log(180 / 300) + c["b2"]
    slope = np.where(vs30 <= 300, soft, c["b2"] * np.log(np.minimum(vs30, 760) / 760) / np.log(300 / 760))
    dx, dy = np.log(0.09 / 0.03), np.log(0.09 / 0.06)
    x = np.maximum(ln_rock_pga - np.log(0.03), 0)
    bend = np.log(0.06 / 0.1) + (3 * dy - dx) / dx**2 * x**2 - (2 * dy - dx) / dx**3 * x**3
    return c["blin"] * np.log(vs30 / 760) + slope * np.where(x <= dx, bend, ln_rock_pga - np.log(0.1))


def _kernel(table: pd.DataFrame, rows: Any, at: Scenarios) -> tuple[Floats, Floats]:
    c = coefficients(table, rows)
    return _on_rock(c, at) + _site(c, at.vs30_m_s, _on_rock(coefficients(table, [0]), at)), c["std"]


def model() -> Model:
    table = published_table("boore_atkinson_2008").merge(published_table("boore_atkinson_2008_site"), on="period_s")
    return Model("ba08", table, _kernel, "rjb", "rotd50", (5.0, 8.0), 200.0, vs30_range_m_s=(180, 1300))


MODELS = {"ba08": lambda domain: model()}
