"""Reads the events of a loaded catalogue, or of the strong-motion archive."""

import numpy as np
import pandas as pd

from quakehouse.analytics.catalogue.kinds import CATALOGUE
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import LoadedSet
from quakehouse.schema.database.tables import frame
from quakehouse.schema.units import Floats

EVENT_COLUMNS = "event_id, origin_time, longitude, latitude, depth_km, magnitude"
IN_TIME_ORDER = "origin_time, event_id"

_EPOCH_YEAR = 1970
_DAYS_PER_YEAR = 365.2425


def read_events(reader: Reader, catalogue: str) -> tuple[pd.DataFrame, bool]:
    """The events in order of time, and whether any is synthetic."""
    found = reader.find(CATALOGUE, catalogue)
    if isinstance(found, LoadedSet):
        return found.rows("catalogue_events", EVENT_COLUMNS, IN_TIME_ORDER), found.is_synthetic
    query = f"select {EVENT_COLUMNS}, is_synthetic from store.events order by {IN_TIME_ORDER}"
    events = frame(reader.archive(), query)
    return events.drop(columns="is_synthetic"), bool(events.is_synthetic.any())


def days_of(events: pd.DataFrame) -> Floats:
    """Origin times in days since the start of 1970."""
    return (events.origin_time.to_numpy() - np.datetime64(f"{_EPOCH_YEAR}-01-01")) / np.timedelta64(1, "D")


def years_of(events: pd.DataFrame) -> Floats:
    """Origin times as decimal years, such as 2009.26."""
    return _EPOCH_YEAR + days_of(events) / _DAYS_PER_YEAR
