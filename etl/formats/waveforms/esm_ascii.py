"""Accelerograms in the ASCII of ESM and ITACA (DYNA 1.2): lines of KEY: value, and then a sample a line."""

import math
import re
from datetime import datetime

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.batch import Batch, FileFormat
from quakehouse.etl.formats.common import vocabulary
from quakehouse.etl.formats.common.claims import record_label
from quakehouse.etl.formats.common.places import VS30_RANGE_M_S
from quakehouse.etl.formats.common.processing import processing_of
from quakehouse.etl.formats.waveforms.trace import LONGEST_STEP_S, Trace, Unusable, batch_of_trace, head_of, samples_g
from quakehouse.etl.tables import ReadOptions, squash, times
from quakehouse.etl.tables.text import is_missing, tidy
from quakehouse.schema.units import G_CM_S2

_TELLING_LINES = re.compile(r"^\s*(EVENT_ID|EVENT_NAME|HEADER_FORMAT): .*\n\s*[A-Z_]+:", re.MULTILINE)
_HEADER_LINE = re.compile(r"\s*[A-Za-z][\w/^]*\s*:")
_MOST_HEADER_LINES = 200
# ESM 3.0 joins two lines of the header, so one of these keys may stand in the middle of a line.
_JOINED_KEY = re.compile(r"(DATA_CITATION|DATA_CREATOR|ORIGINAL_DATA_\w+|USER\d):")
_NO_VALUE = -999
_UNPROCESSED_NAME = re.compile(r"\.(X\.ACC|ACC\.CV)\.ASC$", re.IGNORECASE)  # ITACA's and ESM's

_UNITS_IN_G = {"cms2": 1 / G_CM_S2, "cmss": 1 / G_CM_S2, "gal": 1 / G_CM_S2, "ms2": 100 / G_CM_S2, "g": 1.0}
# By the last letter of the stream. ESM's flatfiles call E (or 3) the first horizontal, and N (or 2) the second.
_COMPONENTS = vocabulary.spellings(h1="e 1 3 x l", h2="n 2 y t", vertical="z")


class _Header:
    """The values by key. A key that is not there reads as empty."""

    def __init__(self, lines: list[str]) -> None:
        self._values: dict[str, str] = {}
        for line in _JOINED_KEY.sub(r"\n\1:", "\n".join(lines)).split("\n"):
            key, _, value = line.partition(":")
            self._values[key.strip().upper()] = tidy(value)

    def code(self, key: str) -> str | None:
        """Here NA is a code, and no missing value."""
        return vocabulary.upper_code(self._values.get(key) or None)

    def text(self, key: str) -> str:
        value = self._values.get(key, "")
        return "" if is_missing(value) else value

    def number(self, key: str, low: float = -math.inf, high: float = math.inf) -> float | None:
        text = self.text(key)
        if not text:
            return None
        try:
            value = float(text)
        except ValueError:
            raise Unusable(f'{key} is "{text}", which is not a number') from None
        if value == _NO_VALUE:
            return None
        if not low <= value <= high:
            raise Unusable(f"{key} is {text}, outside the range {low:g} to {high:g}")
        return value

    def time(self, *keys: str) -> datetime | None:
        """From one key, or from a key with the date and one with the time of day."""
        text = " ".join(self.text(key) for key in keys).strip()
        return times.parse(text, "dmy", is_recent=True)


def _header_and_body(text: str) -> tuple[_Header, str]:
    lines = text.split("\n", _MOST_HEADER_LINES)
    keyed = [number for number, line in enumerate(lines[:_MOST_HEADER_LINES], 1) if _HEADER_LINE.match(line)]
    n_header_lines = max(keyed, default=0)
    return _Header(lines[:n_header_lines]), "\n".join(lines[n_header_lines:])


def _unit_in_g(header: _Header) -> float:
    quantity, unit = header.text("DATA_TYPE"), header.text("UNITS")
    if squash(quantity) not in ("acceleration", "acc"):
        raise Unusable(f"it holds {quantity.lower() or 'data of no stated type'}, not acceleration")
    if squash(unit) not in _UNITS_IN_G or "%" in unit:  # squashed, %g is g
        raise Unusable(f'its units are "{unit}", not cm/s^2, m/s^2 or g')
    return _UNITS_IN_G[squash(unit)]


