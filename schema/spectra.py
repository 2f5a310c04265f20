"""Smoothing of Fourier spectra and the shape of an H/V curve, for readers and analyses alike."""

from functools import lru_cache
from typing import Any

import numpy as np

from quakehouse.schema.units import Floats

FLAT_BELOW = 2 * np.sqrt(2)  # Lanzano et al. (2020), Table 3; for the vector sum of the horizontals
HV_BAND_HZ = (0.2, 20.0)  # in which a curve's shape is judged
_PEAK_WIDTH = 4.0  # two octaves
_BANDWIDTH = 40.0
_WINDOW_END = 3 * np.pi  # its third zero


@lru_cache(maxsize=16)
def _windows(n_samples: int, step_s: float, centres_hz: tuple[float, ...]) -> Any:
    """A sparse matrix of centres x frequencies of the transform, with weights that sum to 1 for each centre."""
    from scipy import sparse

    spacing_hz, reach = 1 / (n_samples * step_s), 10 ** (_WINDOW_END / _BANDWIDTH)
    columns, weights = [], []
    for centre_hz in centres_hz:
        first, last = int(centre_hz / reach / spacing_hz) + 1, min(int(centre_hz * reach / spacing_hz), n_samples // 2)
        columns.append(np.arange(first, last + 1))
        window = np.square(np.square(np.sinc(_BANDWIDTH / np.pi * np.log10(columns[-1] * spacing_hz / centre_hz))))
        weights.append(window / (window.sum() or 1))
    starts = np.cumsum([0, *map(len, columns)])
    shape = (len(centres_hz), n_samples // 2 + 1)
    return sparse.csr_array((np.concatenate(weights), np.concatenate(columns), starts), shape=shape)


def smoothed(amplitudes: Floats, step_s: float, centres_hz: Floats) -> Floats:
    """The amplitudes of real transforms of even length, on the last axis, smoothed around these frequencies.

    The window is [sin(b log f/fc) / (b log f/fc)]^4 with b = 40, of Konno and Ohmachi (1998).
    """
    return (_windows(2 * (amplitudes.shape[-1] - 1), step_s, tuple(centres_hz)) @ amplitudes.T).T


def hv_shape(frequencies_hz: Floats, ratios: Floats) -> str:
    """F if the curve stays low. Else P if its top, down to half power, spans under two octaves, and BB if more."""
    top = int(ratios.argmax())
    if ratios[top] < FLAT_BELOW:
        return "F"
    low = np.flatnonzero(ratios < ratios[top] / np.sqrt(2))
    first, last = low[low < top].max(initial=-1) + 1, low[low > top].min(initial=len(ratios)) - 1
    return "P" if frequencies_hz[last] / frequencies_hz[first] < _PEAK_WIDTH else "BB"
