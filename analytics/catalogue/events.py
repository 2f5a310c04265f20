"""Reads the events of a loaded catalogue, or of the strong-motion archive."""

import numpy as np
import pandas as pd

from quakehouse.analytics import named
from quakehouse.analytics.catalogue.parameters import ARCHIVE
from quakehouse.schema.tables import Connection, frame
from quakehouse.schema.units import Floats

_COLUMNS = ["event_id", "origin_time", "longitude", "latitude", "depth_km", "magnitude"]


def read_events(con: Connection, catalogue: str) -> tuple[pd.DataFrame, bool]:
    """The events in order of time, and whether they are synthetic."""
    if catalogue == ARCHIVE:
        events = frame(con, "select * from store.events order by origin_time, event_id")
        return events[_COLUMNS], bool(events.is_synthetic.any())
    loaded = named.loaded_set(con, catalogue, "catalogue")
    return loaded.rows(con, "catalogue_events", order="origin_time, event_id")[_COLUMNS], loaded.is_synthetic


def days_of(events: pd.DataFrame) -> Floats:
    """Origin times in days since 1970."""
    return (events.origin_time.to_numpy() - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")


def years_of(events: pd.DataFrame) -> Floats:
    return 1970 + days_of(events) / 365.2425


def half_step(magnitudes: pd.Series) -> float:
    """Magnitudes given in tenths stand for bins around them, which begin this much lower."""
    return 0.05 if np.allclose(magnitudes, magnitudes.round(1)) else 0.0
