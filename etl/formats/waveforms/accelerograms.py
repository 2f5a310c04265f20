"""Accelerograms in ESM/ITACA ASCII (DYNA 1.2) and PEER AT2. Each file is one component, and one load."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.batch import Batch, FileFormat
from quakehouse.etl.formats.common import vocabulary
from quakehouse.etl.formats.common.claims import record_label
from quakehouse.etl.tables import ReadOptions, decode, squash, times
from quakehouse.etl.tables.text import is_missing, tidy
from quakehouse.schema.units import G_CM_S2, Floats

PRECEDENCE = 0  # a flatfile outranks a waveform's header
_IN_G = {"cms2": 1 / G_CM_S2, "cmss": 1 / G_CM_S2, "gal": 1 / G_CM_S2, "ms2": 100 / G_CM_S2, "g": 1.0}
# ESM's flatfiles call E (or 3) the first horizontal, and N (or 2) the second.
_ESM_COMPONENTS = vocabulary.spellings(h1="e 1 3 x l", h2="n 2 y t", vertical="z")
_PEER_COMPONENTS = vocabulary.spellings(
    h1="n s ns sn ne sw l ln lng lon long x fn h1 hnn hln bhn hhn",
    h2="e w ew we nw se t tr trn tra tran y fp h2 hne hle bhe hhe",
    vertical="up dwn down dn v ver vert vrt ud z hnz hlz bhz hhz",
)


class _Unusable(Exception):
    """Why this file cannot be stored as an accelerogram."""


@dataclass(frozen=True)
class _Trace:
    event: dict[str, Any]
    station: dict[str, Any]
    record: dict[str, Any]
    waveform: dict[str, Any]
    samples_g: Floats
    stated_peak_g: float | None = None


def _samples(text: str, promised: float | None, step_s: float | None, to_g: float) -> Floats:
    if not promised or not step_s:
        raise _Unusable("its header lacks the number of samples or the time step")
    words = re.sub(r"(?<=\d)-", " -", text).split()  # fixed-width columns may touch
    if len(words) != promised:
        state = "truncated" if len(words) < promised else "too long"
        raise _Unusable(f"it is {state}: the header promises {promised:,.0f} samples and it holds {len(words):,}")
    if (
        not text[-1].isspace()
        and len(words) > 1
        and len(words[-1].partition(".")[2]) < len(words[-2].partition(".")[2])
    ):
        raise _Unusable("it is truncated within its last sample")
    try:
        samples = np.array(words, dtype=float) * to_g
    except ValueError as error:
        raise _Unusable(f"a sample is not a number ({error})") from None
    peak = np.abs(samples).max()
    if not 0 < peak < 10 or len(samples) < 20:
        raise _Unusable(f"its {len(samples):,} samples peak at {peak:g} g, which is no accelerogram")
    return samples


class _Header:
    def __init__(self, lines: list[str]) -> None:
        # ESM 3.0 joins two lines of the header, so a line may hold a second key.
        text = re.sub(r"(DATA_CITATION|DATA_CREATOR|ORIGINAL_DATA_\w+|USER\d):", r"\n\1:", "\n".join(lines))
        self._values = {
            key.strip().upper(): tidy(value) for key, _, value in (line.partition(":") for line in text.split("\n"))
        }

    def code(self, key: str) -> str | None:
        return vocabulary.upper_codes([self._values.get(key) or None])[0]

    def text(self, key: str) -> str:
        value = self._values.get(key, "")
        return "" if is_missing(value) else value

    def number(self, key: str, low: float, high: float) -> float | None:
        text = self.text(key)
        try:
            value = float(text) if text else None
        except ValueError:
            raise _Unusable(f'{key} is "{text}", which is not a number') from None
        if value is not None and value != -999 and not low <= value <= high:
            raise _Unusable(f"{key} is {text}, outside the range {low:g} to {high:g}")
        return None if value == -999 else value

    def time(self, *keys: str) -> Any:
        return times.parse(" ".join(self.text(key) for key in keys).strip(), "dmy", is_recent=True)


def _esm(text: str) -> _Trace:
    lines = text.split("\n", 200)
    n_header = max(i for i, line in enumerate(lines[:200]) if re.match(r"\s*[A-Za-z][\w/^]*\s*:", line)) + 1
    header = _Header(lines[:n_header])
    kind, units, stream = header.text("DATA_TYPE"), header.text("UNITS"), header.text("STREAM").upper()
    if squash(kind) not in ("acceleration", "acc"):
        raise _Unusable(f"it holds {kind.lower() or 'data of no stated type'}, not acceleration")
    if squash(units) not in _IN_G or "%" in units:
        raise _Unusable(f'its units are "{units}", not cm/s^2, m/s^2 or g')
    event_id, network, station = header.text("EVENT_ID"), header.code("NETWORK"), header.code("STATION_CODE")
    component = _ESM_COMPONENTS.get(stream[-1:].lower())
    if not (event_id and network and station and component):
        raise _Unusable("its header lacks EVENT_ID, NETWORK, STATION_CODE or a known STREAM")
    step_s = header.number("SAMPLING_INTERVAL_S", 1e-5, 0.2)
    location, instrument = vocabulary.location_code(header.code("LOCATION")), stream[:2] if len(stream) == 3 else None
    peak_cm_s2 = header.number("PGA_CM/S^2", -np.inf, np.inf)
    return _Trace(
        stated_peak_g=abs(peak_cm_s2) / G_CM_S2 if peak_cm_s2 else None,
        event={
            "event_id": event_id,
            "event_name": header.text("EVENT_NAME") or None,
            "origin_time": header.time("EVENT_DATE_YYYYMMDD", "EVENT_TIME_HHMMSS"),
            "latitude": header.number("EVENT_LATITUDE_DEGREE", -90, 90),
            "longitude": header.number("EVENT_LONGITUDE_DEGREE", -180, 180),
            "depth_km": header.number("EVENT_DEPTH_KM", -10, 750),
            "mw": header.number("MAGNITUDE_W", 0, 10),
            "ml": header.number("MAGNITUDE_L", 0, 10),
            "mechanism": vocabulary.MECHANISMS.get(squash(header.text("FOCAL_MECHANISM"))),
        },
        station={
            "network": network,
            "station": station,
            "station_name": header.text("STATION_NAME") or None,
            "latitude": header.number("STATION_LATITUDE_DEGREE", -90, 90),
            "longitude": header.number("STATION_LONGITUDE_DEGREE", -180, 180),
            "elevation_m": header.number("STATION_ELEVATION_M", -6000, 9000),
            "vs30_m_s": header.number("VS30_M/S", 30, 5000),
        },
        record={
            "label": record_label(event_id, network, station, location, instrument),
            "location": location,
            "instrument": instrument,
            "archive": "esm",
            "sensor_depth_m": header.number("SENSOR_DEPTH_M", -1000, 10_000),
            "epicentral_km": header.number("EPICENTRAL_DISTANCE_KM", 0, 20_000),
            f"{component}_highpass_hz": header.number("LOW_CUT_FREQUENCY_HZ", 0, 1000),
            f"{component}_lowpass_hz": header.number("HIGH_CUT_FREQUENCY_HZ", 0, 1000),
        },
        waveform={
            "component": component,
            "channel": stream,
            "start_time": header.time("DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS"),
            "time_step_s": step_s,
        },
        samples_g=_samples("\n".join(lines[n_header:]), header.number("NDATA", 0, 1e8), step_s, _IN_G[squash(units)]),
    )


def _peer_component(channel: str) -> str:
    """h1 for an azimuth in the first or third quadrant, so that two perpendicular components always differ."""
    if bearing := re.fullmatch(r"([NS])(\d\d?)([EW])", channel.upper()):
        azimuth = float(bearing[2]) * (1 if bearing[1] + bearing[3] in ("NE", "SW") else -1)
    elif re.fullmatch(r"\d+(\.\d+)?", channel):
        azimuth = float(channel)
    elif component := _PEER_COMPONENTS.get(squash(channel)):
        return component
    else:
        raise _Unusable(f'its component "{channel}" is not an azimuth, a compass point or UP')
    return "h1" if azimuth % 180 < 90 else "h2"


def _at2(text: str, file: str) -> _Trace:
    _, title, units, sizes, body = (*text.split("\n", 4), "")[:5]
    if not re.search(r"ACCELERATION.*UNITS OF G\b(?! ?[/*])", units, re.IGNORECASE):
        raise _Unusable(f'it holds "{tidy(units).lower()[:60]}", not acceleration in g')
    title = re.sub(r"\([^()]*\)\s*$", "", title)  # older files end the line with the station's owner
    named = re.fullmatch(r"(.+?),? +(\d+/\d+/\d+)[^,]*, *(.+), *([^,]+)", tidy(title))
    if not named:
        raise _Unusable("its second line is not `event, date, station, component`")
    event, _, station, channel = named.groups()
    component = _peer_component(channel)
    count, step_s = (*map(float, re.findall(r"\d*\.?\d+(?:[eE][-+]?\d+)?", sizes)), 0.0, 0.0)[:2]
    if step_s > 0.2:
        raise _Unusable(f"its time step is {step_s:g} s")
    event_id, code = vocabulary.peer_event_id(event), vocabulary.peer_station_code(station)
    network = vocabulary.SYNTHETIC_NETWORK if "SYNTHETIC" in text[:200].upper() else vocabulary.PEER_NETWORK
    number = re.match(r"RSN\d+", file.rpartition("/")[2].upper())
    return _Trace(
        event={"event_id": event_id, "event_name": event},
        station={"network": network, "station": code, "station_name": station},
        record={"label": number[0] if number else f"{event_id}.{network}.{code}", "location": "00", "archive": "peer"},
        waveform={"component": component, "channel": channel, "time_step_s": step_s},
        samples_g=_samples(body, count, step_s, 1.0),
    )


def read(source: InputFile, _: ReadOptions) -> Batch | None:
    head = decode(source.data[:6000]).lstrip()
    is_esm = bool(re.search(r"^\s*(EVENT_ID|EVENT_NAME|HEADER_FORMAT): .*\n\s*[A-Z_]+:", head, re.MULTILINE))
    if not is_esm and not re.match(r"(?:.*\n){3}.*NPTS", head):
        return None
    format, part = "ESM ASCII" if is_esm else "PEER AT2", source.file.rpartition("/")[2]
    try:
        text = decode(source.data).lstrip()
        trace = _esm(text) if is_esm else _at2(text, source.file)
    except _Unusable as error:
        rejected = pd.DataFrame({"line": [None], "outcome": "rejected", "reason": str(error)})
        return Batch(source.file, format, (), 1, rejected, part=part)
    is_synthetic = trace.station["network"] == vocabulary.SYNTHETIC_NETWORK
    claim = {"claim_id": 0, "priority": PRECEDENCE}
    rows = {
        "event_claims": trace.event | claim,
        "station_claims": trace.station | claim | {"is_synthetic": is_synthetic},
        "record_claims": trace.record | claim | {"event_id": trace.event["event_id"], "station_claim_id": 0},
        "waveforms": trace.waveform | {"claim_id": 0, "n_samples": len(trace.samples_g), "samples_g": trace.samples_g},
    }
    tables = [(name, pa.Table.from_pylist([row])) for name, row in rows.items()]
    batch = Batch(source.file, format, tables, 1, is_synthetic=is_synthetic, part=part)
    peak_g = np.abs(trace.samples_g).max()
    if trace.stated_peak_g and not np.isclose(peak_g, trace.stated_peak_g, rtol=0.05, atol=1e-6):
        reason = f"its samples peak at {peak_g:.3g} g and its header says {trace.stated_peak_g:.3g} g; check UNITS"
        batch.findings = pd.DataFrame({"line": [None], "outcome": "doubtful", "reason": reason})
    return batch


FORMAT = FileFormat("waveforms", read)
