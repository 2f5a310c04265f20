"""Bindi et al. (2014), Bulletin of Earthquake Engineering 12: Joyner-Boore distance and continuous Vs30."""

from typing import Any

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import Model, Scenarios, coefficients
from quakehouse.schema.published import published_table
from quakehouse.schema.units import G_CM_S2, Floats


def _kernel(table: pd.DataFrame, rows: Any, at: Scenarios) -> tuple[Floats, Floats]:
    c = coefficients(table, rows)
    m, r = at.magnitude - 6.75, np.hypot(at.distance_km, c["h"])
    source = np.where(m <= 0, c["b1"] * m + c["b2"] * m**2, c["b3"] * m)
    path = (c["c1"] + c["c2"] * (at.magnitude - 5.5)) * np.log10(r) - c["c3"] * (r - 1)
    style = c["sofn"] * at.is_normal + c["sofr"] * at.is_reverse + c["sofs"] * at.is_strike_slip
    log10_y = c["e1"] + source + path + style + c["gamma"] * np.log10(at.vs30_m_s / 800)
    return np.log(10) * log10_y - np.log(G_CM_S2), np.log(10) * c["sigma"]


def model() -> Model:
    return Model(
        "bindi14",
        published_table("bindi_2014_rjb"),
        _kernel,
        "rjb",
        "geometric_mean",
        (4.0, 7.6),
        300.0,
        vs30_range_m_s=(150, 1500),
    )


MODELS = {"bindi14": lambda domain: model()}
