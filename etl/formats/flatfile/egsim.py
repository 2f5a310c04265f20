"""Flatfiles of eGSIM (GFZ), today's and the older extracts, and tables with such plain names.

Accelerations are in g today and were in cm/s² before, under the same names.
"""

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, by_columns
from quakehouse.etl.formats.common import places, vocabulary
from quakehouse.etl.formats.flatfile import _common
from quakehouse.etl.tables import Table, squash

_EVENT = ("event_id", "evt_id")
_STATION = ("station_code", "station_id", "sta_id", "station")
_NETWORK = ("network_code", "network")
_TIME = ("event_time", "evt_time", "origin_time")
_MAGNITUDE = ("magnitude", "mag", "mw")
_EVENT_LATITUDE, _EVENT_LONGITUDE = ("event_latitude", "evt_lat"), ("event_longitude", "evt_lon")
_STATION_LATITUDE, _STATION_LONGITUDE = ("station_latitude", "sta_lat"), ("station_longitude", "sta_lon")
_DISTANCES = {"epicentral_km": "repi", "hypocentral_km": "rhypo", "rjb_km": "rjb", "rrup_km": "rrup"}


def _events(table: Table) -> pd.DataFrame:
    return _common.events_of(
        event_id=table.needed(_EVENT, table.codes(_EVENT)),
        event_name=table.text("event_name"),
        origin_time=table.times(_TIME, is_recent=True),
        latitude=table.numbers(_EVENT_LATITUDE, -90, 90),
        longitude=table.numbers(_EVENT_LONGITUDE, -180, 180),
        depth_km=table.numbers(("event_depth", "evt_depth", "hypocenter_depth", "hypo_depth"), -10, 750, unit="km"),
        **vocabulary.magnitudes(table.numbers(_MAGNITUDE, 0, 10), table.text(("magnitude_type", "mag_type"))),
        mechanism=table.choice(("style_of_faulting", "mechanism"), vocabulary.MECHANISMS, vocabulary.MECHANISM_HELP),
        strike_deg=table.numbers("strike", -360, 360),
        dip_deg=table.numbers("dip", 0, 180),
        rake_deg=table.numbers("rake", -360, 360),
    )


def _stations(table: Table) -> pd.DataFrame:
    codes = table.needed(_STATION, vocabulary.upper_codes(table.codes(_STATION)))
    if table.has(_NETWORK):
        networks = vocabulary.upper_codes(table.codes(_NETWORK))
    else:
        networks, codes = np.array([vocabulary.split_station_id(code) for code in codes], dtype=object).reshape(-1, 2).T
    vs30_m_s = places.vs30_m_s(table)
    methods = pd.Series(table.flags("vs30_measured")).map({True: "measured", False: "inferred"})
    return pd.DataFrame(
        {
            "network": networks,
            "station": codes,
            "latitude": table.numbers(_STATION_LATITUDE, -90, 90),
            "longitude": table.numbers(_STATION_LONGITUDE, -180, 180),
            "elevation_m": table.numbers("station_elevation", -6000, 9000, unit="m"),
            "vs30_m_s": vs30_m_s,
            "vs30_method": methods.where(~np.isnan(vs30_m_s)).astype("str"),
            "is_synthetic": networks == vocabulary.SYNTHETIC_NETWORK,
        }
    )


def read(table: Table) -> Batch:
    table.require("an eGSIM flatfile", _EVENT, _STATION)
    events, stations = _events(table), _stations(table)
    highpass_hz = _common.highpass_of(table.numbers(("longest_period", "longest_usable_period"), 0, 1e4, unit="s"))
    records = pd.DataFrame(
        {name: table.numbers((column, name), 0, 20_000, unit="km") for name, column in _DISTANCES.items()}
    ).assign(location="00", instrument=None, archive="other", h1_highpass_hz=highpass_hz, h2_highpass_hz=highpass_hz)
    motions = _common.plain_motions(table, events, records, "rotd50")
    if motions:
        table.doubt_file("it does not name the component of its motions, which was taken as RotD50")
    rows = _common.Rows(events=events, stations=stations, records=records, motions=motions)
    return _common.batch_of_flatfile(table, "eGSIM flatfile", rows)


_POSITIONS = (_EVENT_LATITUDE, _EVENT_LONGITUDE, _STATION_LATITUDE, _STATION_LONGITUDE)
_count = by_columns(
    (_EVENT, _STATION, _NETWORK, _TIME, _MAGNITUDE, *_POSITIONS, places.VS30, *_DISTANCES.values(), "pga", "pgv"),
    telling=(*_EVENT_LATITUDE, *_DISTANCES.values()),
    least=4,
)


def _score(header: set[str]) -> int:
    """Twice the count, since ESM's layouts share the names of the event, the station and the network."""
    return 2 * _count(header) if header & {squash(name) for name in _STATION} and "rotd50pga" not in header else 0


FORMAT = TableFormat("flatfile", _score, read)
