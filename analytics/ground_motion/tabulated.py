"""A model given as a table. It is linear in magnitude and in log distance, and knows no Vs30 or mechanism."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

from quakehouse.analytics.ground_motion.model import Model, Scenarios
from quakehouse.schema.errors import StudyError
from quakehouse.schema.units import Floats


def _kernel(name: str, table: pd.DataFrame, rows: Any, at: Scenarios) -> tuple[Floats, Floats]:
    magnitudes, distances = np.unique(table.magnitude), np.unique(table.distance_km)
    wanted = np.broadcast_arrays(at.magnitude[..., 0], at.distance_km[..., 0])
    for what, have, values in zip(("magnitude", "distance"), (magnitudes, distances), wanted, strict=True):
        if len(outside := values[(values < have[0] - 1e-9) | (values > have[-1] + 1e-9)]):
            raise StudyError(
                f"The {what} {outside[0]:g} is outside the table of model {name}, which covers {have[0]:g} to "
                f"{have[-1]:g}. Extend the table, or narrow the study."
            )
    grid = np.stack([np.log(table.median_g), table.sigma_ln], axis=-1).reshape(-1, len(magnitudes), len(distances), 2)
    interpolate = RegularGridInterpolator(
        (magnitudes, np.log1p(distances)), np.moveaxis(grid[rows], 0, 2), bounds_error=False, fill_value=None
    )
    found = interpolate(np.column_stack([wanted[0].ravel(), np.log1p(wanted[1]).ravel()]))
    found = found.reshape(*wanted[0].shape, len(rows), 2)
    return found[..., 0], found[..., 1]


def model(name: str, table: pd.DataFrame, distance: str) -> Model:
    """`table` is a full grid, sorted by period, magnitude and distance."""
    magnitudes = (table.magnitude.min(), table.magnitude.max())
    return Model(
        name, table, partial(_kernel, name), distance, "rotd50", magnitudes, table.distance_km.max(), uses_vs30=False
    )
