"""Arroyo et al. (2010), Journal of Seismology 14(4): Mexican interface earthquakes, on rock."""

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import Coefficients, Model, Scenarios
from quakehouse.schema.published import published_table
from quakehouse.schema.units import G_CM_S2, Floats, Ints

_NEAREST_KM = 1.0  # the formula has no limit at zero distance


def _kernel(table: pd.DataFrame, rows: Ints, at: Scenarios) -> tuple[Floats, Floats]:
    """The terms add up to ln Sa in cm/s². The source is a disc."""
    from scipy.special import exp1

    c = Coefficients(table, rows)
    radius_km2 = 1.4447e-5 * np.exp(2.3026 * at.magnitude)
    to_centre_km = np.maximum(at.distance_km, _NEAREST_KM)
    to_rim_km = np.sqrt(to_centre_km**2 + radius_km2)
    path = c.c3 * np.log((exp1(c.c4 * to_centre_km) - exp1(c.c4 * to_rim_km)) / radius_km2)
    return c.c1 + c.c2 * at.magnitude + path - np.log(G_CM_S2), c.sigma


def model() -> Model:
    return Model(
        name="arroyo10",
        table=published_table("arroyo_2010"),
        kernel=_kernel,
        distance="rrup",
        component="geometric_mean",
        magnitudes=(5.0, 8.0),
        max_distance_km=400.0,
        uses_vs30=False,
        region="interface",
    )


MODELS = {"arroyo10": lambda domain: model()}
