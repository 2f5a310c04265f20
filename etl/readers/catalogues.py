"""Earthquake catalogues: CPTI15, HORUS, FDSN text and plain tables."""

from typing import Any

import numpy as np
import pandas as pd

from quakehouse.etl.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.readers import places
from quakehouse.etl.readers.claims import reject_repeats, row_hashes
from quakehouse.etl.table import Table

_TIME = ("origin_time", "time_string", "datetime", "date_time", "event_time", "time", "date")
_MAGNITUDE = ("magnitude", "mwdef", "mw", "mag", "m", "ml")
_DEPTH = ("depth_km", "depdef", "depth")
_ID = ("event_id", "eqid", "id")
_PARTS = {
    "year": (("year",), 1, 9999),
    "month": (("month", "mo"), 0, 12),
    "day": (("day", "da"), 0, 31),
    "hour": (("hour", "ho"), 0, 24),
    "minute": (("minute", "mi"), 0, 60),
    "second": (("second", "se"), 0, 61),
}


def _from_parts(table: Table) -> tuple[Any, Any]:
    """Times from year, month and so on. A missing part takes its first value, and an excess rolls over."""
    parts = pd.DataFrame({name: table.numbers(*rule) for name, rule in _PARTS.items()})
    table.needed("year", parts.year.to_numpy())
    parts[["month", "day"]] = parts[["month", "day"]].replace(0, np.nan)
    precision = np.array(list(_PARTS))[np.maximum(parts.notna().cumprod(axis=1).sum(axis=1) - 1, 0)]
    parts = parts.where(pd.Series(table.good), axis=0).fillna({"year": 1970, "month": 1, "day": 1}).fillna(0)
    month = ((parts.year - 1970) * 12 + parts.month - 1).to_numpy(dtype=int).astype("datetime64[M]")
    day = month + (parts.day.to_numpy(dtype=int) - 1).astype("timedelta64[D]")
    table.doubt(
        day.astype("datetime64[M]") != month,
        lambda row: f"the Gregorian calendar lacks this day; it is stored as {day[row]}",
    )
    seconds = (parts.hour * 3600 + parts.minute * 60 + parts.second).to_numpy()
    return day + np.round(seconds * 1e6).astype("timedelta64[us]"), precision


def _times(table: Table) -> tuple[Any, Any]:
    if table.has("year") and not table.has(_TIME[:-2]):
        return _from_parts(table)
    table.require("a catalogue", _TIME)
    found = table.times("date", clock="time") if table.has("date") and table.has("time") else table.times(_TIME)
    table.needed(_TIME, found)
    return found, "day" if (found == found.astype("datetime64[D]")).all() else "second"


def read(table: Table) -> Batch:
    table.require("a catalogue", places.LONGITUDE, places.LATITUDE, _MAGNITUDE)
    times, precision = _times(table)
    rows = places.positions(table, are_needed=False).assign(
        origin_time=times,
        time_precision=precision,
        depth_km=table.numbers(_DEPTH, -10, 800),
        magnitude=table.numbers(_MAGNITUDE, -3, 10),
        place=table.text(("epicentral_area", "event_location_name", "place")),
    )
    if table.has(_ID):
        rows["event_id"] = table.needed(_ID, table.codes(_ID))
        reject_repeats(table, rows[["event_id"]], row_hashes(rows), "event")
    else:
        table.doubt_once(rows.duplicated().to_numpy() & table.good, "the row repeats an earlier one, and is kept")
        rows = rows.sort_values(["origin_time", "magnitude", "longitude", "latitude", "depth_km"])
        stamp = pd.Series(np.datetime_as_string(rows.origin_time.to_numpy(), "s"), rows.index)
        twin = stamp.groupby(stamp).cumcount()
        rows = rows.assign(event_id=stamp.where(twin == 0, stamp + "-" + (twin + 1).astype(str))).sort_index()
    layout = "CPTI15" if table.has("mwdef") else "FDSN text" if table.has("magtype") else "catalogue table"
    return batch_of(table, layout, [("catalogue_events", rows[table.good])], is_synthetic=places.is_synthetic(table))


_KNOWN = ((*_TIME, "year"), _MAGNITUDE, _DEPTH, _ID, places.LONGITUDE, places.LATITUDE)
FORMAT = TableFormat("catalogue", by_columns(_KNOWN, (*_TIME, "year", *_MAGNITUDE[:4]), least=3), read)
