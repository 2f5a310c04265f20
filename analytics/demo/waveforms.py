"""Synthetic accelerograms with a known resonance and kappa, by the stochastic method, as ESM ASCII."""

import numpy as np

from quakehouse.schema.units import Floats

STEP_S = 0.01


def resonance(frequencies_hz: Floats, peak_hz: float, height: float) -> Floats:
    """An amplification that is 1 far from the peak."""
    return 1 + (height - 1) * np.exp(-0.5 * (np.log(np.maximum(frequencies_hz, 1e-6) / peak_hz) / 0.25) ** 2)


def accelerograms(
    random: np.random.Generator,
    magnitude: float,
    distance_km: float,
    kappa_s: float,
    peak_hz: float = 1.0,
    height: float = 1.0,
) -> dict[str, Floats]:
    """East, north and vertical motion in cm/s²: windowed noise shaped to an omega-squared source."""
    t, f = np.arange(3000) * STEP_S, np.fft.rfftfreq(3000, STEP_S)
    moment = 10 ** (1.5 * magnitude + 16.05)
    corner_hz = 4.9e6 * 3.5 * (100 / moment) ** (1 / 3)
    source = 5.2e-24 * moment * (2 * np.pi * f) ** 2 / (1 + (f / corner_hz) ** 2)
    shape = (
        2
        * source
        / np.hypot(distance_km, 10)
        * np.exp(-np.pi * kappa_s * f)
        / np.sqrt(1 + (0.1 / np.maximum(f, 1e-6)) ** 8)
    )
    late = np.maximum(t - 2, 0) / (0.5 / corner_hz + 0.02 * distance_km + 1)
    motions: dict[str, Floats] = {}
    for channel in "ENZ":
        noise = np.fft.rfft(random.standard_normal(len(t)) * late**2 * np.exp(-2 * late))
        site = 0.8 if channel == "Z" else resonance(f, peak_hz, height)
        motions[channel] = np.fft.irfft(noise / np.sqrt(np.mean(np.abs(noise) ** 2)) * shape * site) / STEP_S
    return motions


def esm_ascii(event_id: str, station: str, channel: str, motion_cm_s2: Floats, **more: object) -> str:
    """A file of the synthetic network. `more` adds or replaces header lines."""
    header = {
        "EVENT_NAME": "Synthetic",
        "EVENT_ID": event_id,
        "NETWORK": "XX",
        "STATION_CODE": station,
        "SAMPLING_INTERVAL_S": STEP_S,
        "NDATA": len(motion_cm_s2),
        "STREAM": f"HN{channel}",
        "UNITS": "cm/s^2",
        "LOW_CUT_FREQUENCY_HZ": 0.1,
        "HIGH_CUT_FREQUENCY_HZ": 50,
        "HEADER_FORMAT": "DYNA 1.2",
        "DATA_TYPE": "ACCELERATION",
    } | more
    return "".join([*(f"{key}: {value}\n" for key, value in header.items()), *(f"{a:.6f}\n" for a in motion_cm_s2)])
