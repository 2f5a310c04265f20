"""Time histories of oscillators with a trilinear backbone and Takeda hysteresis.

Newmark's average acceleration is stable at any step. The spring is linear in pieces, so each step
has a closed solution: there is no iteration that could fail to converge. Forces are per unit mass.

The spring moves along one of three lines. It unloads to zero force, reloads from there toward its earlier
peak on the other side, and follows the backbone beyond that peak.
"""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from quakehouse.analytics.studies.compiled import compiled_with
from quakehouse.schema.units import Floats, Ints

# An oscillator is a column of the array `state`, which has these rows.
K = 0  # elastic stiffness
U1 = 1  # displacement at yield
K2 = 2  # stiffness while hardening
F2 = 3  # largest force
U = 4  # displacement now
F = 5  # force now
# These come in pairs, for the positive and the negative side. The latter holds mirrored values.
PEAK_UP, PEAK_DOWN = 6, 7  # the farthest displacement so far, and at least U1
ZERO_UP, ZERO_DOWN = 8, 9  # where the reloading toward that peak set out from zero force
UNLOAD_UP, UNLOAD_DOWN = 10, 11  # stiffness of unloading
LARGEST = 12  # absolute displacement so far
_N_ROWS = 13
# More rows, which last only for one shock.
_STEP_STIFFNESS = 13  # what inertia and damping add to the spring's within a step
_VELOCITY = 14
_SCALE = 15  # of the ground motion
_N_WORKING_ROWS = 16

_LANES = 32  # oscillators that step together, so that the compiler can use vector instructions
_STEPS_PER_PERIOD = 32
_MOST_SUBSTEPS = 16  # stiffer oscillators follow the ground statically, which needs no finer step
_SHORTEST_HARDENING_M = 1e-12


def at_rest(period_s: Floats, u1_m: Floats, u2_m: Floats, overstrength: Floats) -> Floats:
    """Undamaged oscillators: elastic to u1, hardening to `overstrength` times that force at u2, then flat."""
    stiffness = (2 * np.pi / period_s) ** 2
    state = np.zeros((_N_ROWS, len(period_s)))
    state[[K, UNLOAD_UP, UNLOAD_DOWN]] = stiffness
    state[[U1, PEAK_UP, PEAK_DOWN]] = u1_m
    state[F2] = overstrength * stiffness * u1_m
    state[K2] = (overstrength - 1) * stiffness * u1_m / np.maximum(u2_m - u1_m, _SHORTEST_HARDENING_M)
    return state


@compiled_with(forceinline=True, error_model="numpy")
def _backbone_force(state: Floats, lane: int, u: float) -> float:
    """At a displacement of at least U1."""
    yield_force = state[K, lane] * state[U1, lane]
    return min(yield_force + state[K2, lane] * (u - state[U1, lane]), state[F2, lane])


@compiled_with(forceinline=True, error_model="numpy")
def push(state: Floats, lane: int, stiffness: float, load: float) -> float:
    """Find the move of one oscillator at which stiffness x move + spring force = load, make it, and return it.

    Every row is read and written whatever the case, because a branch would prevent vector instructions.
    """
    peak_up, peak_down = state[PEAK_UP, lane], state[PEAK_DOWN, lane]
    zero_up, zero_down = state[ZERO_UP, lane], state[ZERO_DOWN, lane]
    unload_up, unload_down = state[UNLOAD_UP, lane], state[UNLOAD_DOWN, lane]
    unload_stiffness = unload_up if state[F, lane] > 0 else unload_down

    # Mirror a move downward, so that every move is upward from here on.
    is_up = load >= state[F, lane]
    sign = 1.0 if is_up else -1.0
    u = sign * state[U, lane]
    force = sign * state[F, lane]
    load = sign * load
    peak = peak_up if is_up else peak_down
    zero = zero_up if is_up else zero_down
    is_unloading = force <= 0
    zero = u - force / unload_stiffness if is_unloading else zero

    # The move, if it ended on each of the lines.
    on_unloading = (load - force) / (stiffness + unload_stiffness)
    peak_force = _backbone_force(state, lane, peak)
    span = peak - zero
    on_reloading = (load * span - peak_force * (u - zero)) / (stiffness * span + peak_force)
    beyond_yield = load - state[K, lane] * state[U1, lane]
    on_hardening = (beyond_yield - state[K2, lane] * (u - state[U1, lane])) / (stiffness + state[K2, lane])
    on_plateau = (load - state[F2, lane]) / stiffness

    # Where two lines compete, the one with the lower force holds, and so the longer move.
    past_zero = on_reloading if u + on_reloading <= peak else max(on_hardening, on_plateau)
    from_other_side = on_unloading if u + on_unloading <= zero else past_zero
    move = from_other_side if is_unloading else max(on_unloading, past_zero)

    peak = max(peak, u + move)
    state[PEAK_UP, lane] = peak if is_up else peak_up
    state[ZERO_UP, lane] = zero if is_up else zero_up
    state[PEAK_DOWN, lane] = peak_down if is_up else peak
    state[ZERO_DOWN, lane] = zero_down if is_up else zero
    state[U, lane] = sign * (u + move)
    state[F, lane] = sign * (load - stiffness * move)
    state[LARGEST, lane] = max(state[LARGEST, lane], abs(u + move))
    return sign * move


