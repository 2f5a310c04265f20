"""ESM and ITACA flatfiles: the 2018 layout and both layouts of the web service. GEM's has ESM's names too."""

from typing import Any

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, by_columns
from quakehouse.etl.formats.common.claims import Motions
from quakehouse.etl.formats.common.processing import processing_of
from quakehouse.etl.formats.common.vocabulary import (
    MECHANISM_HELP,
    MECHANISMS,
    SYNTHETIC_NETWORK,
    housing_of,
    location_code,
    upper_codes,
    vs30_method,
)
from quakehouse.etl.formats.flatfile import _common
from quakehouse.etl.tables import Objects, Table, squash
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import Floats

_EVENT_ID = ("event_id", "esm_event_id", "itaca_event_id")
_STATION = ("station_code",)
_REGIME = ("event_trt_from_db", "event_trt", "tectonic_regime")
_QUALITY_CLASSES = ("BEST", "GOOD", "LOW", "BAD")
_GEM_SOURCES = {"ESM": "esm", "NGAWest2": "peer", "NGASUB": "peer"}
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


def _vs30_methods(table: Table, vs30_m_s: Floats) -> pd.Series:
    """A value is measured only if its row says so."""
    texts = pd.Series(table.text("vs30_meas_type"), dtype=object).where(~np.isnan(vs30_m_s), None)
    methods = texts.map({text: vs30_method(text) for text in texts.dropna().unique()}).astype("str")
    is_unknown = (texts.notna() & methods.isna()).to_numpy()
    if is_unknown.any():
        example = texts[is_unknown].iloc[0]
        table.doubt_once(
            is_unknown, f'vs30_meas_type "{example}" names no known survey, so Vs30 does not count as measured'
        )
    return methods


def _station_codes(table: Table) -> Objects:
    """GEM adds the name of its source to each code. ESM's own is taken, so that its rows meet ESM's."""
    codes = table.codes(_STATION)
    if table.has("station_code_orig"):
        codes = np.where(table.text("orig_db") == "ESM", table.codes("station_code_orig"), codes)
    return table.needed(_STATION, upper_codes(codes))


def _stations(table: Table, housing: Any) -> pd.DataFrame:
    network = upper_codes(table.codes("network_code"))
    measured = table.numbers(("vs30_m_s", "vs30_m_sec"), 30, 5000)
    slope_value = table.numbers(("vs30_m_s_wa", "vs30_m_sec_wa"), 30, 5000)
    preferred = table.numbers("preferred_vs30_m_s", 30, 5000)
    return pd.DataFrame(
        {
            "network": network,
            "station": _station_codes(table),
            "latitude": table.numbers("st_latitude", -90, 90),
            "longitude": table.numbers("st_longitude", -180, 180),
            "elevation_m": table.numbers("st_elevation", -6000, 9000, unit="m"),
            "country": _countries(table, "st_nation_code"),
            "housing": housing,
            "geo_ec8": _geology(table),
            "slope_deg": table.numbers("slope_deg", 0, 90),
            "vs30_m_s": measured,
            "vs30_method": _vs30_methods(table, measured),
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
    by_period = _common.highpass_of(table.numbers("longest_usable_period", 0, 1e4))
    for name in ("h1_highpass_hz", "h2_highpass_hz"):
        corners[name] = np.where(np.isnan(corners[name]), by_period, corners[name])
    return pd.DataFrame(
        {
            "location": [location_code(code) for code in table.codes("location_code")],
            "instrument": [code if code and len(code) > 1 else None for code in instruments],
            "archive": [_GEM_SOURCES.get(name, "other") if name else "esm" for name in table.text("orig_db")],
            "sensor_depth_m": table.numbers("sensor_depth_m", -1000, 10_000),
            "is_borehole": pd.array(is_borehole, dtype="boolean"),
            "epicentral_km": table.numbers("epi_dist", 0, 20_000, unit="km"),
            "hypocentral_km": table.numbers("hyp_dist", 0, 20_000, unit="km"),
            "rjb_km": table.numbers("jb_dist", 0, 20_000, unit="km"),
            "rrup_km": table.numbers("rup_dist", 0, 20_000, unit="km"),
            "is_late_triggered": pd.array(
                table.flags(("late_triggered_flag_01", "late_triggered_event_01")), dtype="boolean"
            ),
            "quality_class": _quality(table),
            "processing": _processing(table),
            **corners,
        }
    )


def _motions(table: Table) -> Motions:
    motions = {}
    for prefix, component in _COMPONENTS.items():
        for name, measure in _PEAKS.items():
            if table.has(f"{prefix}_{name}"):
                values = table.numbers(f"{prefix}_{name}", unit=_common.UNITS.get(measure))
                motions[measure, component, 0.0] = np.abs(values)
    for position, parts in table.matching(_SPECTRUM):
        key = ("sa" if parts[2] == "t" else "fas", _COMPONENTS[squash(parts[1])], float(f"{parts[3]}.{parts[4]}"))
        if key in motions:
            raise InputFileError(f"{table.file} has two columns for {table.header[position]}. Remove one.")
        motions[key] = table.numbers(position, unit=_common.UNITS[key[0]])
    return motions


def _layout(table: Table) -> str:
    if table.has("orig_db"):
        return "GEM flatfile"
    return "ESM web service flatfile" if table.has(_EVENT_ID[1:]) else "ESM 2018 flatfile"


def read(table: Table) -> Batch:
    table.require("a flatfile", _EVENT_ID, _STATION)
    if not table.has("network_code"):
        table.require("a flatfile without networks", "st_latitude", "st_longitude")
    housing, is_borehole = housing_of(table)
    events, records = _events(table), _records(table, is_borehole)
    at_surface = ~(records.is_borehole.fillna(False) | (records.sensor_depth_m < 0)).to_numpy(dtype=bool)
    stations = _stations(table, np.where(at_surface, housing, np.array(None)))
    motions = _motions(table)
    if not motions and (motions := _common.plain_motions(table, events, records, "rotd50")):
        table.doubt_file("it does not name the component of its motions, which was taken as RotD50")
    rows = _common.Rows(events=events, stations=stations, records=records, motions=motions)
    return _common.batch_of_flatfile(table, _layout(table), rows)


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
