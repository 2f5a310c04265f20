"""Sadigh et al. (1997), Seismological Research Letters 68(1): the model for rock."""

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import Coefficients, Model, Scenarios
from quakehouse.schema.published import published_table
from quakehouse.schema.units import Floats, Ints

_HINGE_MAGNITUDE = 6.5
_SATURATED_MAGNITUDE = 8.5
_CONSTANT_SIGMA_ABOVE = 7.21
_SIGMA_PER_MAGNITUDE = -0.14
_REVERSE_FACTOR = 1.2


def _kernel(table: pd.DataFrame, rows: Ints, at: Scenarios) -> tuple[Floats, Floats]:
    """The terms add up to ln Sa in g."""
    c = Coefficients(table, rows)
    magnitude = np.minimum(at.magnitude, _SATURATED_MAGNITUDE)
    c1, c2, c5, c6 = (
        np.where(magnitude <= _HINGE_MAGNITUDE, getattr(c, f"{name}_low"), getattr(c, f"{name}_high"))
        for name in ("c1", "c2", "c5", "c6")
    )
    source = c1 + c2 * magnitude + c.c3 * (_SATURATED_MAGNITUDE - magnitude) ** 2.5
    path = c.c4 * np.log(at.distance_km + np.exp(c5 + c6 * magnitude)) + c.c7 * np.log(at.distance_km + 2)
    sigma = np.where(magnitude > _CONSTANT_SIGMA_ABOVE, c.sigma_large, c.sigma0 + _SIGMA_PER_MAGNITUDE * magnitude)
    return source + path + np.log(_REVERSE_FACTOR) * at.is_reverse, sigma


def model() -> Model:
    return Model(
        name="sadigh97",
        table=published_table("sadigh_1997_rock"),
        kernel=_kernel,
        distance="rrup",
        component="geometric_mean",
        magnitudes=(5.0, 8.0),
        max_distance_km=100.0,
        uses_vs30=False,
        strike_slip_within_deg=44.999,  # a rake of 45° is reverse
    )


MODELS = {"sadigh97": lambda domain: model()}
