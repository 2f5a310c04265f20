"""From peak storey drift to damage, repair cost and recovery, with the values of Hazus."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from quakehouse.analytics.city.classes import SECTORS, Classes
from quakehouse.schema.units import Bools, Floats


def exceedance(samples: pd.DataFrame, drifts: Floats, is_collapsed: Bools, classes: Classes) -> Floats:
    """samples x states: the chance of at least each state. Collapse is complete damage."""
    medians, dispersions = (table[samples.material, samples.age] for table in (classes.drifts, classes.dispersions))
    chances = ndtr(np.log(np.maximum(drifts, 1e-300)[:, None] / medians) / dispersions[:, None])
    return np.where(is_collapsed[:, None], 1.0, chances)


def exactly(at_least: Floats) -> Floats:
    """Of each state and no worse, along the last axis."""
    return -np.diff(at_least, append=0)


def recovery(damaged_m2: Floats, floor_m2: Floats, closed_days: Floats, horizon_days: int) -> pd.DataFrame:
    """The share of floor area in use, daily. `damaged_m2` and `closed_days` are sectors x states."""
    days = np.arange(horizon_days + 1.0)
    closed = (damaged_m2[..., None] * (days < closed_days[..., None])).sum(axis=1)
    curves = [*zip(SECTORS, closed, floor_m2, strict=True), ("all", closed.sum(axis=0), floor_m2.sum())]
    return pd.concat(
        pd.DataFrame({"sector": name, "time_days": days, "functionality": (1 - lost / area).clip(0, 1)})
        for name, lost, area in curves
        if area
    )
