"""The hazard that conditional suites at several levels imply (Lin, Haselton and Baker 2013)."""

import numpy as np
import pandas as pd

from quakehouse.analytics.selection.periods import between_periods
from quakehouse.schema.units import Floats


def rates_of_levels(return_periods_yr: Floats) -> Floats:
    """The annual rate of the earthquakes that each level stands for. The return periods rise.

    Levels meet at the geometric mean of their rates. The first reaches as far down as up, and the last has no end.
    """
    rates = 1 / return_periods_yr
    borders = np.sqrt(rates[:-1] * rates[1:])
    return -np.diff([rates[0] ** 2 / borders[0], *borders, 0])


def consistency_rows(curves: pd.DataFrame, records: pd.DataFrame, return_periods_yr: Floats) -> pd.DataFrame:
    """`curves` has period_s, level_g and hazard_rate, and `records` the rows of store.suite_records."""
    own_s = records.periods_s.iloc[0]
    curves = curves[curves.period_s.between(own_s[0], own_s[-1]) & (curves.hazard_rate > 0)]
    periods_s, numbers = np.unique(curves.period_s, return_inverse=True)
    motions_g = np.array([between_periods(periods_s, own_s, spectrum) for spectrum in records.scaled_g])
    rates = (
        rates_of_levels(return_periods_yr)[records.suite - 1]
        / records.groupby("suite").suite.transform("size").to_numpy()
    )
    return curves.assign(suite_rate=rates @ (motions_g[:, numbers] > curves.level_g.to_numpy()))
