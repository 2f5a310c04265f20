"""A model given as a table of medians and sigmas. It knows no Vs30 or mechanism."""

from functools import partial

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import Model, Scenarios
from quakehouse.schema.errors import StudyError
from quakehouse.schema.units import Floats, Ints

_ROUNDING = 1e-9


def _require_within(name: str, quantity: str, tabulated: Floats, wanted: Floats) -> None:
    outside = wanted[(wanted < tabulated[0] - _ROUNDING) | (wanted > tabulated[-1] + _ROUNDING)]
    if len(outside):
        raise StudyError(
            f"The {quantity} {outside[0]:g} is outside the table of model {name}, which covers {tabulated[0]:g} to "
            f"{tabulated[-1]:g}. Extend the table, or narrow the study."
        )


def _kernel(name: str, table: pd.DataFrame, periods: Ints, at: Scenarios) -> tuple[Floats, Floats]:
    """ln median and sigma are linear in magnitude and in ln(1 + distance)."""
    from scipy.interpolate import RegularGridInterpolator  # which is slow to import

    magnitudes, distances_km = np.unique(table.magnitude), np.unique(table.distance_km)
    at_magnitude, at_km = np.broadcast_arrays(at.magnitude[..., 0], at.distance_km[..., 0])
    _require_within(name, "magnitude", magnitudes, at_magnitude)
    _require_within(name, "distance", distances_km, at_km)
    both = np.stack([np.log(table.median_g), table.sigma_ln], axis=-1)
    by_period = both.reshape(-1, len(magnitudes), len(distances_km), 2)
    interpolate = RegularGridInterpolator(
        points=(magnitudes, np.log1p(distances_km)),
        values=np.moveaxis(by_period[periods], 0, 2),  # magnitudes x distances x periods x 2
        bounds_error=False,  # a scenario may lie outside by a rounding error
        fill_value=None,
    )
    found = interpolate(np.column_stack([at_magnitude.ravel(), np.log1p(at_km).ravel()]))
    found = found.reshape(*at_magnitude.shape, len(periods), 2)
    return found[..., 0], found[..., 1]


def model(name: str, table: pd.DataFrame, distance: str) -> Model:
    """`table` is a full grid, sorted by period_s, magnitude and distance_km, with median_g and sigma_ln."""
    return Model(
        name=name,
        table=table,
        kernel=partial(_kernel, name),
        distance=distance,
        component="rotd50",
        magnitudes=(table.magnitude.min(), table.magnitude.max()),
        max_distance_km=table.distance_km.max(),
        uses_vs30=False,
    )
