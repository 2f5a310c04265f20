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


def read_events(reader: Reader, catalogue: str) -> tuple[pd.DataFrame, bool]:
    """The events in order of time, and whether any is synthetic."""
    found = reader.find(CATALOGUE, catalogue)
    if isinstance(found, LoadedSet):
        return found.rows("catalogue_events", EVENT_COLUMNS, IN_TIME_ORDER), found.is_synthetic
    events = frame(reader.archive(), f"select {EVENT_COLUMNS}, is_synthetic from store.events order by {IN_TIME_ORDER}")
    return events.drop(columns="is_synthetic"), bool(events.is_synthetic.any())


def days_of(events: pd.DataFrame) -> Floats:
    """Origin times in days since 1970."""
    return (events.origin_time.to_numpy() - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")


def years_of(events: pd.DataFrame) -> Floats:
    return 1970 + days_of(events) / 365.2425
