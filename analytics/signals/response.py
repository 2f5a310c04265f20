"""Elastic response spectra of one component, and of two horizontals over all orientations.

A pair is two motions as the rows of one array. Responses are pseudo-accelerations, in the motions' own unit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from quakehouse.analytics.studies.compiled import compiled_with
from quakehouse.schema.units import Floats, Ints

DAMPING = 0.05
_SAMPLES_PER_CYCLE = 16  # finds a sine's peak within 2%
_MOST_UPSAMPLING = 8
_SPARE_SAMPLES = 16
_ALMOST_ZERO = 1e-100  # a free vibration that decays into subnormal numbers is many times slower

_N_ANGLES = 180
_COS = np.cos(np.radians(np.arange(_N_ANGLES)))
_SIN = np.sin(np.radians(np.arange(_N_ANGLES)))
_STRIDES = (512, 32, 1)
_BLOCK = 256  # samples
_ROTATIONS_PER_UPDATE = 64  # of the lowest peak


class _Oscillator(NamedTuple):
    """The recursion r[i] = b0 g[i] + b1 g[i-1] + b2 g[i-2] - a1 r[i-1] - a2 r[i-2], from ground g to response r."""

    b0: float
    b1: float
    b2: float
    a1: float
    a2: float


def _oscillator(period_s: float, step_s: float, damping: float) -> _Oscillator:
    """It is exact for a motion that is linear between samples (Nigam and Jennings 1969)."""
    angle = 2 * np.pi / period_s * step_s  # that an undamped oscillator turns through in a step
    damped_share = np.sqrt(1 - damping**2)
    decay = np.exp(-damping * angle)
    cos = np.cos(angle * damped_share)
    sin = np.sin(angle * damped_share)
    ramp = (2 * damping**2 - 1) / damped_share * decay * sin
    return _Oscillator(
        b0=1 + (2 * damping * (decay * cos - 1) + ramp) / angle,
        b1=-2 * decay * cos + (2 * damping * (1 - decay**2) - 2 * ramp) / angle,
        b2=decay**2 + (2 * damping * decay * (decay - cos) + ramp) / angle,
        a1=-2 * decay * cos,
        a2=decay**2,
    )


@compiled_with(fastmath={"contract"})
def _respond(pair: Floats, b0: float, b1: float, b2: float, a1: float, a2: float, out: Floats) -> None:
    """Run an oscillator's recursion on both motions in one loop.

    x responds to east and y to north, and a suffix counts steps back. The term of the latest response comes last,
    so that the processor can work on the rest of a step before the one before it is done.
    """
    east_1 = east_2 = north_1 = north_2 = 0.0
    x_1 = x_2 = y_1 = y_2 = 0.0
    for i in range(pair.shape[1]):
        east, north = pair[0, i], pair[1, i]
        x = b0 * east + b1 * east_1 + b2 * east_2 - a2 * x_2 - a1 * x_1
        y = b0 * north + b1 * north_1 + b2 * north_2 - a2 * y_2 - a1 * y_1
        out[0, i], out[1, i] = x, y
        east_1, east_2 = east, east_1
        north_1, north_2 = north, north_1
        x_1, x_2 = x, x_1
        y_1, y_2 = y, y_1


def _padded(pair: Floats, step_s: float, longest_period_s: float) -> Floats:
    """The motions followed by half a cycle of rest, in which a free vibration reaches its peak."""
    n_samples = pair.shape[1]
    n_half_cycle = int(longest_period_s / 2 / step_s)
    n_padded = fft.next_fast_len(n_samples + n_half_cycle + _SPARE_SAMPLES, real=True)
    return np.pad(pair, ((0, 0), (0, n_padded - n_samples)), constant_values=_ALMOST_ZERO)


def _upsampling_factors(periods_s: Floats, step_s: float) -> Ints:
    """For each period, the least power of two that gives it enough samples a cycle, up to a limit."""
    needed = _SAMPLES_PER_CYCLE * step_s / np.where(periods_s > 0, periods_s, np.inf)
    doublings = np.ceil(np.log2(needed.clip(1, _MOST_UPSAMPLING)) - 1e-9)
    return (2**doublings).astype(int)


def _upsampled(pair: Floats, factor: int) -> Floats:
    """A band-limited sampling that is `factor` times finer.

    The new samples are the motion advanced by fractions of a step, so no transform is longer than the motion.
    """
    if factor == 1:
        return pair
    n_samples = pair.shape[1]
    spectrum = fft.rfft(pair)
    advance = np.exp(2j * np.pi / factor * fft.rfftfreq(n_samples))
    phases = np.empty((2, n_samples, factor))
    phases[:, :, 0] = pair
    for phase in range(1, factor):
        spectrum *= advance
        phases[:, :, phase] = fft.irfft(spectrum, n_samples)
    return phases.reshape(2, -1)


def histories(pair: Floats, step_s: float, periods_s: Floats, damping: float = DAMPING) -> Iterator[Floats]:
    """Each period's response histories under two motions. Period 0 gives the motions themselves.

    Short periods get a band-limited, finer sampling. Long ones may peak after the motion has ended.
    Each history is overwritten by the next.
    """
    padded = _padded(pair, step_s, float(np.max(periods_s)))
    factors = _upsampling_factors(periods_s, step_s)
    finest_factor = factors.max()
    finest = _upsampled(padded, finest_factor)
    buffer = np.empty(finest.size)
    for period_s, factor in zip(periods_s, factors, strict=True):
        if period_s == 0:
            yield pair
            continue
        ground = padded if factor == 1 else finest[:, :: finest_factor // factor]
        history = buffer[: ground.size].reshape(ground.shape)
        _respond(ground, *_oscillator(period_s, step_s / factor, damping), history)
        yield history


def response_spectrum(motion: Floats, step_s: float, periods_s: Floats, damping: float = DAMPING) -> Floats:
    """The peak response of each period to one motion."""
    twice = np.stack([motion, motion])
    return np.array([np.abs(history[0]).max() for history in histories(twice, step_s, periods_s, damping)])


@compiled_with(fastmath=True)
def _raise_peaks(east: float, north: float, peaks: Floats) -> None:
    for angle in range(_N_ANGLES):
        peaks[angle] = max(peaks[angle], abs(east * _COS[angle] + north * _SIN[angle]))


@compiled_with(fastmath=True)
def _any_beyond(east: Floats, north: Floats, squared_radius: float) -> bool:
    n_beyond = 0
    for i in range(len(east)):  # a count has no branch, so it takes several samples at a time
        n_beyond += east[i] * east[i] + north[i] * north[i] > squared_radius
    return n_beyond > 0


@compiled_with(fastmath=True)
def peaks_by_angle(pair: Floats) -> Floats:
    """The peak of two orthogonal histories along each whole degree from 0 to 179.

    A sample nearer to the origin than the lowest peak so far cannot raise any. Coarse passes come
    first, so that the last one, over every sample, has few left to rotate, and skips whole blocks.
    """
    east, north = pair[0], pair[1]
    peaks = np.zeros(_N_ANGLES)
    n_rotated = 0
    for stride in _STRIDES:
        lowest_squared = peaks.min() ** 2
        for start in range(0, len(east), _BLOCK * stride):
            end = min(start + _BLOCK * stride, len(east))
            if stride == 1 and not _any_beyond(east[start:end], north[start:end], lowest_squared):
                continue
            for i in range(start, end, stride):
                if east[i] * east[i] + north[i] * north[i] > lowest_squared:
                    _raise_peaks(east[i], north[i], peaks)
                    n_rotated += 1
                    if n_rotated % _ROTATIONS_PER_UPDATE == 0:
                        lowest_squared = peaks.min() ** 2
    return peaks


def rotated_spectra(pair: Floats, step_s: float, periods_s: Floats) -> dict[str, Floats]:
    """Spectra by component: both horizontals, and their median and largest over all angles (Boore 2010)."""
    peaks = np.array([peaks_by_angle(history) for history in histories(pair, step_s, periods_s)])
    return {
        "h1": peaks[:, 0],
        "h2": peaks[:, 90],
        "rotd50": np.median(peaks, axis=1),
        "rotd100": peaks.max(axis=1),
    }
