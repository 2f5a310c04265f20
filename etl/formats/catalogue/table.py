"""Earthquake catalogues: CPTI15, HORUS, FDSN text and plain tables."""

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.catalogue import origin_times
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.tables import Table

_TIME = (*origin_times.TIME, "year")
_TELLING_MAGNITUDE = ("magnitude", "mwdef", "mw", "mag")
_MAGNITUDE = (*_TELLING_MAGNITUDE, "m", "ml")
_DEPTH = ("depth_km", "depdef", "depth")
_ID = ("event_id", "eqid", "id")
_PLACE = ("epicentral_area", "event_location_name", "place")

# Patterns for the names of columns that we do not read, in English and Italian.
_LIKE_DEPTH = "^(dep|prof)"
_LIKE_TIME = "time|hour|^(ora|mese|giorno|hh|mm|dd|mn)"


def _doubt_unread(table: Table, events: pd.DataFrame) -> None:
    """A catalogue has many columns of no use here. Name those that seem to hold what the events lack."""
    known = (*origin_times.COLUMNS, _DEPTH)
    if not table.has(_DEPTH):
        table.doubt_unread(known, like=_LIKE_DEPTH)
    if not events.time_precision.isin(["minute", "second"]).any():
        table.doubt_unread(known, like=_LIKE_TIME)


def _ids_from_times(events: pd.DataFrame) -> pd.Series:
    """The origin time to the second. Further events in that second get -2, -3, ... whatever the order of the rows."""
    ordered = events.sort_values(["origin_time", "magnitude", "longitude", "latitude", "depth_km"])
    stamps = pd.Series(np.datetime_as_string(ordered.origin_time.to_numpy(), "s"), ordered.index)
    number = stamps.groupby(stamps).cumcount() + 1
    return stamps.where(number == 1, stamps + "-" + number.astype(str))


def _layout(table: Table) -> str:
    if table.has("mwdef"):
        return "CPTI15"
    return "FDSN text" if table.has("magtype") else "catalogue table"


def read(table: Table) -> Batch:
    table.require("a catalogue", places.LONGITUDE, places.LATITUDE, _MAGNITUDE)
    is_synthetic = places.is_synthetic(table)
    times = origin_times.read_origin_times(table)
    events = places.positions(table, are_needed=False).assign(
        origin_time=times.utc,
        time_precision=times.precision,
        depth_km=table.numbers(_DEPTH, -10, 800),
        magnitude=table.numbers(_MAGNITUDE, -3, 10),
        place=table.text(_PLACE),
    )
    _doubt_unread(table, events)
    if table.has(_ID):
        events["event_id"] = table.needed(_ID, table.codes(_ID))
        reject_repeats(table, events[["event_id"]], row_hashes(events), "event")
    else:
        table.doubt_once(events.duplicated().to_numpy() & table.good, "the row repeats an earlier one, and is kept")
        events["event_id"] = _ids_from_times(events)
    return batch_of(table, _layout(table), [("catalogue_events", events[table.good])], is_synthetic=is_synthetic)


FORMAT = TableFormat(
    kind="catalogue",
    score=by_columns(
        (_TIME, _MAGNITUDE, _DEPTH, _ID, places.LONGITUDE, places.LATITUDE),
        telling=(*_TIME, *_TELLING_MAGNITUDE),
        least=3,
    ),
    read=read,
)
