"""The Takeda oscillator, against OpenSees and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from quakehouse.analytics.city import takeda

# The ground motion of the OpenSees runs, in m/s²: three sines under an envelope that peaks at 5 s.
STEP_S = 0.01
TIMES_S = STEP_S * np.arange(4001)
GROUND = (TIMES_S / 5) ** 2 * np.exp(2 - 2 * TIMES_S / 5) * sum(
    amplitude * np.sin(2 * np.pi * hertz * TIMES_S + phase)
    for amplitude, hertz, phase in ((2, 1.3, 0), (1.6, 2.1, 1), (1.2, 3.7, 2))
)  # fmt: skip

# From OpenSeesPy 3.7.1, with its Hysteretic material. A spring that yields at (1, 1) and hardens to (3, 1.5)
# is moved to each displacement in turn. The forces are for beta 0 and 0.4.
OPENSEES_LOOP = [
    (1.0, 1.0, 1.0),
    (2.0, 1.25, 1.25),
    (1.0, 0.25, 0.4921),
    (0.0, -0.4286, -0.2596),
    (-2.0, -1.25, -1.25),
    (-0.25, 0.2273, 0.0535),
    (1.5, 1.0227, 0.9841),
    (5.0, 1.5, 1.5),
    (2.75, -0.1705, 0.3181),
    (-1.75, -1.1932, -1.1746),
    (-4.0, -1.5, -1.5),
    (-1.5, 0.2, -0.0641),
    (1.0, 0.7, 0.5608),
    (0.5, 0.2, 0.2981),
    (-1.0, -0.4535, -0.3557),
    (2.5, 0.8239, 0.8031),
    (6.0, 1.5, 1.5),
    (3.0, -0.2647, 0.0349),
    (4.0, 0.4032, 0.5233),
    (7.0, 1.5, 1.5),
    (0.0, -0.8684, -0.7241),
    (-7.0, -1.5, -1.5),
    (0.0, 0.66, 0.5217),
]
# From the same program, by beta, in m: the highest and lowest displacement of `history`, and those at 5, 10 and 40 s.
OPENSEES_HISTORY = {
    0.0: [0.046055, -0.077117, -0.058695, 0.006579, -0.015416],
    0.4: [0.044347, -0.091727, -0.060453, -0.000144, -0.017418],
}


def oscillators(period, u1, u2, overstrength):
    columns = np.broadcast_arrays(np.atleast_1d(period), u1, u2, overstrength)
    return takeda.at_rest(*(np.array(column, dtype=float) for column in columns))


def loop(displacements, beta):
    """The forces in a testing machine that is far stiffer than the spring."""
    state, machine = oscillators(2 * np.pi, 1, 3, 1.5), 1e9
    forces = []
    for u in displacements:
        takeda.push(state, 0, machine, state[takeda.F, 0] + machine * (u - state[takeda.U, 0]))
        takeda.degrade(state, 0, beta)
        forces.append(state[takeda.F, 0])
    return forces


def history(ground, beta):
    """Of an oscillator of 0.5 s that yields at 0.15 g."""
    u1 = 0.15 * 9.81 / (4 * np.pi) ** 2
    state = oscillators(0.5, u1, 3 * u1, 1.5)
    return takeda.shake(state, np.ones(1), ground, STEP_S, 0.05, beta, trace_every=1)[:, 0, 0]


@pytest.mark.parametrize("beta", [0.0, 0.4])
def test_quoted_forces_and_displacements_of_opensees(beta):
    quoted = pd.DataFrame(OPENSEES_LOOP, columns=["u", 0.0, 0.4])
    assert loop(quoted.u, beta) == pytest.approx(list(quoted[beta]), abs=1e-3)
    u = history(GROUND, beta)
    one_percent_of_peak = 0.01 * np.abs(OPENSEES_HISTORY[beta]).max()
    assert [u.max(), u.min(), *u[[500, 1000, 4000]]] == pytest.approx(OPENSEES_HISTORY[beta], abs=one_percent_of_peak)


@pytest.mark.parametrize("beta", [0.0, 0.4])
def test_whole_loops_and_histories_of_opensees(shared, beta):
    cyclic = pd.read_csv(shared / f"answers/opensees_cyclic_beta{beta}.csv")
    assert loop(cyclic.u_over_u1, beta) == pytest.approx(list(cyclic.F_over_F1), abs=0.01)
    shaken = pd.read_csv(shared / f"answers/opensees_sdof_beta{beta}.csv")
    assert np.abs(history(shaken.ag, beta) - shaken.u).max() < 0.01 * shaken.u.abs().max()


def test_an_elastic_oscillator_reproduces_the_response_spectrum():
    periods_s = np.array([0.002, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 4])
    state = oscillators(periods_s, 1e3, 2e3, 1.5)
    takeda.shake(state, np.ones(len(periods_s)), GROUND, STEP_S, 0.05, 0.4)
    exact = [signal.lsim(([1], [1, 0.1 * omega, omega**2]), GROUND, TIMES_S)[1] for omega in 2 * np.pi / periods_s]
    assert list(state[takeda.LARGEST]) == pytest.approx(list(np.abs(exact).max(axis=1)), rel=0.01)


@pytest.mark.parametrize("beta", [0, 0.4, 1])
def test_any_oscillator_stays_on_its_backbone_and_makes_no_energy(beta):
    random = np.random.default_rng(1)
    period = np.geomspace(0.003, 5, 70)
    strength, overstrength = random.uniform(0.1, 3, 70), random.uniform(1, 3, 70)
    ground = np.append(0, random.normal(0, 3, 600))
    u1 = strength * (period / (2 * np.pi)) ** 2
    state = oscillators(period, u1, u1 * overstrength * random.uniform(1, 6, 70), overstrength)
    alone, mirrored = state[:, 41:42].copy(), state.copy()

    u, force = takeda.shake(state, np.ones(70), ground, 0.02, 0.05, beta, trace_every=1).swapaxes(0, 1)
    assert (np.abs(force) <= strength * overstrength * (1 + 1e-6)).all()
    work = (np.diff(u, axis=0) * (force[1:] + force[:-1]) / 2).sum(axis=0)
    assert (work[period > 0.64] > 0).all()  # where every step is in the trace

    takeda.shake(alone, np.ones(1), ground, 0.02, 0.05, beta)
    assert list(alone[:, 0]) == list(state[:, 41])
    takeda.shake(mirrored, -np.ones(70), ground, 0.02, 0.05, beta)
    assert list(mirrored[takeda.U]) == pytest.approx(list(-state[takeda.U]), rel=1e-6, abs=1e-12)


def test_the_state_carries_over_as_through_a_long_rest():
    def after(*motions):
        state = oscillators(0.5, 0.009, 0.027, 1.5)
        for motion in motions:
            takeda.shake(state, np.ones(1), motion, STEP_S, 0.05, 0.4)
        return state[:, 0]

    second = -0.9 * GROUND
    apart = after(GROUND, second)
    joined = after(np.concatenate([GROUND, np.zeros(6000), second]))
    assert list(apart) == pytest.approx(list(joined), rel=0.01, abs=1e-4)
    assert apart[takeda.PEAK_DOWN] > 1.2 * after(second)[takeda.PEAK_DOWN]
