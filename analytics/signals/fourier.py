"""Smoothed Fourier amplitude spectra, and their decay at high frequency."""

from functools import lru_cache

import numpy as np

from quakehouse.schema.units import Floats

KAPPA_FROM_HZ = 10.0
_KAPPA_TO_LOWPASS_SHARE = 0.8
_NARROWEST_KAPPA_BAND_HZ = 6.0
_WINDOW_END = 3 * np.pi  # its third zero
_SHORTEST_PADDED_S = 200  # which resolves the narrowest windows, at the lowest frequencies
_TINY = 1e-300


@lru_cache(maxsize=8)
def _windows(n_samples: int, step_s: float, centres_hz: tuple[float, ...], b: float) -> Floats:
    """centres x frequencies of the transform above 0 Hz: weights that sum to 1 for each centre."""
    frequencies_hz = np.fft.rfftfreq(n_samples, step_s)[1:]
    x = b * np.log10(frequencies_hz / np.array(centres_hz)[:, None])
    sinc_squared = np.square(np.sinc(x / np.pi))
    weights = np.where(np.abs(x) < _WINDOW_END, np.square(sinc_squared), 0)
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), _TINY)


def fourier_spectrum(motion: Floats, step_s: float, frequencies_hz: Floats, b: float = 40.0) -> Floats:
    """The Fourier amplitude at these frequencies, in the motion's unit times seconds.

    |FFT| x step is smoothed by the window [sin(b log f/fc) / (b log f/fc)]^4 of Konno and Ohmachi (1998).
    NaN above the Nyquist frequency and below one cycle a record.
    """
    least_samples = max(len(motion), _SHORTEST_PADDED_S / step_s)
    n_samples = 2 ** int(np.ceil(np.log2(least_samples)))
    amplitudes = np.abs(np.fft.rfft(motion, n_samples))[1:]
    smoothed = _windows(n_samples, step_s, tuple(frequencies_hz), b) @ amplitudes * step_s
    is_below_nyquist = frequencies_hz < 0.5 / step_s
    has_whole_cycle = frequencies_hz * len(motion) * step_s >= 1
    return np.where(is_below_nyquist & has_whole_cycle, smoothed, np.nan)


def kappa_s(spectra: Floats, frequencies_hz: Floats, lowpass_hz: Floats) -> Floats:
    """Kappa of each row of Fourier amplitudes, from A ~ exp(-pi kappa f) (Anderson and Hough 1984).

    The band runs from 10 Hz to 0.8 of the row's low-pass corner, if that is known. NaN if it is under 6 Hz wide.
    """
    is_filtered = frequencies_hz > _KAPPA_TO_LOWPASS_SHARE * lowpass_hz[:, None]
    is_used = (frequencies_hz >= KAPPA_FROM_HZ) & ~is_filtered & (spectra > 0)
    lowest_hz = np.where(is_used, frequencies_hz, np.inf).min(axis=1, initial=np.inf)
    highest_hz = np.where(is_used, frequencies_hz, 0).max(axis=1, initial=0)
    is_wide = highest_hz - lowest_hz >= _NARROWEST_KAPPA_BAND_HZ

    band_hz = np.where(is_used, frequencies_hz, np.nan)[is_wide]
    ln_amplitudes = np.log(np.where(is_used, spectra, np.nan)[is_wide])
    centred_hz = band_hz - np.nanmean(band_hz, axis=1, keepdims=True)
    slopes = np.nansum(centred_hz * ln_amplitudes, axis=1) / np.nansum(centred_hz**2, axis=1)
    kappas = np.full(len(spectra), np.nan)
    kappas[is_wide] = -slopes / np.pi
    return kappas
