"""The tables of metrics that gmprocess (USGS) writes, one for each component. Accelerations are in percent of g."""

import re

import numpy as np
import pandas as pd

from quakehouse.etl.files.paths import base_name
from quakehouse.etl.formats.batch import Batch, TableFormat, by_columns
from quakehouse.etl.formats.common import places, vocabulary
from quakehouse.etl.formats.flatfile import _common
from quakehouse.etl.tables import Table
from quakehouse.schema.errors import InputFileError

_REQUIRED = ("EarthquakeId", "Network", "StationCode")
_DISTANCES = {
    "epicentral_km": "EpicentralDistance",
    "hypocentral_km": "HypocentralDistance",
    "rjb_km": "JoynerBooreDistance",
    "rrup_km": "RuptureDistance",
}
# Only the name of the file tells its component.
_COMPONENTS = {
    r"rotd\D*50": "rotd50",
    r"rotd\D*100": "rotd100",
    r"(\b|_)h1(\b|_)": "h1",
    r"(\b|_)h2(\b|_)": "h2",
    r"(\b|_)(z|vertical)(\b|_)": "vertical",
}
_OTHER_COMPONENTS = re.compile(r"greater_?of_?two|quadratic_?mean|arithmetic_?mean|radial|transverse|rotd\D*\d+")


def _component(table: Table) -> str:
    name = base_name(table.file).lower()
    for pattern, component in _COMPONENTS.items():
        if re.search(pattern, name):
            return component
    if other := _OTHER_COMPONENTS.search(name):
        raise InputFileError(
            f"{table.file} is gmprocess's table for {other[0]}, which is not read. Load that for RotD50."
        )
    table.doubt_file("its name does not say rotd50, h1, h2 or z, so it was taken as RotD50")
    return "rotd50"


def _stations(table: Table) -> pd.DataFrame:
    network = vocabulary.upper_codes(table.codes("Network"))
    measured, mapped, from_slope = (
        table.numbers(name, *places.VS30_RANGE_M_S) for name in ("Measured_VS30", "Vs30_mps_CA_map", "Vs30_mps_slope")
    )
    return pd.DataFrame(
        {
            "network": network,
            "station": table.needed("StationCode", vocabulary.upper_codes(table.codes("StationCode"))),
            "station_name": table.text("StationDescription"),
            "latitude": table.numbers("StationLatitude", -90, 90),
            "longitude": table.numbers("StationLongitude", -180, 180),
            "elevation_m": table.numbers("StationElevation", -6000, 9000, unit="m"),
            "vs30_m_s": np.where(np.isnan(measured), mapped, measured),
            "vs30_method": np.select([measured > 0, mapped > 0], ["measured", "inferred"], np.array(None)),
            "vs30_slope_m_s": from_slope,
            "is_synthetic": network == vocabulary.SYNTHETIC_NETWORK,
        }
    )


def _records(table: Table, component: str) -> pd.DataFrame:
    sensors = [(code or "").split(".")[2:] for code in table.codes("StationID")]  # of AZ.BZN.HN or AZ.BZN.10.HN
    sides = ("h1", "h2") if component.startswith("rotd") else (component,)
    corners = {"highpass": table.numbers("Highpass", 0, 1000), "lowpass": table.numbers("Lowpass", 0, 1000)}
    return pd.DataFrame(
        {
            "location": [vocabulary.location_code(parts[0] or None if len(parts) > 1 else None) for parts in sensors],
            "instrument": [parts[-1][:2].upper() or None if parts else None for parts in sensors],
            "archive": "other",
            "processing": "automatic",
            **{name: table.numbers(column, 0, 20_000, unit="km") for name, column in _DISTANCES.items()},
            **{f"{side}_{kind}_hz": hertz for side in sides for kind, hertz in corners.items()},
        }
    )


def read(table: Table) -> Batch:
    table.require("a table of gmprocess", *_REQUIRED)
    component = _component(table)
    events = _common.events_of(
        event_id=table.needed("EarthquakeId", table.codes("EarthquakeId")),
        origin_time=table.times("EarthquakeTime", is_recent=True),
        latitude=table.numbers("EarthquakeLatitude", -90, 90),
        longitude=table.numbers("EarthquakeLongitude", -180, 180),
        depth_km=table.numbers("EarthquakeDepth", -10, 750, unit="km"),
        **vocabulary.magnitudes(table.numbers("EarthquakeMagnitude", 0, 10), table.text("EarthquakeMagnitudeType")),
    )
    records = _records(table, component)
    motions = _common.plain_motions(table, events, records, component, unit="%g")
    rows = _common.Rows(events=events, stations=_stations(table), records=records, motions=motions)
    return _common.batch_of_flatfile(table, "gmprocess table", rows)


_count = by_columns((*_REQUIRED, "EarthquakeMagnitude", *_DISTANCES.values()), telling=_REQUIRED[:1], least=3)
FORMAT = TableFormat("flatfile", lambda header: 100 * _count(header), read)
