"""Turns the raw recordings of one command into the claims and waveforms of one load."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from quakehouse.etl.formats.batch import Batch, StoredRows
from quakehouse.etl.formats.common.claims import record_label
from quakehouse.etl.formats.common.vocabulary import SYNTHETIC_NETWORK
from quakehouse.etl.formats.waveforms.trace import LONGEST_STEP_S, PRECEDENCE
from quakehouse.etl.raw.earthquakes import Earthquakes
from quakehouse.etl.raw.instruments import Instrument, Instruments
from quakehouse.etl.raw.recordings import Recording, Unusable, checksum_of
from quakehouse.etl.tables.rows import Finding, findings_frame
from quakehouse.schema.database.tables import Connection, column
from quakehouse.schema.progress import track

_COMPONENTS = ("h1", "h2", "vertical")  # east, north and up
_DURATIONS_S = (5, 1800)
_RIGHT_ANGLE_TOLERANCE_DEG = 5
_LARGEST_PEAK_G = 10
_RECORDS_AT_ONCE = 50


@dataclass(frozen=True, kw_only=True)
class _Record:
    """A recording that has been checked. Its samples are decoded again when they are stored."""

    recording: Recording
    channels: list[str]
    instruments: list[Instrument]
    start: datetime
    n_samples: int
    event: dict[str, Any]
    checksum: str

    def claims(self) -> dict[str, dict[str, object]]:
        piece, instrument = self.recording.first, self.instruments[0]
        station = {
            "network": piece.network,
            "station": piece.station,
            "is_synthetic": piece.network == SYNTHETIC_NETWORK,
        }
        sensor = piece.channel[:2] if len(piece.channel) == 3 else None
        record = {
            "label": record_label(self.event["event_id"], piece.network, piece.station, piece.location, sensor),
            "event_id": self.event["event_id"],
            "location": piece.location,
            "instrument": sensor,
            "archive": "other",
            "processing": "none",
            "sensor_depth_m": instrument.depth_m,
        }
        return {"event_claims": self.event, "station_claims": station | instrument.station, "record_claims": record}

    def waveforms(self) -> Iterator[dict[str, object]]:
        """East, north and up, in g."""
        step_s = self.recording.first.step_s
        counts = [self.recording.samples(channel, self.start, self.n_samples) for channel in self.channels]
        motions = [
            instrument.acceleration_g(own, step_s) for instrument, own in zip(self.instruments, counts, strict=True)
        ]
        azimuths = np.radians([instrument.azimuth_deg or 0.0 for instrument in self.instruments[:2]])
        is_rotated = not np.allclose(azimuths, [np.pi / 2, 0])
        if is_rotated:
            motions[:2] = np.linalg.solve(np.column_stack([np.sin(azimuths), np.cos(azimuths)]), np.array(motions[:2]))
        for number, instrument in enumerate(self.instruments):
            sign = -1 if number == 2 and instrument.points_down else 1
            is_plain = instrument.counts_per_g is not None and not (is_rotated and number < 2)
            yield {
                "component": _COMPONENTS[number],
                "channel": self.channels[number][:-1] + "ENZ"[number],
                "start_time": self.start,
                "time_step_s": step_s,
                "n_samples": self.n_samples,
                "samples_g": (sign * motions[number]).astype(np.float32),
                "counts_per_g": sign * (instrument.counts_per_g or 0) if is_plain else None,
                "counts": None if is_plain else counts[number],
                "checksum": self.checksum,
            }


def _check_geometry(channels: list[str], instruments: list[Instrument]) -> None:
    first, second = (instrument.azimuth_deg for instrument in instruments[:2])
    if first is None or second is None or abs((first - second) % 180 - 90) > _RIGHT_ANGLE_TOLERANCE_DEG:
        raise Unusable(
            f"the StationXML does not put {channels[0]} and {channels[1]} at right angles. Correct their azimuths"
        )


def _check_samples(channel: str, counts: np.ndarray, instrument: Instrument, step_s: float) -> None:
    if (is_missing := np.isnan(counts)).any():
        raise Unusable(
            f"{channel} has a gap of {is_missing.sum() * step_s:.3g} s, {is_missing.argmax() * step_s:.1f} s after its start"
        )
    peak_g = np.ptp(counts) / 2 / abs(instrument.counts_per_g or np.inf)
    if peak_g > _LARGEST_PEAK_G:
        raise Unusable(
            f"{channel} would peak at {peak_g:.3g} g. Check its sensitivity, and that the samples are counts"
        )


def _checked(recording: Recording, known: Instruments, earthquakes: Earthquakes) -> _Record:
    channels, step_s = recording.channels(needs_vertical=False), recording.first.step_s
    start, n_samples = recording.span(channels)
    duration_s = n_samples * step_s
    if not _DURATIONS_S[0] <= duration_s < _DURATIONS_S[1] or step_s > LONGEST_STEP_S:
        raise Unusable(
            f"its components share {duration_s:,.0f} s at {1 / step_s:g} samples a second, which is no record of one "
            'earthquake. Give `kind="noise"` for ambient noise'
        )
    instruments = [known.of(recording.first, channel) for channel in channels]
    _check_geometry(channels, instruments)
    counts = [recording.samples(channel, start, n_samples) for channel in channels]
    for channel, own, instrument in zip(channels, counts, instruments, strict=True):
        _check_samples(channel, own, instrument, step_s)
    station: dict[str, Any] = instruments[0].station
    event = earthquakes.shown_by(recording, start, duration_s, (station["longitude"], station["latitude"]))
    described = f"{recording.station_id} {channels} {start} {event['event_id']} {instruments}"
    return _Record(
        recording=recording,
        channels=channels,
        instruments=instruments,
        start=start,
        n_samples=n_samples,
        event=event,
        checksum=checksum_of(described, counts),
    )


def _stored_rows(records: list[_Record]) -> Iterator[StoredRows]:
    """Each component has a claim of its own, as if it had come in its own file."""
    for first in range(0, len(records), _RECORDS_AT_ONCE):
        rows: dict[str, list[dict[str, object]]] = {}
        for number, record in enumerate(records[first : first + _RECORDS_AT_ONCE], first):
            claims = record.claims()
            for table in ("event_claims", "station_claims"):
                rows.setdefault(table, []).append(claims[table] | {"claim_id": number, "priority": PRECEDENCE})
            for place, waveform in enumerate(record.waveforms()):
                claim_id = {"claim_id": len(_COMPONENTS) * number + place}
                claim = claims["record_claims"] | claim_id | {"station_claim_id": number, "priority": PRECEDENCE}
                rows.setdefault("record_claims", []).append(claim)
                rows.setdefault("waveforms", []).append(waveform | claim_id)
        for table, own in rows.items():
            yield table, pa.Table.from_pylist(own) if table == "waveforms" else pd.DataFrame(own)


def batch_of_recordings(
    con: Connection, file: str, format: str, recordings: list[Recording], event: str | None
) -> Batch:
    """A row for each recording. One that the warehouse already holds is unchanged, and one that is unusable is rejected."""
    instruments, earthquakes = Instruments(con), Earthquakes(con, recordings, event)
    held = set(column(con, "select distinct checksum from store.waveforms where checksum is not null"))
    records, findings, n_unchanged = [], [], 0
    for recording in track(recordings, "Reading the recordings"):
        try:
            record = _checked(recording, instruments, earthquakes)
        except Unusable as fault:
            findings.append(Finding(None, "rejected", f"{recording}: {fault}"))
            continue
        if record.checksum in held:
            n_unchanged += 1
            continue
        records.append(record)
        if len(record.channels) < len(_COMPONENTS):
            findings.append(
                Finding(None, "doubtful", f"{recording}: it lacks its vertical component, so it gives no H/V")
            )
    return Batch(
        file=file,
        format=format,
        tables=_stored_rows(records),
        rows_read=len(recordings),
        rows_unchanged=n_unchanged,
        findings=findings_frame(findings),
        is_synthetic=any(record.recording.first.network == SYNTHETIC_NETWORK for record in records),
        unit="recording",
    )
