"""Time histories of oscillators with a trilinear backbone and Takeda hysteresis.

Newmark's average acceleration is stable at any step. The spring is linear in pieces, so each step
has a closed solution: there is no iteration that could fail to converge. Forces are per unit mass.
"""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numba import njit

from quakehouse.schema.units import Floats

# An oscillator is a column of these rows. Those for the negative direction hold mirrored values.
K, U1, K2, F2, U, F, PEAK_UP, PEAK_DOWN, ZERO_UP, ZERO_DOWN, UNLOAD_UP, UNLOAD_DOWN, LARGEST = range(13)
_STIFFNESS, _V, _SCALE = range(13, 16)
_LANES = 32  # oscillators that step together, so that the compiler can use vector instructions
_STEPS_PER_PERIOD = 32
_MOST_SUBSTEPS = 16  # stiffer oscillators follow the ground statically, which needs no finer step


def at_rest(period_s: Floats, u1_m: Floats, u2_m: Floats, overstrength: Floats) -> Floats:
    """Undamaged oscillators: elastic to u1, hardening to `overstrength` times that force at u2, then flat."""
    state = np.zeros((LARGEST + 1, len(period_s)))
    state[[K, UNLOAD_UP, UNLOAD_DOWN]] = k = (2 * np.pi / period_s) ** 2
    state[[U1, PEAK_UP, PEAK_DOWN]] = u1_m
    state[F2] = overstrength * k * u1_m
    state[K2] = (overstrength - 1) * k * u1_m / np.maximum(u2_m - u1_m, 1e-12)
    return state


@njit(forceinline=True, error_model="numpy")
def _envelope(s: Floats, j: int, u: float) -> float:
    return min(s[K, j] * s[U1, j] + s[K2, j] * (u - s[U1, j]), s[F2, j])


@njit(forceinline=True, error_model="numpy")
def push(s: Floats, j: int, stiffness: float, load: float) -> float:
    """Find the move du at which stiffness x du + spring force = load, and make it."""
    is_up = load >= s[F, j]
    sign = 1.0 if is_up else -1.0
    u, f, load = sign * s[U, j], sign * s[F, j], sign * load
    peak_up, peak_down, zero_up, zero_down = s[PEAK_UP, j], s[PEAK_DOWN, j], s[ZERO_UP, j], s[ZERO_DOWN, j]
    k_up, k_down = s[UNLOAD_UP, j], s[UNLOAD_DOWN, j]
    k = k_up if s[F, j] > 0 else k_down
    peak, zero = (peak_up, zero_up) if is_up else (peak_down, zero_down)
    zero = u - f / k if f <= 0 else zero
    # The move, if it ended on the unloading line, on the line to the earlier peak, or on the backbone.
    unloading = (load - f) / (stiffness + k)
    span, top = peak - zero, _envelope(s, j, peak)
    reloading = (load * span - top * (u - zero)) / (stiffness * span + top)
    hardening = (load - s[K, j] * s[U1, j] - s[K2, j] * (u - s[U1, j])) / (stiffness + s[K2, j])
    outer = reloading if u + reloading <= peak else max(hardening, (load - s[F2, j]) / stiffness)
    crossing = unloading if u + unloading <= zero else outer
    du = crossing if f <= 0 else max(unloading, outer)
    peak = max(peak, u + du)
    s[PEAK_UP, j], s[ZERO_UP, j] = (peak, zero) if is_up else (peak_up, zero_up)
    s[PEAK_DOWN, j], s[ZERO_DOWN, j] = (peak_down, zero_down) if is_up else (peak, zero)
    s[U, j], s[F, j] = sign * (u + du), sign * (load - stiffness * du)
    s[LARGEST, j] = max(s[LARGEST, j], abs(u + du))
    return sign * du


@njit(forceinline=True, error_model="numpy")
def degrade(s: Floats, j: int, beta: float) -> None:
    """Unloading softens with the peak on that side, but never below the secant, which would make energy."""
    for side in range(2):
        peak = s[PEAK_UP + side, j]
        s[UNLOAD_UP + side, j] = max(s[K, j] * (peak / s[U1, j]) ** -beta, _envelope(s, j, peak) / peak)


@njit(cache=True, nogil=True, error_model="numpy")
def _shake_lanes(
    state: Floats, scales: Floats, ground: Floats, dt: float, substeps: int, damping: float, beta: float, trace: Floats
) -> None:
    s, reached = np.zeros((_SCALE + 1, _LANES)), np.zeros(_LANES)
    for j in range(_LANES):
        own = min(j, len(scales) - 1)  # spare lanes repeat the last oscillator
        for row in range(LARGEST + 1):
            s[row, j] = state[row, own]
        s[_STIFFNESS, j] = 4 / dt**2 + 4 * damping * np.sqrt(s[K, j]) / dt
        s[_SCALE, j] = scales[own]
    rate = 2 / dt
    for i in range(len(ground)):
        if len(trace):
            for j in range(len(scales)):
                trace[i, 0, j], trace[i, 1, j] = s[U, j], s[F, j]
        for sub in range(substeps if i + 1 < len(ground) else 0):
            both_ends = 2 * ground[i] + (2 * sub + 1) / substeps * (ground[i + 1] - ground[i])
            moved = 0
            for j in range(_LANES):
                du = push(s, j, s[_STIFFNESS, j], 2 * rate * s[_V, j] - s[F, j] - s[_SCALE, j] * both_ends)
                s[_V, j] = rate * du - s[_V, j]
            if beta:
                for j in range(_LANES):
                    moved += s[PEAK_UP, j] + s[PEAK_DOWN, j] != reached[j]
            for j in range(_LANES if moved else 0):
                if s[PEAK_UP, j] + s[PEAK_DOWN, j] != reached[j]:
                    degrade(s, j, beta)
                    reached[j] = s[PEAK_UP, j] + s[PEAK_DOWN, j]
    for j in range(len(scales)):
        s[U, j] -= s[F, j] / s[UNLOAD_UP if s[F, j] > 0 else UNLOAD_DOWN, j]
        s[F, j] = 0
        for row in range(LARGEST + 1):
            state[row, j] = s[row, j]


def shake(
    state: Floats,
    scales: Floats,
    ground_m_s2: Floats,
    step_s: float,
    damping: float,
    beta: float,
    *,
    trace_every: int = 0,
    threads: int | None = None,
) -> Floats:
    """Shake each oscillator by its multiple of one motion, and let it come to rest. `state` keeps the damage.

    With `trace_every`, returns every so many samples of (displacement, force), as samples x 2 x oscillators.
    """
    needed = step_s * _STEPS_PER_PERIOD * np.sqrt(state[K]) / (2 * np.pi)
    substeps = np.ceil(needed).clip(1, _MOST_SUBSTEPS).astype(int)
    ground = np.array(ground_m_s2, dtype=float)
    traces = np.empty((len(ground[::trace_every]) if trace_every else 0, 2, len(scales)))

    def run(block: np.ndarray) -> None:
        own, n = np.ascontiguousarray(state[:, block]), int(substeps[block[0]])
        trace = np.empty((len(ground) if trace_every else 0, 2, len(block)))
        _shake_lanes(own, scales[block], ground, step_s / n, n, float(damping), float(beta), trace)
        state[:, block], traces[..., block] = own, trace[:: trace_every or 1]

    groups = [np.flatnonzero(substeps == n) for n in np.unique(substeps)]
    with ThreadPoolExecutor(threads or os.cpu_count()) as pool:
        list(pool.map(run, [group[i : i + _LANES] for group in groups for i in range(0, len(group), _LANES)]))
    return traces
