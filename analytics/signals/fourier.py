"""Smoothed Fourier amplitude spectra, and their decay at high frequency."""

import numpy as np

from quakehouse.analytics.signals.windows import Window, tapered
from quakehouse.schema.spectra import smoothed
from quakehouse.schema.units import Floats

KAPPA_FROM_HZ = 10.0
LEAST_SNR = 3.0
_KAPPA_TO_LOWPASS_SHARE = 0.8
_NARROWEST_KAPPA_BAND_HZ = 6.0
_SHORTEST_PADDED_S = 200  # which resolves the narrowest windows, at the lowest frequencies
_SHORTEST_NOISE_S = 1.0
_TAPER_SHARE = 0.05


def _smoothed_amplitudes(motions: Floats, step_s: float, frequencies_hz: Floats) -> Floats:
    n_samples = 2 ** int(np.ceil(np.log2(max(motions.shape[-1], _SHORTEST_PADDED_S / step_s))))
    return smoothed(np.abs(np.fft.rfft(motions, n_samples)), step_s, frequencies_hz) * step_s


def fourier_spectrum(motion: Floats, step_s: float, frequencies_hz: Floats) -> Floats:
    """The smoothed Fourier amplitude at these frequencies, in the motion's unit times seconds.

    NaN above the Nyquist frequency and below one cycle a record.
    """
    is_resolved = (frequencies_hz < 0.5 / step_s) & (frequencies_hz * motion.shape[-1] * step_s >= 1)
    return np.where(is_resolved, _smoothed_amplitudes(motion, step_s, frequencies_hz), np.nan)


def signal_and_noise(
    motions: Floats, step_s: float, signal: Window, noise: Window, frequencies_hz: Floats
) -> tuple[Floats, Floats]:
    """The amplitudes of two tapered windows of each row. The noise's are scaled to the duration of the signal.

    They are NaN if there is under a second of noise.
    """
    of_noise, of_signal = (motions[:, window.first : window.last] for window in (noise, signal))
    has_noise = of_noise.shape[1] * step_s >= _SHORTEST_NOISE_S
    level = (of_noise if has_noise else of_signal).mean(axis=1, keepdims=True)
    signals = _smoothed_amplitudes(tapered(of_signal - level, _TAPER_SHARE), step_s, frequencies_hz)
    if not has_noise:
        return signals, np.full(signals.shape, np.nan)
    noises = _smoothed_amplitudes(tapered(of_noise - level, _TAPER_SHARE), step_s, frequencies_hz)
    return signals, noises * np.sqrt(of_signal.shape[1] / of_noise.shape[1])


def s_wave_spectra(motions: Floats, step_s: float, s_waves: Window, first_p: int, frequencies_hz: Floats) -> Floats:
    """The amplitudes of each row's S waves. NaN where they are unresolved, or under three times the noise before P."""
    before = motions[:, :first_p]
    is_quiet = before.size and before.std() < motions[:, s_waves.first : s_waves.last].std() / (2 * LEAST_SNR)
    is_padding = np.abs(before).max(axis=0, initial=0) == 0
    noise = (
        Window(int(is_padding.sum()), first_p) if is_quiet else Window(0, 0)
    )  # else the record starts within the shaking
    signals, noises = signal_and_noise(motions, step_s, s_waves, noise, frequencies_hz)
    is_resolved = (frequencies_hz < 0.5 / step_s) & (frequencies_hz * (s_waves.last - s_waves.first) * step_s >= 1)
    return np.where(is_resolved & ~(signals < LEAST_SNR * noises), signals, np.nan)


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