def _event(header: _Header) -> dict[str, object]:
    return {
        "event_id": header.text("EVENT_ID"),
        "event_name": header.text("EVENT_NAME") or None,
        "origin_time": header.time("EVENT_DATE_YYYYMMDD", "EVENT_TIME_HHMMSS"),
        "latitude": header.number("EVENT_LATITUDE_DEGREE", -90, 90),
        "longitude": header.number("EVENT_LONGITUDE_DEGREE", -180, 180),
        "depth_km": header.number("EVENT_DEPTH_KM", -10, 750),
        "mw": header.number("MAGNITUDE_W", 0, 10),
        "ml": header.number("MAGNITUDE_L", 0, 10),
        "mechanism": vocabulary.MECHANISMS.get(squash(header.text("FOCAL_MECHANISM"))),
    }


def _station(header: _Header) -> dict[str, object]:
    return {
        "network": header.code("NETWORK"),
        "station": header.code("STATION_CODE"),
        "station_name": header.text("STATION_NAME") or None,
        "latitude": header.number("STATION_LATITUDE_DEGREE", -90, 90),
        "longitude": header.number("STATION_LONGITUDE_DEGREE", -180, 180),
        "elevation_m": header.number("STATION_ELEVATION_M", -6000, 9000),
        "vs30_m_s": header.number("VS30_M/S", *VS30_RANGE_M_S),
    }


def _record(header: _Header, stream: str, component: str, file_name: str) -> dict[str, object]:
    event_id, network, station = header.text("EVENT_ID"), header.code("NETWORK"), header.code("STATION_CODE")
    location = vocabulary.location_code(header.code("LOCATION"))
    instrument = stream[:2] if len(stream) == 3 else None  # HN of HNE
    by_name = "none" if _UNPROCESSED_NAME.search(file_name) else None
    return {
        "label": record_label(event_id, network, str(station), location, instrument),
        "location": location,
        "instrument": instrument,
        "archive": "esm",
        "processing": processing_of(header.text("PROCESSING"), header.text("BASELINE_CORRECTION")) or by_name,
        "sensor_depth_m": header.number("SENSOR_DEPTH_M", -1000, 10_000),
        "epicentral_km": header.number("EPICENTRAL_DISTANCE_KM", 0, 20_000),
        f"{component}_highpass_hz": header.number("LOW_CUT_FREQUENCY_HZ", 0, 1000),
        f"{component}_lowpass_hz": header.number("HIGH_CUT_FREQUENCY_HZ", 0, 1000),
    }


def _parse(text: str, file_name: str) -> Trace:
    header, body = _header_and_body(text)
    unit_g = _unit_in_g(header)
    stream = header.text("STREAM").upper()
    component = _COMPONENTS.get(stream[-1:].lower())
    is_named = header.text("EVENT_ID") and header.code("NETWORK") and header.code("STATION_CODE")
    if not (is_named and component):
        raise Unusable("its header lacks EVENT_ID, NETWORK, STATION_CODE or a known STREAM")
    step_s = header.number("SAMPLING_INTERVAL_S", 1e-5, LONGEST_STEP_S)
    peak_cm_s2 = header.number("PGA_CM/S^2")
    return Trace(
        event=_event(header),
        station=_station(header),
        record=_record(header, stream, component, file_name),
        waveform={
            "component": component,
            "channel": stream,
            "start_time": header.time("DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS"),
            "time_step_s": step_s,
        },
        samples_g=samples_g(body, promised=header.number("NDATA", 0, 1e8), step_s=step_s, unit_g=unit_g),
        stated_peak_g=abs(peak_cm_s2) / G_CM_S2 if peak_cm_s2 else None,
    )


def read(file: InputFile, _: ReadOptions) -> Batch | None:
    if not _TELLING_LINES.search(head_of(file)):
        return None
    return batch_of_trace(file, "ESM ASCII", lambda text: _parse(text, file.file))


FORMAT = FileFormat(kind="waveforms", read=read)
