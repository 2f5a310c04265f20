"""Elastic response spectra of one component, and of two horizontals over all orientations."""

from collections.abc import Iterator

import numpy as np
from numba import njit
from scipy import fft

from quakehouse.schema.units import Floats

DAMPING = 0.05
_SAMPLES_PER_CYCLE = 16  # finds a sine's peak within 2%
_MOST_UPSAMPLING = 8
_BLOCK = 256
_ANGLES = np.radians(np.arange(180))
_COS, _SIN = np.cos(_ANGLES), np.sin(_ANGLES)


def _filter(period_s: float, step_s: float, damping: float) -> tuple[float, ...]:
    """Ground to pseudo-acceleration, exact for a motion that is linear between samples (Nigam and Jennings 1969)."""
    w = 2 * np.pi / period_s * step_s
    root = np.sqrt(1 - damping**2)
    decay, cos, sin = np.exp(-damping * w), np.cos(w * root), np.sin(w * root)
    ramp = (2 * damping**2 - 1) / root * decay * sin
    numerator = [
        1 + (2 * damping * (decay * cos - 1) + ramp) / w,
        -2 * decay * cos + (2 * damping * (1 - decay**2) - 2 * ramp) / w,
        decay**2 + (2 * damping * decay * (decay - cos) + ramp) / w,
    ]
    return *numerator, -2 * decay * cos, decay**2


@njit(cache=True, fastmath={"contract"})
def _respond(pair: Floats, b0: float, b1: float, b2: float, a1: float, a2: float, out: Floats) -> None:
    """Filter two motions in one loop. A step waits for the one before only in its last term."""
    e1 = e2 = n1 = n2 = x1 = x2 = y1 = y2 = 0.0
    for i in range(pair.shape[1]):
        east, north = pair[0, i], pair[1, i]
        x = b0 * east + b1 * e1 + b2 * e2 - a2 * x2 - a1 * x1
        y = b0 * north + b1 * n1 + b2 * n2 - a2 * y2 - a1 * y1
        e1, e2, n1, n2, x1, x2, y1, y2 = east, e1, north, n1, x, x1, y, y1
        out[0, i], out[1, i] = x, y


def _finer(pair: Floats, factor: int) -> Floats:
    """A band-limited sampling that is `factor` times finer.

    The new samples are the motion advanced by fractions of a step, so no transform is longer than the motion.
    """
    n, spectrum = pair.shape[1], fft.rfft(pair)
    advance = np.exp(2j * np.pi / factor * fft.rfftfreq(n))
    phases = np.empty((2, n, factor))
    phases[:, :, 0] = pair
    for phase in range(1, factor):
        spectrum *= advance
        phases[:, :, phase] = fft.irfft(spectrum, n)
    return phases.reshape(2, -1)


def histories(pair: Floats, step_s: float, periods_s: Floats, damping: float = DAMPING) -> Iterator[Floats]:
    """Each period's pseudo-acceleration histories under two motions. Period 0 gives the motions themselves.

    Short periods get a band-limited, finer sampling. Long ones may peak after the motion has ended.
    Each history is overwritten by the next.
    """
    n = fft.next_fast_len(pair.shape[1] + int(np.max(periods_s) / 2 / step_s) + 16, real=True)
    # Not quite zero: a free vibration that decays into subnormal numbers is many times slower.
    padded = np.pad(pair, ((0, 0), (0, n - pair.shape[1])), constant_values=1e-100)
    needed = _SAMPLES_PER_CYCLE * step_s / np.where(periods_s > 0, periods_s, np.inf)
    factors = (2 ** np.ceil(np.log2(needed.clip(1, _MOST_UPSAMPLING)) - 1e-9)).astype(int)
    most = factors.max()
    finest = _finer(padded, most) if most > 1 else padded
    out = np.empty(finest.size)
    for period, factor in zip(periods_s, factors, strict=True):
        if period == 0:
            yield pair
            continue
        history = out[: 2 * n * factor].reshape(2, -1)
        b0, b1, b2, a1, a2 = _filter(period, step_s / factor, damping)
        _respond(finest[:, :: most // factor] if factor > 1 else padded, b0, b1, b2, a1, a2, history)
        yield history


def response_spectrum(motion: Floats, step_s: float, periods_s: Floats, damping: float = DAMPING) -> Floats:
    twice = np.stack([motion, motion])
    return np.array([np.abs(history[0]).max() for history in histories(twice, step_s, periods_s, damping)])


@njit(cache=True, fastmath=True)
def _rotate(x: float, y: float, peaks: Floats) -> None:
    for angle in range(180):
        peaks[angle] = max(peaks[angle], abs(x * _COS[angle] + y * _SIN[angle]))


@njit(cache=True, fastmath=True)
def _any_beyond(east: Floats, north: Floats, squared_radius: float) -> bool:
    beyond = 0
    for i in range(len(east)):  # a count has no branch, so it takes several samples at a time
        beyond += east[i] * east[i] + north[i] * north[i] > squared_radius
    return beyond > 0


@njit(cache=True, fastmath=True)
def peaks_by_angle(pair: Floats) -> Floats:
    """The peak of two orthogonal histories along each whole degree from 0 to 179.

    A sample nearer to the origin than the lowest peak so far cannot raise any. Coarse passes come
    first, so that the last one, over every sample, has few left to rotate, and skips whole blocks.
    """
    east, north = pair[0], pair[1]
    peaks, rotated = np.zeros(180), 0
    for stride in (512, 32, 1):
        floor = peaks.min() ** 2
        for start in range(0, len(east), _BLOCK * stride):
            end = min(start + _BLOCK * stride, len(east))
            if stride == 1 and not _any_beyond(east[start:end], north[start:end], floor):
                continue
            for i in range(start, end, stride):
                if east[i] * east[i] + north[i] * north[i] > floor:
                    _rotate(east[i], north[i], peaks)
                    rotated += 1
                    if rotated % 64 == 0:
                        floor = peaks.min() ** 2
    return peaks


def rotated_spectra(pair: Floats, step_s: float, periods_s: Floats) -> dict[str, Floats]:
    """Spectra of both horizontals, and RotD50 and RotD100 (Boore 2010)."""
    peaks = np.array([peaks_by_angle(history) for history in histories(pair, step_s, periods_s)])
    return {"h1": peaks[:, 0], "h2": peaks[:, 90], "rotd50": np.median(peaks, axis=1), "rotd100": peaks.max(axis=1)}
