"""Synthetic raw files of the network XX: counts in miniSEED or SAC, and their StationXML."""

from datetime import datetime, timedelta

import numpy as np
from conftest import needs

STEP_S = 0.01
G_M_S2 = 9.80665
COUNTS_PER_M_S2 = 400_000
ORIGIN = datetime(2021, 3, 4, 5, 6, 7)
CATALOGUE = f"event_id,origin_time,latitude,longitude,depth_km,magnitude\nSYN-1,{ORIGIN},42.2,13.0,10,5.0\n"
QUIET_S = 20  # before the shaking


def shaking_g(seed, duration_s=80, peak_g=0.05):
    """East, north and up: quiet, then noise of 0.5 to 20 Hz under an envelope."""
    random = np.random.default_rng(seed)
    times_s = np.arange(round(duration_s / STEP_S)) * STEP_S
    hertz = np.fft.rfftfreq(len(times_s), STEP_S)
    spectra = np.fft.rfft(random.standard_normal((3, len(times_s))))
    passband = (hertz / 0.5) ** 4 / (1 + (hertz / 0.5) ** 4) / (1 + (hertz / 20) ** 8)
    since_s = np.maximum(times_s - QUIET_S, 0)
    motions = np.fft.irfft(spectra * passband) * since_s * np.exp(-since_s / 2.5)
    return peak_g * motions / np.abs(motions).max(axis=1, keepdims=True)


def counts_of(motions_g, seed=0, noise_counts=3):
    """With a digitiser's offset and noise."""
    noise = np.random.default_rng(seed).normal(1234, noise_counts, motions_g.shape)
    return np.round(motions_g * G_M_S2 * COUNTS_PER_M_S2 + noise).astype(np.int32)


def ambient_counts(seed, minutes=20, peak_hz=None, height=5.0):
    """Three equal components, whose horizontals may resonate."""
    noise = np.random.default_rng(seed).normal(0, 500, (3, round(60 * minutes / STEP_S)))
    if peak_hz:
        hertz = np.fft.rfftfreq(noise.shape[1], STEP_S).clip(1e-3)
        gain = 1 + (height - 1) * np.exp(-0.5 * (np.log(hertz / peak_hz) / 0.2) ** 2)
        noise[:2] = np.fft.irfft(np.fft.rfft(noise[:2]) * gain)
    return noise.round().astype(np.int32)


def write_counts(path, counts, station="S01", channels=("HNE", "HNN", "HNZ"), start=None, format="MSEED", gap=None):
    """`gap` is the first and the last sample that every channel lacks."""
    obspy = needs("obspy")
    start = start or ORIGIN - timedelta(seconds=QUIET_S - 4)
    spans = [(0, gap[0]), (gap[1], None)] if gap else [(0, None)]
    header = {"network": "XX", "station": station, "delta": STEP_S}
    traces = [
        obspy.Trace(own[first:last], header | {"channel": name, "starttime": obspy.UTCDateTime(start) + first * STEP_S})
        for name, own in zip(channels, counts, strict=True)
        for first, last in spans
    ]
    obspy.Stream(traces).write(str(path), format=format)
    return path


def write_inventory(path, stations=("S01",), channels=None, place=(42.0, 13.0), response=None):
    """`channels` gives the azimuth of each. Without a response they are accelerometers."""
    inventory = needs("obspy.core.inventory")
    sensitivity = inventory.InstrumentSensitivity(COUNTS_PER_M_S2, 1.0, "M/S**2", "COUNTS")
    response = response or inventory.Response(instrument_sensitivity=sensitivity)

    def station(number, code):
        position = (place[0], place[1] + 0.02 * number, 640)
        own = [
            inventory.Channel(name, "", *position, 0, azimuth=azimuth, dip=-90 * name.endswith("Z"), response=response)
            for name, azimuth in (channels or {"HNE": 90, "HNN": 0, "HNZ": 0}).items()
        ]
        return inventory.Station(code, *position, channels=own, site=inventory.Site(f"Synthetic {code}"))

    network = inventory.Network("XX", [station(number, code) for number, code in enumerate(stations)])
    inventory.Inventory([network], "synthetic").write(str(path), format="STATIONXML")
    return path
