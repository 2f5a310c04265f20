"""A catalogue's origin times: in one column, as a date and a time of day, or in parts from year to second."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quakehouse.etl.tables import Table
from quakehouse.etl.tables.cells import Durations, Times

_STAMP = ("origin_time", "origin_time_utc", "time_string", "datetime", "datetime_utc", "event_time")
_CLOCK = (*_STAMP, "time", "time_utc")  # with or without the date
_DATE = ("date", "date_utc")
TIME = (*_CLOCK, *_DATE)


class _Part(NamedTuple):
    names: tuple[str, ...]
    low: int
    high: int


# Old events have 0 for an unknown month or day.
_PARTS = {
    "year": _Part(names=("year",), low=1, high=9999),
    "month": _Part(names=("month", "mo", "mon"), low=0, high=12),
    "day": _Part(names=("day", "da", "dy"), low=0, high=31),
    "hour": _Part(names=("hour", "ho", "hr"), low=0, high=24),
    "minute": _Part(names=("minute", "mi", "min"), low=0, high=60),
    "second": _Part(names=("second", "se", "sec"), low=0, high=61),
}
_SECONDS_IN = {"hour": 3600, "minute": 60, "second": 1}
_EPOCH_YEAR = 1970  # numpy counts months from here
_ISO_DATE_LENGTH = 10

COLUMNS = (_CLOCK, _DATE, *(part.names for part in _PARTS.values()))  # all that this module reads


class OriginTimes(NamedTuple):
    utc: Times
    precision: NDArray[np.str_] | str  # the finest part that is known, from year to second: of each row, or of all


def _has_part(table: Table, name: str) -> bool:
    return table.has(_PARTS[name].names)


def _read_parts(table: Table, names: Iterable[str]) -> pd.DataFrame:
    parts = pd.DataFrame({name: table.numbers(*_PARTS[name]) for name in names})
    for name in parts.columns.drop("second"):
        table.reject((parts[name] % 1 > 0).to_numpy(), f"the {name} is not a whole number")
    return parts


def _midnights(times: Times) -> Times:
    return times.astype("datetime64[D]")


def _since_midnight(table: Table, parts: pd.DataFrame) -> Durations:
    """From hour, minute and second, or else from a column with the time of day."""
    if not _has_part(table, "hour"):
        return table.times_of_day(_CLOCK)
    seconds = parts[list(_SECONDS_IN)].fillna(0).to_numpy() @ np.array(list(_SECONDS_IN.values()))
    microseconds = np.round(np.where(table.good, seconds, 0) * 1e6)
    return microseconds.astype("timedelta64[us]")


def _precision_of_parts(table: Table, parts: pd.DataFrame) -> NDArray[np.str_]:
    """The last part before the first one that is missing."""
    n_leading_parts = parts.notna().cumprod(axis=1).sum(axis=1)
    precision = np.array(list(_PARTS))[np.maximum(n_leading_parts - 1, 0)]
    has_clock = pd.notna(table.text(_CLOCK))
    return np.where((precision == "day") & has_clock, "second", precision)


def _days_of_parts(table: Table, parts: pd.DataFrame) -> Times:
    """A missing month or day is the first. A day beyond the end of its month rolls over."""
    of_good_rows = parts.where(pd.Series(table.good), axis=0)
    filled = of_good_rows.fillna({"year": _EPOCH_YEAR, "month": 1, "day": 1})
    months_since_epoch = (filled.year - _EPOCH_YEAR) * 12 + filled.month - 1
    months = months_since_epoch.to_numpy(dtype=int).astype("datetime64[M]")
    days = months + (filled.day.to_numpy(dtype=int) - 1).astype("timedelta64[D]")
    has_rolled_over = days.astype("datetime64[M]") != months
    table.doubt(has_rolled_over, lambda row: f"the Gregorian calendar lacks this day; it is stored as {days[row]}")
    return days


def _from_parts(table: Table) -> OriginTimes:
    parts = _read_parts(table, _PARTS)
    table.needed("year", parts.year.to_numpy())
    if parts.year.max() < 100:
        raise table.stop(int(parts.year.idxmax()), "the years have no century. Write them with four digits.")
    parts[["month", "day"]] = parts[["month", "day"]].replace(0, np.nan)
    precision = _precision_of_parts(table, parts)
    return OriginTimes(_days_of_parts(table, parts) + _since_midnight(table, parts), precision)


def _with_common_precision(table: Table, times: Times) -> OriginTimes:
    are_all_midnights = (times == _midnights(times))[table.good].all()
    return OriginTimes(times, "day" if are_all_midnights else "second")


def _from_one_column(table: Table) -> OriginTimes:
    """A spreadsheet may have put a dummy date before each time of day. Another column's dates give that away."""
    times = table.needed(_CLOCK, table.times(_CLOCK))
    days = np.unique(_midnights(times[table.good]))
    date_cells = table.text((*_DATE, "day"))[table.good]
    stated_days = {cell.split()[0][:_ISO_DATE_LENGTH] for cell in date_cells if cell}
    if len(days) == 1 and len(stated_days) > 2:  # two may be one day in another time zone
        raise table.stop(0, f"all times fall on {days[0]}, though the dates differ. Save the times without a date.")
    return _with_common_precision(table, times)


def _from_date_and_clock(table: Table) -> OriginTimes:
    """A date that holds a time of day keeps it, unless another column contradicts that."""
    table.require("a catalogue", TIME)
    dates = table.needed(_DATE, table.times(_DATE))
    clocks = _since_midnight(table, _read_parts(table, _SECONDS_IN))
    own_clocks = dates - _midnights(dates)
    has_own_clock = own_clocks.astype(bool)
    are_apart = abs(own_clocks - clocks) >= np.timedelta64(1, "h")  # the other column may have the hour alone
    table.reject(
        has_own_clock & clocks.astype(bool) & are_apart,
        "its date holds a time of day, and another column gives a different one",
    )
    return _with_common_precision(table, np.where(has_own_clock, dates, dates + clocks))


def read_origin_times(table: Table) -> OriginTimes:
    """From a column with date and time; else from the day, in parts or in one column, and the time of day."""
    has_day_in_parts = all(_has_part(table, name) for name in ("year", "month", "day"))
    has_date_column = table.has(_DATE)
    has_only_clock = table.has(_CLOCK) and not has_day_in_parts and not has_date_column
    if table.has_dates(_CLOCK) or has_only_clock:
        return _from_one_column(table)
    if has_day_in_parts or (_has_part(table, "year") and not has_date_column):
        return _from_parts(table)
    return _from_date_and_clock(table)
