"""Earthquake catalogues: CPTI15, HORUS, FDSN text and plain tables."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.tables import Table

_STAMP = ("origin_time", "origin_time_utc", "time_string", "datetime", "datetime_utc", "event_time")
_CLOCK = (*_STAMP, "time", "time_utc")  # with or without the date
_DATE = ("date", "date_utc")
_TIME = (*_CLOCK, *_DATE)
_MAGNITUDE = ("magnitude", "mwdef", "mw", "mag", "m", "ml")
_DEPTH = ("depth_km", "depdef", "depth")
_ID = ("event_id", "eqid", "id")
_PARTS = {
    "year": (("year",), 1, 9999),
    "month": (("month", "mo", "mon"), 0, 12),
    "day": (("day", "da", "dy"), 0, 31),
    "hour": (("hour", "ho", "hr"), 0, 24),
    "minute": (("minute", "mi", "min"), 0, 60),
    "second": (("second", "se", "sec"), 0, 61),
}


def _parts(table: Table, names: Iterable[str]) -> pd.DataFrame:
    parts = pd.DataFrame({name: table.numbers(*_PARTS[name]) for name in names})
    for name in parts.columns.drop("second"):
        table.reject((parts[name] % 1 > 0).to_numpy(), f"the {name} is not a whole number")
    return parts


def _since_midnight(table: Table, parts: pd.DataFrame) -> Any:
    if not table.has(_PARTS["hour"][0]):
        return table.times_of_day(_CLOCK)
    seconds = parts[["hour", "minute", "second"]].fillna(0).to_numpy() @ np.array([3600, 60, 1])
    return np.round(np.where(table.good, seconds, 0) * 1e6).astype("timedelta64[us]")


def _from_parts(table: Table) -> tuple[Any, Any]:
    """Times from year, month and so on. A missing part takes its first value, and an excess rolls over."""
    parts = _parts(table, _PARTS)
    table.needed("year", parts.year.to_numpy())
    if parts.year.max() < 100:
        raise table.stop(int(parts.year.idxmax()), "the years have no century. Write them with four digits.")
    parts[["month", "day"]] = parts[["month", "day"]].replace(0, np.nan)
    precision = np.array(list(_PARTS))[np.maximum(parts.notna().cumprod(axis=1).sum(axis=1) - 1, 0)]
    precision = np.where((precision == "day") & pd.notna(table.text(_CLOCK)), "second", precision)
    parts = parts.where(pd.Series(table.good), axis=0).fillna({"year": 1970, "month": 1, "day": 1})
    month = ((parts.year - 1970) * 12 + parts.month - 1).to_numpy(dtype=int).astype("datetime64[M]")
    day = month + (parts.day.to_numpy(dtype=int) - 1).astype("timedelta64[D]")
    table.doubt(
        day.astype("datetime64[M]") != month,
        lambda row: f"the Gregorian calendar lacks this day; it is stored as {day[row]}",
    )
    return day + _since_midnight(table, parts), precision


def _times(table: Table) -> tuple[Any, Any]:
    """From a column with date and time; else from the day, in parts or in one column, and the time of day."""
    has_day = all(table.has(_PARTS[name][0]) for name in ("year", "month", "day"))
    if table.has_dates(_CLOCK) or (table.has(_CLOCK) and not has_day and not table.has(_DATE)):
        found = table.needed(_CLOCK, table.times(_CLOCK))
        days = np.unique(found[table.good].astype("datetime64[D]"))
        stated = {cell.split()[0][:10] for cell in table.text((*_DATE, "day"))[table.good] if cell}
        if len(days) == 1 and len(stated) > 2:  # two may be one day in another time zone
            raise table.stop(0, f"all times fall on {days[0]}, though the dates differ. Save the times without a date.")
    elif has_day or (table.has("year") and not table.has(_DATE)):
        return _from_parts(table)
    else:
        table.require("a catalogue", _TIME)
        found = table.needed(_DATE, table.times(_DATE))
        clock = _since_midnight(table, _parts(table, ("hour", "minute", "second")))
        own = found - found.astype("datetime64[D]")
        is_torn = own.astype(bool) & clock.astype(bool) & (abs(own - clock) >= np.timedelta64(1, "h"))
        table.reject(is_torn, "its date holds a time of day, and another column gives a different one")
        found = np.where(own.astype(bool), found, found + clock)
    return found, "day" if (found == found.astype("datetime64[D]"))[table.good].all() else "second"


def _doubt_unread(table: Table, rows: pd.DataFrame) -> None:
    """A catalogue has many columns of no use here. Name those that seem to hold what the rows lack."""
    known = (_CLOCK, _DATE, _DEPTH, *(rule[0] for rule in _PARTS.values()))
    if not table.has(_DEPTH):
        table.doubt_unread(known, like="^(dep|prof)")
    if not rows.time_precision.isin(["minute", "second"]).any():
        table.doubt_unread(known, like="time|hour|^(ora|mese|giorno|hh|mm|dd|mn)")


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
    _doubt_unread(table, rows)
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
