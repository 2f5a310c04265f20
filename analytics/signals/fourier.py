"""Smoothed Fourier amplitude spectra, and their decay at high frequency."""

from functools import lru_cache

import numpy as np

from quakehouse.schema.units import Floats

KAPPA_FROM_HZ = 10.0
_NARROWEST_KAPPA_BAND_HZ = 6.0


@lru_cache(maxsize=8)
def _windows(n: int, step_s: float, centres_hz: tuple[float, ...], b: float) -> Floats:
    x = b * np.log10(np.fft.rfftfreq(n, step_s)[1:] / np.array(centres_hz)[:, None])
    weights = np.where(np.abs(x) < 3 * np.pi, np.square(np.square(np.sinc(x / np.pi))), 0)
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


def fourier_spectrum(motion: Floats, step_s: float, frequencies_hz: Floats, b: float = 40.0) -> Floats:
    """|FFT| x step, smoothed by the window [sin(b log f/fc) / (b log f/fc)]^4 of Konno and Ohmachi (1998).

    The window is cut at its third zero. NaN above the Nyquist frequency and below one cycle a record.
    """
    n = 1 << int(np.ceil(np.log2(max(len(motion), 200 / step_s))))  # padding resolves the narrowest windows
    smooth = _windows(n, step_s, tuple(frequencies_hz), b) @ np.abs(np.fft.rfft(motion, n))[1:] * step_s
    return np.where((frequencies_hz < 0.5 / step_s) & (frequencies_hz * len(motion) * step_s >= 1), smooth, np.nan)


def kappa_s(spectra: Floats, frequencies_hz: Floats, lowpass_hz: Floats) -> Floats:
    """Kappa of each row, from A ~ exp(-pi kappa f) (Anderson and Hough 1984).

    The band runs from 10 Hz to 0.8 of the low-pass corner. NaN if that leaves under 6 Hz.
    """
    used = (frequencies_hz >= KAPPA_FROM_HZ) & ~(frequencies_hz > 0.8 * lowpass_hz[:, None]) & (spectra > 0)
    highest = np.where(used, frequencies_hz, 0).max(axis=1, initial=0)
    wide = highest - np.where(used, frequencies_hz, np.inf).min(axis=1, initial=np.inf) >= _NARROWEST_KAPPA_BAND_HZ
    f, ln_a = np.where(used, frequencies_hz, np.nan)[wide], np.log(np.where(used, spectra, np.nan)[wide])
    f -= np.nanmean(f, axis=1, keepdims=True)
    kappas = np.full(len(spectra), np.nan)
    kappas[wide] = -np.nansum(f * ln_a, axis=1) / np.nansum(f * f, axis=1) / np.pi
    return kappas
