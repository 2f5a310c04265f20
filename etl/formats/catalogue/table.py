"""Earthquake catalogues: CPTI15, HORUS, FDSN text and plain tables."""

import re

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.catalogue import origin_times
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.formats.loose import knowing
from quakehouse.etl.tables import Table
from quakehouse.schema.messages import count, some

_TIME = (*origin_times.TIME, "year")
_TELLING_MAGNITUDE = ("magnitude", "mwdef", "mw", "mag", "mag_value")
_MAGNITUDE = (*_TELLING_MAGNITUDE, "m", "ml")
_DEPTH = ("depth_km", "depdef", "depth")
_ID = ("event_id", "eqid", "ev_id", "id")
_PLACE = ("epicentral_area", "event_location_name", "place", "event_name")
_TYPE = ("event_type", "ev_type", "type")
_MAGNITUDE_TYPE = ("magnitude_type", "mag_type")
# The other columns of CPTI15, HORUS, the FDSN services and the USGS, and of our own export.
_PASSED_OVER = """
    n sect mainref tlocdef iodef ermwdef tmwdef refm mdpn imax latm lonm tepim io mwm ermwm tmwm refins latins lonins
    depins tlocins mwins ermwins tmwins refmwins cpti11id sigmw geoita geocpti15 isiden author catalog contributor
    contributorid magauthor nst gap dmin rms net updated horizontalerror deptherror magerror magnst status
    locationsource magsource agency catalogue timeprecision"""
# QuakeML's words, HORUS's x, and the ISC's codes for explosions and landslides.
_NO_EARTHQUAKE = re.compile(
    r"blast|explos|not.?exist|slide|avalanche|collapse|sonic|meteor|crash|thunder|eruption|ice.?quake|rock.?burst"
    r"|other event|anthropogenic|^(x|[ks][hmnx]|ls)$"
)
_WITHDRAWN = re.compile(r"deleted|withdrawn|rejected|not.?exist")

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


def _leave_out_others(table: Table) -> None:
    """Blasts and withdrawn events would raise the rates of small magnitudes. Induced earthquakes stay."""
    types, states = (pd.Series(table.text(names), dtype="str").str.lower() for names in (_TYPE, "status"))
    is_withdrawn = (types.str.contains(_WITHDRAWN) | states.str.contains(_WITHDRAWN)).to_numpy(dtype=bool)
    is_other = types.isin([word for word in types.dropna().unique() if _NO_EARTHQUAKE.search(word)]).to_numpy()
    for rows, what in ((is_withdrawn, "withdrawn"), (is_other & ~is_withdrawn, "no earthquake, such as a blast")):
        if rows.any():
            table.doubt_file(f"it marks {count(rows.sum(), 'event')} as {what}, which were left out")
            table.reject(rows, f"the catalogue marks it as {what}")


def _doubt_mixed_scales(table: Table) -> None:
    scales = pd.Series(table.text(_MAGNITUDE_TYPE)[table.good], dtype="str").dropna().str.lower().str[:2]
    if (scales != "mw").any():
        table.doubt_file(
            f"its magnitudes are of type {some(sorted(scales.unique()))}, and are used as Mw without conversion"
        )


def read(table: Table, format: str | None = None) -> Batch:
    table.require("a catalogue", places.LONGITUDE, places.LATITUDE, _MAGNITUDE)
    is_synthetic = places.is_synthetic(table)
    _leave_out_others(table)
    times = origin_times.read_origin_times(table)
    events = places.positions(table, are_needed=False).assign(
        origin_time=times.utc,
        time_precision=times.precision,
        depth_km=table.numbers(_DEPTH, -10, 800),
        magnitude=table.numbers(_MAGNITUDE, -3, 10),
        place=table.text(_PLACE),
    )
    _doubt_unread(table, events)
    _doubt_mixed_scales(table)
    if table.has(_ID):
        events["event_id"] = table.needed(_ID, table.codes(_ID))
        reject_repeats(table, events[["event_id"]], row_hashes(events), "event")
    else:
        table.doubt_once(events.duplicated().to_numpy() & table.good, "the row repeats an earlier one, and is kept")
        events["event_id"] = _ids_from_times(events)
    return batch_of(
        table, format or _layout(table), [("catalogue_events", events[table.good])], is_synthetic=is_synthetic
    )


FORMAT = TableFormat(
    kind="catalogue",
    score=by_columns(
        (_TIME, _MAGNITUDE, _DEPTH, _ID, places.LONGITUDE, places.LATITUDE),
        telling=(*_TIME, *_TELLING_MAGNITUDE),
        least=3,
    ),
    read=read,
    knows=knowing(
        *origin_times.COLUMNS,
        _MAGNITUDE,
        _MAGNITUDE_TYPE,
        _DEPTH,
        _ID,
        _PLACE,
        _TYPE,
        places.LONGITUDE,
        places.LATITUDE,
        _PASSED_OVER.split(),
    ),
)
