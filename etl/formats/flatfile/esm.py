"""ESM and ITACA flatfiles: the 2018 layout and both layouts of the web service."""

from typing import Any

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import plausibility
from quakehouse.etl.formats.common.claims import Motions, archive_claims
from quakehouse.etl.formats.common.processing import processing_of
from quakehouse.etl.formats.common.vocabulary import (
    MECHANISM_HELP,
    MECHANISMS,
    SYNTHETIC_NETWORK,
    housing_of,
    location_code,
    upper_codes,
)
from quakehouse.etl.tables import Table, squash
from quakehouse.schema.errors import InputFileError

PRECEDENCE = 1
_EVENT_ID = ("event_id", "esm_event_id", "itaca_event_id")
_STATION = ("station_code",)
_REGIME = ("event_trt_from_db", "event_trt", "tectonic_regime")
_QUALITY_CLASSES = ("BEST", "GOOD", "LOW", "BAD")
_COMPONENTS = {
    "u": "h1",
    "v": "h2",
    "w": "vertical",
    "rotd50": "rotd50",
    "rotd100": "rotd100",
    "rotd00": "rotd00",
}
_PEAKS = {
    "pga": "sa",
    "pgv": "pgv",
    "pgd": "pgd",
    "t90": "t90",
    "housner": "housner",
    "cav": "cav",
    "ia": "arias",
}
_SPECTRUM = r"(u|v|w|rot_?d_?(?:50|100|00))_([tf])(\d+)[_.](\d+)"


def _countries(table: Table, name: str) -> list[str | None]:
    codes = table.codes(name)
    plain = {code: squash(code or "").upper() or None for code in set(codes)}
    return [plain[code] for code in codes]


def _events(table: Table) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "event_id": table.needed(_EVENT_ID, table.codes(_EVENT_ID)),
            "origin_time": table.times("event_time", is_recent=True),
            "latitude": table.numbers("ev_latitude", -90, 90),
            "longitude": table.numbers("ev_longitude", -180, 180),
            "depth_km": table.numbers("ev_depth_km", -10, 750),
            **{name: table.numbers(name, 0, 10) for name in ("emec_mw", "mw", "ml", "ms")},
            "mechanism": table.choice("fm_type_code", MECHANISMS, MECHANISM_HELP),
            "strike_deg": table.numbers("es_strike", -360, 360),
            "dip_deg": table.numbers("es_dip", 0, 180),
            "rake_deg": table.numbers("es_rake", -360, 360),
            "country": _countries(table, "ev_nation_code"),
            "is_volcanic": pd.array(
                [regime and "volcan" in regime.lower() for regime in table.text(_REGIME)], dtype="boolean"
            ),
        }
    )


def _geology(table: Table) -> Any:
    """EC8 classes read from geology. One taken from Vs30 or from slope is not geology."""
    methods = table.text("ec8_code_method")
    is_geology = {method: squash(method or "").startswith("geo") for method in set(methods)}
    classes = {
        code: letter if (letter := squash(code or "").upper()) in tuple("ABCDE") else None
        for name in ("ec8_code", "ec8_code_from_geology")
        for code in set(table.text(name))
    }
    rows = zip(table.text("ec8_code_from_geology"), table.text("ec8_code"), methods, strict=True)
    return [classes[mapped] or (classes[code] if is_geology[method] else None) for mapped, code, method in rows]


def _stations(table: Table, housing: Any) -> pd.DataFrame:
    network = upper_codes(table.codes("network_code"))
    measured = table.numbers(("vs30_m_s", "vs30_m_sec"), 30, 5000)
    from_slope = ("vs30_m_s_wa", "vs30_m_sec_wa")
    # The native layouts keep slope values in a column of their own. Elsewhere the origin is unknown.
    is_measured = ~np.isnan(measured) & (table.has(from_slope) | pd.notna(table.text("vs30_meas_type")))
    slope_value = table.numbers(from_slope, 30, 5000)
    preferred = table.numbers("preferred_vs30_m_s", 30, 5000)
    return pd.DataFrame(
        {
            "network": network,
            "station": table.needed(_STATION, upper_codes(table.codes(_STATION))),
            "latitude": table.numbers("st_latitude", -90, 90),
            "longitude": table.numbers("st_longitude", -180, 180),
            "elevation_m": table.numbers("st_elevation", -6000, 9000),
            "country": _countries(table, "st_nation_code"),
            "housing": housing,
            "geo_ec8": _geology(table),
            "slope_deg": table.numbers("slope_deg", 0, 90),
            "vs30_m_s": measured,
            "vs30_method": np.where(is_measured, "measured", np.array(None)),
            "vs30_slope_m_s": np.where(np.isnan(slope_value) & np.isnan(measured), preferred, slope_value),
            "is_synthetic": network == SYNTHETIC_NETWORK,
        }
    )


def _quality(table: Table) -> Any:
    classes = upper_codes(table.text("quality_class"))
    table.doubt(
        np.array([word is not None and word not in _QUALITY_CLASSES for word in classes], dtype=bool),
        lambda row: (
            f'quality_class is "{classes[row]}", which is none of {", ".join(_QUALITY_CLASSES)}. The record is used'
        ),
    )
    return classes


