"""From peak storey drift to damage and recovery, with the values of FEMA's Hazus."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from quakehouse.analytics.city.classes import SECTORS, Classes
from quakehouse.schema.units import Bools, Floats

_SMALLEST_FOR_LOG = 1e-300


def exceedance(samples: pd.DataFrame, drifts: Floats, is_collapsed: Bools, classes: Classes) -> Floats:
    """samples x states: the chance of at least each state, which is lognormal in the drift ratio.

    Collapse is complete damage, whatever the drift.
    """
    medians = classes.drifts[samples.material, samples.age]
    dispersions = classes.dispersions[samples.material, samples.age]
    ln_ratios = np.log(np.maximum(drifts, _SMALLEST_FOR_LOG)[:, None] / medians)
    chances = ndtr(ln_ratios / dispersions[:, None])
    return np.where(is_collapsed[:, None], 1.0, chances)


def exactly(at_least: Floats) -> Floats:
    """From the amounts in at least each state, along the last axis, to those in that state and no worse."""
    return -np.diff(at_least, append=0)


def recovery(damaged_m2: Floats, floor_m2: Floats, closed_days: Floats, horizon_days: int) -> pd.DataFrame:
    """The share of floor area in use on each day, for each sector that has any, and for "all".

    `damaged_m2` and `closed_days` are sectors x states, and `floor_m2` is by sector.
    """
    days = np.arange(horizon_days + 1.0)
    is_closed = days < closed_days[..., None]
    closed_m2 = np.where(is_closed, damaged_m2[..., None], 0).sum(axis=1)  # sectors x days

    def curve(sector: str, closed_m2: Floats, area_m2: float) -> pd.DataFrame:
        functionality = (1 - closed_m2 / area_m2).clip(0, 1)
        return pd.DataFrame({"sector": sector, "time_days": days, "functionality": functionality})

    curves = [curve(sector, closed_m2[row], floor_m2[row]) for row, sector in enumerate(SECTORS) if floor_m2[row]]
    return pd.concat([*curves, curve("all", closed_m2.sum(axis=0), floor_m2.sum())])
