"""Synthetic accelerograms with a known resonance and kappa, by the stochastic method, as ESM ASCII."""

import numpy as np

from quakehouse.schema.units import Floats

STEP_S = 0.01
_N_SAMPLES = 3000
_ONSET_S = 2
_NEAR_ZERO_HZ = 1e-6  # stands in for 0 Hz, in a logarithm or a divisor
_RESONANCE_WIDTH_LN = 0.25
_HIGHPASS_HZ = 0.1
_VERTICAL_PER_HORIZONTAL = 0.8

_SHEAR_VELOCITY_KM_S = 3.5
_STRESS_DROP_BAR = 100
_DEPTH_KM = 10
_SPECTRUM_PER_MOMENT = 5.2e-24  # radiation, free surface and the crust's density and velocity, for dyne cm and km
_CRUSTAL_AMPLIFICATION = 2


def resonance(frequencies_hz: Floats, peak_hz: float, height: float) -> Floats:
    """An amplification that is `height` at the peak, and 1 far from it."""
    from_peak = np.log(np.maximum(frequencies_hz, _NEAR_ZERO_HZ) / peak_hz)
    return 1 + (height - 1) * np.exp(-0.5 * (from_peak / _RESONANCE_WIDTH_LN) ** 2)


def _corner_hz(moment_dyne_cm: float) -> float:
    """Of Brune's source."""
    return 4.9e6 * _SHEAR_VELOCITY_KM_S * (_STRESS_DROP_BAR / moment_dyne_cm) ** (1 / 3)


def _rock_spectrum(hertz: Floats, moment_dyne_cm: float, distance_km: float, kappa_s: float) -> Floats:
    """Fourier amplitude in cm/s: an omega-squared source, spread over the distance, damped and filtered."""
    below_corner = _SPECTRUM_PER_MOMENT * moment_dyne_cm * (2 * np.pi * hertz) ** 2
    source = below_corner / (1 + (hertz / _corner_hz(moment_dyne_cm)) ** 2)
    at_site = _CRUSTAL_AMPLIFICATION * source / np.hypot(distance_km, _DEPTH_KM) * np.exp(-np.pi * kappa_s * hertz)
    return at_site / np.sqrt(1 + (_HIGHPASS_HZ / np.maximum(hertz, _NEAR_ZERO_HZ)) ** 8)  # a four-pole Butterworth


def accelerograms(
    random: np.random.Generator,
    magnitude: float,
    distance_km: float,
    kappa_s: float,
    peak_hz: float = 1.0,
    height: float = 1.0,
) -> dict[str, Floats]:
    """Motion in cm/s² by channel, E, N and Z: windowed noise, shaped to the spectrum of such an earthquake.

    The horizontals have a `resonance` of that `height` at `peak_hz`.
    """
    times_s = np.arange(_N_SAMPLES) * STEP_S
    hertz = np.fft.rfftfreq(_N_SAMPLES, STEP_S)
    moment_dyne_cm = 10 ** (1.5 * magnitude + 16.05)
    on_rock = _rock_spectrum(hertz, moment_dyne_cm, distance_km, kappa_s)
    rise_s = 0.5 / _corner_hz(moment_dyne_cm) + 0.02 * distance_km + 1
    elapsed = np.maximum(times_s - _ONSET_S, 0) / rise_s  # the envelope peaks where this is 1

    motions: dict[str, Floats] = {}
    for channel in "ENZ":
        noise = np.fft.rfft(random.standard_normal(_N_SAMPLES) * elapsed**2 * np.exp(-2 * elapsed))
        unit_noise = noise / np.sqrt(np.mean(np.abs(noise) ** 2))
        site = _VERTICAL_PER_HORIZONTAL if channel == "Z" else resonance(hertz, peak_hz, height)
        motions[channel] = np.fft.irfft(unit_noise * on_rock * site) / STEP_S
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
        "LOW_CUT_FREQUENCY_HZ": _HIGHPASS_HZ,
        "HIGH_CUT_FREQUENCY_HZ": 50,
        "HEADER_FORMAT": "DYNA 1.2",
        "DATA_TYPE": "ACCELERATION",
        **more,
    }
    header_lines = [f"{key}: {value}\n" for key, value in header.items()]
    sample_lines = [f"{sample:.6f}\n" for sample in motion_cm_s2]
    return "".join(header_lines + sample_lines)