@compiled_with(forceinline=True, error_model="numpy")
def degrade(state: Floats, lane: int, beta: float) -> None:
    """Unloading softens with the peak on that side, but never below the secant, which would make energy."""
    for side in range(2):
        peak = state[PEAK_UP + side, lane]
        softened = state[K, lane] * (peak / state[U1, lane]) ** -beta
        secant = _backbone_force(state, lane, peak) / peak
        state[UNLOAD_UP + side, lane] = max(softened, secant)


@compiled_with(forceinline=True, error_model="numpy")
def _degrade_after_new_peaks(lanes: Floats, beta: float, known_ranges: Floats) -> None:
    """The power in `degrade` is slow, so it is taken only where the range from peak to peak has grown."""
    n_grown = 0
    for lane in range(_LANES):
        n_grown += lanes[PEAK_UP, lane] + lanes[PEAK_DOWN, lane] != known_ranges[lane]
    if n_grown:
        for lane in range(_LANES):
            peak_to_peak = lanes[PEAK_UP, lane] + lanes[PEAK_DOWN, lane]
            if peak_to_peak != known_ranges[lane]:
                degrade(lanes, lane, beta)
                known_ranges[lane] = peak_to_peak


@compiled_with(forceinline=True, error_model="numpy")
def _come_to_rest(state: Floats, lane: int) -> None:
    """Unload to zero force, which leaves the residual displacement."""
    unload_stiffness = state[UNLOAD_UP if state[F, lane] > 0 else UNLOAD_DOWN, lane]
    state[U, lane] -= state[F, lane] / unload_stiffness
    state[F, lane] = 0


@compiled_with(nogil=True, error_model="numpy")
def _shake_lanes(
    state: Floats, scales: Floats, ground: Floats, dt: float, substeps: int, damping: float, beta: float, trace: Floats
) -> None:
    """Shake at most _LANES oscillators, in `substeps` steps of `dt` for each sample. `trace` may be empty."""
    n_used = len(scales)
    lanes = np.zeros((_N_WORKING_ROWS, _LANES))
    known_ranges = np.zeros(_LANES)
    for lane in range(_LANES):
        own = min(lane, n_used - 1)  # spare lanes repeat the last oscillator
        for row in range(_N_ROWS):
            lanes[row, lane] = state[row, own]
        lanes[_STEP_STIFFNESS, lane] = 4 / dt**2 + 4 * damping * np.sqrt(lanes[K, lane]) / dt
        lanes[_SCALE, lane] = scales[own]

    two_over_dt = 2 / dt
    for sample in range(len(ground)):
        if len(trace):
            for lane in range(n_used):
                trace[sample, 0, lane] = lanes[U, lane]
                trace[sample, 1, lane] = lanes[F, lane]
        if sample == len(ground) - 1:
            break
        for substep in range(substeps):
            # Newmark's step is the sum of the equations of motion at its start and at its end.
            rise = ground[sample + 1] - ground[sample]
            ground_at_both_ends = 2 * ground[sample] + (2 * substep + 1) / substeps * rise
            for lane in range(_LANES):
                momentum = 2 * two_over_dt * lanes[_VELOCITY, lane]
                load = momentum - lanes[F, lane] - lanes[_SCALE, lane] * ground_at_both_ends
                move = push(lanes, lane, lanes[_STEP_STIFFNESS, lane], load)
                lanes[_VELOCITY, lane] = two_over_dt * move - lanes[_VELOCITY, lane]
            if beta:
                _degrade_after_new_peaks(lanes, beta, known_ranges)

    for lane in range(n_used):
        _come_to_rest(lanes, lane)
        for row in range(_N_ROWS):
            state[row, lane] = lanes[row, lane]


def _blocks(substeps: Ints) -> list[Ints]:
    """The oscillators in blocks of at most _LANES, each with one number of substeps."""
    blocks: list[Ints] = []
    for n_substeps in np.unique(substeps):
        alike = np.flatnonzero(substeps == n_substeps)
        blocks += [alike[start : start + _LANES] for start in range(0, len(alike), _LANES)]
    return blocks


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

    `damping` is a fraction of the elastic critical value. The spring unloads at K x ductility^-beta.
    With `trace_every`, returns every so many samples of (displacement, force), as samples x 2 x oscillators.
    """
    needed_substeps = step_s * _STEPS_PER_PERIOD * np.sqrt(state[K]) / (2 * np.pi)
    substeps = np.ceil(needed_substeps).clip(1, _MOST_SUBSTEPS).astype(int)
    ground = np.array(ground_m_s2, dtype=float)
    n_traced = len(ground) if trace_every else 0
    kept = slice(0, n_traced, trace_every or 1)
    traces = np.empty((len(ground[kept]), 2, len(scales)))

    def run(block: Ints) -> None:
        own_state = np.ascontiguousarray(state[:, block])
        n_substeps = int(substeps[block[0]])
        dt = step_s / n_substeps
        trace = np.empty((n_traced, 2, len(block)))
        _shake_lanes(own_state, scales[block], ground, dt, n_substeps, float(damping), float(beta), trace)
        state[:, block] = own_state
        traces[..., block] = trace[kept]

    with ThreadPoolExecutor(threads or os.cpu_count()) as pool:
        list(pool.map(run, _blocks(substeps)))  # the list brings out any error
    return traces
