"""The PEER NGA-West2 flatfile: RotD50 spectra in g, with -999 for what is unknown."""

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import plausibility, vocabulary
from quakehouse.etl.formats.common.claims import Motions, archive_claims
from quakehouse.etl.formats.flatfile import esm as flatfile
from quakehouse.etl.tables import Table
from quakehouse.schema.units import G_CM_S2

_REQUIRED = ("Record Sequence Number", "Earthquake Name", "Station Name", "Earthquake Magnitude", "PGA (g)")
_MECHANISMS = vocabulary.spellings(strike_slip="0 00", normal="1 10 4 40", reverse="2 20 3 30")
_USABLE_FRACTION = 0.8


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


def read(table: Table) -> Batch:
    table.require("the NGA-West2 flatfile", *_REQUIRED)
    percentile = table.numbers("RotD percentile")
    table.reject(~np.isnan(percentile) & (percentile != 50), "its spectrum is not RotD50")
    if not table.has("RotD percentile"):
        table.doubt_once(table.good, "there is no column RotD percentile. The spectra are taken as RotD50")
    damping = table.numbers("Damping (%)")
    is_other = ~np.isnan(damping) & ~np.isin(damping, (5, 0.05))
    if is_other.any():
        table.doubt_once(
            is_other,
            f"Damping (%) is {damping[is_other][0]:g}, so only the peaks and metadata are kept. For spectra, load PEER's flatfile for 5%",
        )
    names = table.needed("Earthquake Name", table.text("Earthquake Name"))
    events = pd.DataFrame(
        {
            "event_id": [vocabulary.peer_event_id(name or "") for name in names],
            "event_name": names,
            "origin_time": _origin_times(table),
            "latitude": table.numbers("Hypocenter Latitude (deg)", -90, 90),
            "longitude": table.numbers("Hypocenter Longitude (deg)", -180, 180),
            "depth_km": table.numbers("Hypocenter Depth (km)", -10, 750),
            "mw": table.numbers("Earthquake Magnitude", 0, 10),
            "emec_mw": np.nan,
            "ml": np.nan,
            "mechanism": table.choice("Mechanism Based on Rake Angle", _MECHANISMS, "a mechanism from 0 to 4"),
            "strike_deg": table.numbers("Strike (deg)", -360, 360),
            "dip_deg": table.numbers("Dip (deg)", 0, 180),
            "rake_deg": table.numbers("Rake Angle (deg)", -360, 360),
        }
    )
    stations = _stations(table)
    # PEER states the lowest usable frequency. This corner gives the same limit under the rule of 0.8.
    highpass = _USABLE_FRACTION * table.numbers("Lowest Usable Freq - Ave. Component (Hz)", 0, 100)
    distances = {
        "epicentral_km": "EpiD (km)",
        "hypocentral_km": "HypD (km)",
        "rjb_km": "Joyner-Boore Dist. (km)",
        "rrup_km": "ClstD (km)",
    }
    records = pd.DataFrame(
        {
            "label": [f"RSN{number}" for number in table.needed(_REQUIRED[0], table.codes(_REQUIRED[0]))],
            "location": "00",
            "instrument": None,
            "archive": "peer",
            "h1_highpass_hz": highpass,
            "h2_highpass_hz": highpass,
            **{name: table.numbers(column, 0, 20_000) for name, column in distances.items()},
        }
    )
    motions: Motions = {
        ("sa", "rotd50", float(f"{name[1]}.{name[2]}")): np.where(is_other, np.nan, table.numbers(position)) * G_CM_S2
        for position, name in table.matching(r"t(\d+)[.,_](\d+)s")
    }
    motions["sa", "rotd50", 0.0] = table.numbers("PGA (g)") * G_CM_S2
    motions["pgv", "rotd50", 0.0], motions["pgd", "rotd50", 0.0] = (
        table.numbers("PGV (cm/sec)"),
        table.numbers("PGD (cm)"),
    )
    motions = flatfile.positive(table, motions)
    plausibility.check_distances(table, events, stations, records)
    plausibility.check_units(table, events, records, motions)
    return batch_of(
        table, "NGA-West2 flatfile", archive_claims(table, events, stations, records, motions, flatfile.PRECEDENCE)
    )


FORMAT = TableFormat("flatfile", lambda header: 100 * by_columns(_REQUIRED, _REQUIRED[:2])(header), read)
