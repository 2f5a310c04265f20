"""The PEER NGA-West2 flatfiles: RotD50 or vertical spectra in g, with -999 for what is unknown."""

import re

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, by_columns
from quakehouse.etl.formats.common import vocabulary
from quakehouse.etl.formats.common.claims import Motions
from quakehouse.etl.formats.flatfile import _common
from quakehouse.etl.tables import Table
from quakehouse.schema.units import G_CM_S2

_REQUIRED = ("Record Sequence Number", "Earthquake Name", "Station Name", "Earthquake Magnitude", "PGA (g)")
_MECHANISMS = vocabulary.spellings(strike_slip="0 00", normal="1 10 4 40", reverse="2 20 3 30")
_HORIZONTAL_USABLE = "Lowest Usable Freq - Ave. Component (Hz)"
_VERTICAL_USABLE = "Lowest Usable Freq - V (Hz)"
_DISTANCES = {
    "epicentral_km": "EpiD (km)",
    "hypocentral_km": "HypD (km)",
    "rjb_km": "Joyner-Boore Dist. (km)",
    "rrup_km": "ClstD (km)",
}
_NO_VALUE = -999
_WHOLE = re.compile(r"-?\d+\.?0*")


def _origin_times(table: Table) -> pd.Series:
    day, clock = table.numbers("MODY", 0, 1231), np.nan_to_num(table.numbers("HRMN", 0, 2400))
    dates = pd.to_datetime(
        pd.DataFrame({"year": table.numbers("YEAR", 1900, 2200), "month": day // 100, "day": day % 100}),
        errors="coerce",
    )
    table.doubt_once(dates.isna().to_numpy() & (day > 0), "YEAR and MODY are no date, so the event has no origin time")
    return dates + pd.to_timedelta(clock // 100 * 60 + clock % 100, unit="min")


def _stations(table: Table) -> pd.DataFrame:
    names = table.needed("Station Name", table.text("Station Name"))
    codes = pd.Series([vocabulary.peer_station_code(name or "") for name in names])
    numbers = pd.Series(table.codes("Station Sequence Number")).fillna("")
    return pd.DataFrame(
        {
            "network": vocabulary.PEER_NETWORK,
            "station": codes.where(numbers.groupby(codes).transform("nunique") == 1, codes + "_" + numbers),
            "station_name": names,
            "latitude": table.numbers("Station Latitude", -90, 90),
            "longitude": table.numbers("Station Longitude", -180, 180),
            "vs30_m_s": table.numbers("Vs30 (m/s) selected for analysis", 30, 5000),
            "vs30_method": [
                kind and ("measured" if kind in ("0", "0.0") else "inferred")
                for kind in table.text("Measured/Inferred Class")
            ],
            "is_synthetic": False,
        }
    )


def _component(table: Table) -> str:
    """PEER's vertical flatfile has the names of the horizontal one, and -999 for the percentile."""
    percentiles = table.codes("RotD percentile")
    stated = {float(cell) for cell in set(percentiles) if cell and _WHOLE.fullmatch(cell)}
    if stated == {_NO_VALUE} or (not stated and table.has(_VERTICAL_USABLE)):
        table.doubt_file(
            "it has no RotD percentile, as PEER's vertical flatfile, so its motions are stored as vertical"
        )
        return "vertical"
    if not stated:
        table.doubt_once(table.good, "there is no column RotD percentile. The spectra are taken as RotD50")
    percentile = table.numbers("RotD percentile")
    table.reject(~np.isnan(percentile) & (percentile != 50), "its spectrum is not RotD50")
    return "rotd50"


def _motions(table: Table, component: str) -> Motions:
    damping = table.numbers("Damping (%)")
    is_other = ~np.isnan(damping) & ~np.isin(damping, (5, 0.05))
    if is_other.any():
        table.doubt_once(
            is_other,
            f"Damping (%) is {damping[is_other][0]:g}, so only the peaks and metadata are kept. For spectra, load PEER's flatfile for 5%",
        )
    motions: Motions = {
        ("sa", component, 0.0): table.numbers("PGA (g)") * G_CM_S2,
        ("pgv", component, 0.0): table.numbers("PGV (cm/sec)"),
        ("pgd", component, 0.0): table.numbers("PGD (cm)"),
    }
    for position, name in table.matching(r"t(\d+)[.,_](\d+)s"):
        sa_g = np.where(is_other, np.nan, table.numbers(position, unit="g"))
        motions["sa", component, float(f"{name[1]}.{name[2]}")] = sa_g * G_CM_S2
    return motions


def _events(table: Table) -> pd.DataFrame:
    names = table.needed("Earthquake Name", table.text("Earthquake Name"))
    return _common.events_of(
        event_id=[vocabulary.peer_event_id(name or "") for name in names],
        event_name=names,
        origin_time=_origin_times(table),
        latitude=table.numbers("Hypocenter Latitude (deg)", -90, 90),
        longitude=table.numbers("Hypocenter Longitude (deg)", -180, 180),
        depth_km=table.numbers("Hypocenter Depth (km)", -10, 750),
        mw=table.numbers("Earthquake Magnitude", 0, 10),
        mechanism=table.choice("Mechanism Based on Rake Angle", _MECHANISMS, "a mechanism from 0 to 4"),
        strike_deg=table.numbers("Strike (deg)", -360, 360),
        dip_deg=table.numbers("Dip (deg)", 0, 180),
        rake_deg=table.numbers("Rake Angle (deg)", -360, 360),
    )


def _records(table: Table, component: str) -> pd.DataFrame:
    """PEER states the lowest usable frequency, and the period of a velocity pulse where it has found one."""
    sides, usable = (("vertical",), _VERTICAL_USABLE) if component == "vertical" else (("h1", "h2"), _HORIZONTAL_USABLE)
    highpass_hz = _common.USABLE_FRACTION * table.numbers(usable, 0, 100)
    return pd.DataFrame(
        {
            "label": [f"RSN{number}" for number in table.needed(_REQUIRED[0], table.codes(_REQUIRED[0]))],
            "location": "00",
            "instrument": None,
            "archive": "peer",
            "is_pulse": pd.array(table.numbers("Tp") > 0 if table.has("Tp") else [None] * len(table), dtype="boolean"),
            **{f"{side}_highpass_hz": highpass_hz for side in sides},
            **{name: table.numbers(column, 0, 20_000) for name, column in _DISTANCES.items()},
        }
    )


def read(table: Table) -> Batch:
    table.require("the NGA-West2 flatfile", *_REQUIRED)
    table.is_999_usual = True
    component = _component(table)
    rows = _common.Rows(
        events=_events(table),
        stations=_stations(table),
        records=_records(table, component),
        motions=_motions(table, component),
    )
    return _common.batch_of_flatfile(table, "NGA-West2 flatfile", rows)


FORMAT = TableFormat("flatfile", lambda header: 100 * by_columns(_REQUIRED, _REQUIRED[:2])(header), read)