def _processing(table: Table) -> list[str | None]:
    phrases = list(zip(table.text("processing_status"), table.text("processing_type"), strict=True))
    meanings = {pair: processing_of(*pair) for pair in set(phrases)}
    return [meanings[pair] for pair in phrases]


def _records(table: Table, is_borehole: Any) -> pd.DataFrame:
    # Some exports put A or D (analogue, digital) where the instrument code belongs.
    instruments = upper_codes(table.codes(("instrument_code", "channel_code")))
    corners = {
        f"{component}_{kind}_hz": table.numbers(f"{prefix}_{short}", 0, 1000)
        for prefix, component in list(_COMPONENTS.items())[:3]
        for short, kind in (("hp", "highpass"), ("lp", "lowpass"))
    }
    return pd.DataFrame(
        {
            "location": [location_code(code) for code in table.codes("location_code")],
            "instrument": [code if code and len(code) > 1 else None for code in instruments],
            "archive": "esm",
            "sensor_depth_m": table.numbers("sensor_depth_m", -1000, 10_000),
            "is_borehole": pd.array(is_borehole, dtype="boolean"),
            "epicentral_km": table.numbers("epi_dist", 0, 20_000),
            "hypocentral_km": table.numbers("hyp_dist", 0, 20_000),
            "rjb_km": table.numbers("jb_dist", 0, 20_000),
            "rrup_km": table.numbers("rup_dist", 0, 20_000),
            "is_late_triggered": pd.array(
                table.flags(("late_triggered_flag_01", "late_triggered_event_01")), dtype="boolean"
            ),
            "quality_class": _quality(table),
            "processing": _processing(table),
            **corners,
        }
    )


def positive(table: Table, motions: Motions) -> Motions:
    """Motions without empty columns. A zero or negative amplitude is a missing one."""
    unusable = np.zeros(len(table), dtype=bool)
    for values in motions.values():
        unusable |= (bad := values <= 0)
        values[bad] = np.nan
    table.doubt(unusable, "zero or negative amplitudes were read as missing values")
    return {key: values for key, values in motions.items() if not np.isnan(values).all()}


def _motions(table: Table) -> Motions:
    motions = {}
    for prefix, component in _COMPONENTS.items():
        for name, measure in _PEAKS.items():
            if table.has(f"{prefix}_{name}"):
                motions[measure, component, 0.0] = np.abs(table.numbers(f"{prefix}_{name}"))
    for position, parts in table.matching(_SPECTRUM):
        key = (
            "sa" if parts[2] == "t" else "fas",
            _COMPONENTS[squash(parts[1])],
            float(f"{parts[3]}.{parts[4]}"),
        )
        if key in motions:
            raise InputFileError(f"{table.file} has two columns for {table.header[position]}. Remove one.")
        motions[key] = table.numbers(position)
    return positive(table, motions)


def read(table: Table) -> Batch:
    table.require("a flatfile", _EVENT_ID, _STATION)
    if not table.has("network_code"):
        table.require("a flatfile without networks", "st_latitude", "st_longitude")
    housing, is_borehole = housing_of(table)
    events, records = _events(table), _records(table, is_borehole)
    at_surface = ~(records.is_borehole.fillna(False) | (records.sensor_depth_m < 0)).to_numpy(dtype=bool)
    stations = _stations(table, np.where(at_surface, housing, np.array(None)))
    motions = _motions(table)
    table.reject(
        (stations.network.isna() & stations.latitude.isna()).to_numpy(),
        "the station has neither a network nor coordinates to tell it by",
    )
    plausibility.check_distances(table, events, stations, records)
    plausibility.check_station_positions(table, stations)
    plausibility.check_italian_positions(table, events, events.country == "IT", "event")
    plausibility.check_units(table, events, records, motions)
    claims = archive_claims(table, events, stations, records, motions, PRECEDENCE)
    layout = "ESM web service" if table.has(_EVENT_ID[1:]) else "ESM 2018"
    return batch_of(table, f"{layout} flatfile", claims, is_synthetic=bool(stations.is_synthetic[table.good].any()))


_KNOWN = (
    *(_EVENT_ID, _STATION, "event_time", "ev_latitude", "ev_longitude", "ev_depth_km", "fm_type_code", "mw"),
    *("emec_mw", "ml", "network_code", "location_code", "st_latitude", "st_longitude", "epi_dist", "jb_dist"),
    *("rotd50_pga", "u_pga", "u_hp", "slope_deg", ("vs30_m_s", "vs30_m_sec"), ("housing", "housing_code")),
)
_TELLING = (*_STATION, "rotd50_pga", "u_pga", "st_latitude")


def _score(header: set[str]) -> int:
    speaks_of_events = header & {squash(name) for name in (*_EVENT_ID, "ev_latitude", "event_time", "rotd50_pga")}
    return _COUNT(header) if speaks_of_events else 0


_COUNT = by_columns(_KNOWN, _TELLING, least=3)
FORMAT = TableFormat("flatfile", _score, read)
