"""What StationXML says of a channel, and the way from its counts to acceleration."""

import zlib
from dataclasses import dataclass
from functools import lru_cache
from io import BytesIO
from typing import Any

import numpy as np

from quakehouse.etl.formats.common.seismic import Piece, needs_raw
from quakehouse.etl.formats.common.vocabulary import location_code
from quakehouse.etl.raw.recordings import Unusable
from quakehouse.etl.tables.units import factor, unit_of
from quakehouse.schema.database.tables import Connection, scalar
from quakehouse.schema.units import G_M_S2, Floats

_WATER_LEVEL = 0.01  # a seismometer's response is undone down to this share of that in its passband
_TAPER_S = 2.0
_USUAL_AZIMUTHS = {"N": 0.0, "E": 90.0}
_SMALL_UNITS = {"nm": 1e-9, "um": 1e-6}  # in m


@dataclass(frozen=True, kw_only=True)
class Instrument:
    station: dict[str, object]  # by the columns of a station's claim
    depth_m: float | None
    azimuth_deg: float | None
    points_down: bool
    counts_per_si: float  # per m/s² or m/s
    is_seismometer: bool  # it senses velocity
    poles: np.ndarray  # of a seismometer, in rad/s
    zeros: np.ndarray
    sensitivity_hz: float

    @property
    def counts_per_g(self) -> float | None:
        return None if self.is_seismometer else self.counts_per_si * G_M_S2

    def _shape(self, hertz: Floats) -> np.ndarray:
        s = 2j * np.pi * hertz[:, None]
        return np.prod(s - self.zeros, axis=1) / np.prod(s - self.poles, axis=1)

    def acceleration_g(self, counts: Floats, step_s: float) -> Floats:
        """By the overall sensitivity, since the stages of real files may list a gain twice.

        A seismometer's poles and zeros give only the shape of its response, which is 1 where that sensitivity holds.
        """
        if self.counts_per_g is not None:
            return counts / self.counts_per_g
        from scipy.signal import detrend

        ramp = np.minimum(np.arange(len(counts)) * step_s / _TAPER_S, 1)
        tapered = detrend(counts.astype(float)) * np.sin(np.pi / 2 * np.minimum(ramp, ramp[::-1])) ** 2
        n_padded = 2 ** int(np.ceil(np.log2(2 * len(counts))))
        hertz = np.fft.rfftfreq(n_padded, step_s)[1:]
        shape = self._shape(hertz) / np.abs(self._shape(np.array([self.sensitivity_hz])))
        shape *= np.maximum(_WATER_LEVEL / np.abs(shape), 1)
        spectrum = np.fft.rfft(tapered, n_padded) * np.append(0, 2j * np.pi * hertz / shape)
        return np.fft.irfft(spectrum)[: len(counts)] / (self.counts_per_si * G_M_S2)


def _size_in_si(name: str) -> tuple[float, bool]:
    """The size of a response's input unit, and whether it is one of velocity."""
    text = name.strip().lower()
    unit = unit_of(f"m{text[2:]}" if text[:2] in _SMALL_UNITS else text)
    for wanted in ("m/s2", "m/s"):
        if unit and (size := factor(unit, wanted)):
            return size * _SMALL_UNITS.get(text[:2], 1.0), wanted == "m/s"
    raise Unusable(f'its response is for "{name}", and not for acceleration or velocity')


def _instrument(station: Any, channel: Any) -> Instrument:
    sensitivity = channel.response and channel.response.instrument_sensitivity
    if not (sensitivity and sensitivity.value):
        raise Unusable(f"the StationXML has no response for {channel.code}. Ask the service for level=response")
    size, is_seismometer = _size_in_si(sensitivity.input_units or "")
    stages = channel.response.response_stages
    analogue = next((stage for stage in stages if "LAPLACE" in getattr(stage, "pz_transfer_function_type", "")), None)
    if is_seismometer and analogue is None:
        raise Unusable(
            f"the response of the seismometer {channel.code} has no poles and zeros. Ask the service for level=response"
        )
    to_radians = 2 * np.pi if analogue and "HERTZ" in analogue.pz_transfer_function_type else 1.0
    return Instrument(
        station={
            "station_name": station.site.name or None,
            "latitude": float(station.latitude),
            "longitude": float(station.longitude),
            "elevation_m": float(station.elevation),
        },
        depth_m=None if channel.depth is None else float(channel.depth),
        azimuth_deg=_USUAL_AZIMUTHS.get(channel.code[-1]) if channel.azimuth is None else float(channel.azimuth),
        points_down=channel.dip is not None and channel.dip > 45,
        counts_per_si=float(sensitivity.value) / size,
        is_seismometer=is_seismometer,
        poles=to_radians * np.array(analogue.poles if analogue else [], dtype=complex),
        zeros=to_radians * np.array(analogue.zeros if analogue else [], dtype=complex),
        sensitivity_hz=float(sensitivity.frequency or 1),
    )


@lru_cache(maxsize=4)
def _stations(xml: bytes) -> dict[str, list[Any]]:
    """The epochs of each station, by its id."""
    found: dict[str, list[Any]] = {}
    with needs_raw("The station's file", "StationXML"):
        from obspy import read_inventory

        for network in read_inventory(BytesIO(xml), format="STATIONXML"):
            for station in network:
                found.setdefault(f"{network.code}.{station.code}".upper(), []).append(station)
    return found


class Instruments:
    """Finds channels in the StationXML of a recording's own file, or else in the latest that the warehouse holds."""

    def __init__(self, con: Connection) -> None:
        self._con = con
        self._held = con.execute("select load_id, stations from store.inventories order by load_id desc").fetchall()
        self._stations_of = lru_cache(maxsize=4)(self._read)

    def _read(self, load_id: int) -> dict[str, list[Any]]:
        return _stations(
            zlib.decompress(scalar(self._con, "select xml from store.inventories where load_id = ?", load_id))
        )

    def of(self, piece: Piece, channel_code: str) -> Instrument:
        station_id = f"{piece.network}.{piece.station}"
        own = [_stations(piece.inventory)] if piece.inventory else []
        held = (self._stations_of(load_id) for load_id, stations in self._held if station_id in stations)
        for stations in (*own, *held):
            for station in stations.get(station_id, []):
                for channel in station:
                    is_named = (channel.code, location_code(channel.location_code or None)) == (
                        channel_code,
                        piece.location,
                    )
                    has_begun = channel.start_date is None or channel.start_date.datetime <= piece.end
                    if is_named and has_begun and (channel.end_date is None or channel.end_date.datetime > piece.start):
                        return _instrument(station, channel)
        raise Unusable(
            f"no response is known for {channel_code} at that time. Load its StationXML, before it or with it"
        )
