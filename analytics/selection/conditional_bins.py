"""The method CS-MR of Šipčić et al. (2023): each record of a suite comes from its rupture's own bin."""

import numpy as np
import pandas as pd

from quakehouse.analytics.hazard.lookup import BIN_EDGES, TO_RUPTURE
from quakehouse.analytics.records.pool import in_bins
from quakehouse.schema.messages import count
from quakehouse.schema.units import Bools, Ints

# Distances in bin widths, which put such records last in line for borrowing.
_UNKNOWN_MAGNITUDE_OR_DISTANCE = 1e3
_SERVES_ANOTHER_BIN = 1e6


def _nearest_first(records: pd.DataFrame, rupture: pd.Series, is_taken: Bools) -> Ints:
    """The records in order of their distance from the centre of a rupture's bin, in widths of that bin."""
    in_magnitude = (records.magnitude - rupture.magnitude) / (rupture.max_magnitude - rupture.min_magnitude)
    distances_km = records.rupture_distance_km if rupture.distance_type in TO_RUPTURE else records.distance_km
    width_km = rupture.max_distance_km - rupture.min_distance_km
    in_distance = (distances_km - rupture.min_distance_km) / width_km - 0.5
    apart = np.nan_to_num(np.hypot(in_magnitude, in_distance), nan=_UNKNOWN_MAGNITUDE_OR_DISTANCE)
    return np.argsort(apart + np.where(is_taken, _SERVES_ANOTHER_BIN, 0), kind="stable")


def allowed_by_bin(records: pd.DataFrame, ruptures: pd.DataFrame) -> tuple[Bools, list[str]]:
    """Which records may stand for each rupture, as ruptures x records, and a line on each bin that has too few.

    `ruptures` has a row for each record of the suite. A bin with too few records borrows the nearest others.
    """
    allowed = in_bins(records, ruptures).T
    is_taken = np.asarray(allowed.any(axis=0))
    shortages = []
    for slots in ruptures.groupby(BIN_EDGES).indices.values():
        n_in_bin = int(allowed[slots[0]].sum())
        n_missing = len(slots) - n_in_bin
        if n_missing <= 0:
            continue
        rupture = ruptures.iloc[slots[0]]
        shortages.append(
            f"M {rupture.min_magnitude:g}-{rupture.max_magnitude:g} "
            f"at {rupture.min_distance_km:g}-{rupture.max_distance_km:g} km "
            f"needs {count(len(slots), 'record')} and has {n_in_bin}"
        )
        borrowed = _nearest_first(records, rupture, is_taken)[:n_missing]
        allowed[np.ix_(slots, borrowed)] = True
        is_taken[borrowed] = True
    return allowed, shortages
