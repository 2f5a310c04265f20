"""Akkar, Sandıkkaya and Bommer (2014), Bulletin of Earthquake Engineering 12: Joyner-Boore distance."""

from typing import Any

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import Model, Scenarios, coefficients
from quakehouse.schema.published import published_table
from quakehouse.schema.units import Floats


def _on_rock(c: dict[str, Floats], at: Scenarios) -> Floats:
    """Strike-slip is the zero class, and stands in for an unknown mechanism."""
    m = at.magnitude - c["c1"]
    source = c["a1"] + np.where(m <= 0, c["a2"], c["a7"]) * m + c["a3"] * (8.5 - at.magnitude) ** 2
    path = (c["a4"] + c["a5"] * m) * np.log(np.hypot(at.distance_km, c["a6"]))
    return source + path + c["a8"] * at.is_normal + c["a9"] * at.is_reverse


def _kernel(table: pd.DataFrame, rows: Any, at: Scenarios) -> tuple[Floats, Floats]:
    c = coefficients(table, rows)
    pga = np.exp(_on_rock(coefficients(table, [0]), at))
    soft = np.minimum(at.vs30_m_s / c["vref"], 1) ** c["n"]
    site = c["b1"] * np.log(np.minimum(at.vs30_m_s, c["vcon"]) / c["vref"])
    nonlinear = c["b2"] * np.log((pga + c["c"] * soft) / ((pga + c["c"]) * soft))
    return _on_rock(c, at) + site + nonlinear, np.hypot(c["sigma"], c["tau"])


def model() -> Model:
    return Model(
        "akkar14",
        published_table("akkar_2014_rjb"),
        _kernel,
        "rjb",
        "geometric_mean",
        (4.0, 8.0),
        200.0,
        vs30_range_m_s=(150, 1200),
    )


MODELS = {"akkar14": lambda domain: model()}
