"""A model given as a table of medians and sigmas. Beside magnitude and distance it may vary with what it lists."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import MECHANISMS, Model, Scenarios
from quakehouse.schema.errors import StudyError
from quakehouse.schema.units import Floats, Ints

OPTIONAL_AXES = ("mechanism", "depth_km", "vs30_m_s")
_ROUNDING = 1e-9
# For each column, its name in messages, and the scale on which it is interpolated.
_AXES: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "magnitude": ("magnitude", np.asarray),
    "distance_km": ("distance", np.log1p),
    "depth_km": ("depth", np.asarray),
    "vs30_m_s": ("Vs30", np.log),
}


def _require_within(name: str, quantity: str, tabulated: Floats, wanted: Floats) -> None:
    outside = wanted[(wanted < tabulated[0] - _ROUNDING) | (wanted > tabulated[-1] + _ROUNDING)]
    if len(outside):
        raise StudyError(
            f"The {quantity} {outside[0]:g} is outside the table of model {name}, which covers {tabulated[0]:g} to "
            f"{tabulated[-1]:g}. Extend the table, or narrow the study."
        )


def _interpolated(name: str, table: pd.DataFrame, periods: Ints, at: Scenarios) -> Floats:
    """ln median and sigma on the last axis, from the rows of one mechanism."""
    from scipy.interpolate import RegularGridInterpolator  # which is slow to import

    columns = [column for column in _AXES if column in table]
    table = table.sort_values(["period_s", *columns])
    grid, points = [], []
    for column in columns:
        quantity, scale = _AXES[column]
        tabulated, wanted = np.unique(table[column]), np.broadcast_to(getattr(at, column)[..., 0], at.shape).ravel()
        _require_within(name, quantity, tabulated, wanted)
        grid.append(scale(tabulated))
        points.append(scale(wanted))
    both = np.stack([np.log(table.median_g), table.sigma_ln], axis=-1)
    by_period = both.reshape(-1, *map(len, grid), 2)
    interpolate = RegularGridInterpolator(
        points=grid,
        values=np.moveaxis(by_period[periods], 0, -2),
        bounds_error=False,  # a scenario may lie outside by a rounding error
        fill_value=None,
    )
    return interpolate(np.column_stack(points)).reshape(*at.shape, len(periods), 2)


def _kernel(name: str, table: pd.DataFrame, periods: Ints, at: Scenarios) -> tuple[Floats, Floats]:
    """An unknown mechanism gets the mean of those in the table."""
    if "mechanism" not in table:
        found = _interpolated(name, table, periods, at)
        return found[..., 0], found[..., 1]
    by_mechanism = {word: _interpolated(name, rows, periods, at) for word, rows in table.groupby("mechanism")}
    found = np.mean(list(by_mechanism.values()), axis=0)
    for word in MECHANISMS:
        is_so = getattr(at, f"is_{word}")[..., None] == 1
        if word in by_mechanism:
            found = np.where(is_so, by_mechanism[word], found)
        elif is_so.any():
            raise StudyError(f"The table of model {name} lacks the mechanism {word}. Extend the table.")
    return found[..., 0], found[..., 1]


def model(name: str, table: pd.DataFrame, distance: str) -> Model:
    """`table` is a full grid of period_s, magnitude, distance_km and any OPTIONAL_AXES, with median_g and sigma_ln."""
    table = table.drop(columns=[axis for axis in OPTIONAL_AXES if axis in table and table[axis].nunique() < 2])
    return Model(
        name=name,
        table=table,
        kernel=partial(_kernel, name),
        distance=distance,
        component="rotd50",
        magnitudes=(table.magnitude.min(), table.magnitude.max()),
        max_distance_km=table.distance_km.max(),
        uses_vs30="vs30_m_s" in table,
        vs30_range_m_s=(0, np.inf),
        uses_depth="depth_km" in table,
        region=None,
        is_tabulated=True,
    )
