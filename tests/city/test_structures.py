"""The solver and the backbones, against OpenSees and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from quakehouse.analytics.city import backbone, members, takeda


def oscillators(period, u1, u2, overstrength):
    return takeda.at_rest(
        *(np.array(v, dtype=float) for v in np.broadcast_arrays(np.atleast_1d(period), u1, u2, overstrength))
    )


@pytest.mark.parametrize("beta", [0.0, 0.4])
def test_force_loops_and_histories_match_opensees(shared, beta):
    loop, state, forces = (
        pd.read_csv(shared / f"answers/opensees_cyclic_beta{beta}.csv"),
        oscillators(2 * np.pi, 1, 3, 1.5),
        [],
    )
    for u in loop.u_over_u1:
        takeda.push(state, 0, 1e9, state[takeda.F, 0] + 1e9 * (u - state[takeda.U, 0]))  # a stiff testing machine
        takeda.degrade(state, 0, beta)
        forces.append(state[takeda.F, 0])
    assert forces == pytest.approx(list(loop.F_over_F1), abs=0.01)  # of the yield force
    answer, u1 = pd.read_csv(shared / f"answers/opensees_sdof_beta{beta}.csv"), 0.15 * 9.81 / (4 * np.pi) ** 2
    trace = takeda.shake(oscillators(0.5, u1, 3 * u1, 1.5), np.ones(1), answer.ag, 0.01, 0.05, beta, trace_every=1)
    assert np.abs(trace[:, 0, 0] - answer.u).max() < 0.01 * answer.u.abs().max()


def test_an_elastic_building_reproduces_the_response_spectrum(shared):
    lines = (shared / "real/waveforms/RSN284_ITALY_A-AUL000.AT2").read_text().splitlines()
    ground = np.array(" ".join(lines[4:]).split(), dtype=float)
    periods, times = np.array([0.002, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 4]), 0.0029 * np.arange(len(ground))
    state = oscillators(periods, 1e3, 2e3, 1.5)
    takeda.shake(state, np.ones(len(periods)), ground, 0.0029, 0.05, 0.4)
    exact = [np.abs(signal.lsim(([1], [1, 0.1 * w, w**2]), ground, times)[1]).max() for w in 2 * np.pi / periods]
    assert list(state[takeda.LARGEST]) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("beta", [0, 0.4, 1])
def test_any_oscillator_stays_on_its_backbone_and_makes_no_energy(beta):
    random = np.random.default_rng(1)
    period, strength, overstrength = np.geomspace(0.003, 5, 70), random.uniform(0.1, 3, 70), random.uniform(1, 3, 70)
    u1, ground = strength * (period / (2 * np.pi)) ** 2, np.append(0, random.normal(0, 3, 600))
    state = oscillators(period, u1, u1 * overstrength * random.uniform(1, 6, 70), overstrength)
    alone, mirrored = state[:, 41:42].copy(), state.copy()
    u, f = takeda.shake(state, np.ones(70), ground, 0.02, 0.05, beta, trace_every=1).swapaxes(0, 1)
    assert (np.abs(f) <= strength * overstrength * (1 + 1e-6)).all()
    work = (np.diff(u, axis=0) * (f[1:] + f[:-1]) / 2).sum(axis=0)
    assert (work[period > 0.64] > 0).all()  # where every step is in the trace
    takeda.shake(alone, np.ones(1), ground, 0.02, 0.05, beta)
    assert list(alone[:, 0]) == list(state[:, 41])
    takeda.shake(mirrored, -np.ones(70), ground, 0.02, 0.05, beta)
    assert list(mirrored[takeda.U]) == pytest.approx(list(-state[takeda.U]), rel=1e-6, abs=1e-12)


def test_the_state_carries_over_as_through_a_long_rest(shared):
    ground = pd.read_csv(shared / "answers/opensees_sdof_beta0.0.csv").ag.to_numpy()
    apart, joined, fresh = (oscillators(0.5, 0.009, 0.027, 1.5) for _ in range(3))
    for motion in (ground, -0.9 * ground):
        takeda.shake(apart, np.ones(1), motion, 0.01, 0.05, 0.4)
    takeda.shake(joined, np.ones(1), np.concatenate([ground, np.zeros(6000), -0.9 * ground]), 0.01, 0.05, 0.4)
    takeda.shake(fresh, np.ones(1), -0.9 * ground, 0.01, 0.05, 0.4)
    assert list(apart[:, 0]) == pytest.approx(list(joined[:, 0]), rel=0.01, abs=1e-4)
    assert apart[takeda.PEAK_DOWN, 0] > 1.2 * fresh[takeda.PEAK_DOWN, 0]


def frame(storeys, bays, beam_moment=200.0):
    s = {
        "storeys": storeys,
        "storey_height_m": 3.2,
        "floor_weight_kn": 900 * 9.80665 / storeys,
    }
    f = {
        "bays": bays,
        "n_frames": 4,
        "span_m": 5,
        "column_ei_knm2": 32e3,
        "beam_ei_knm2": 45e3,
        "column_moment_knm": 150,
    }
    return backbone.frame_backbones(pd.DataFrame([s]), pd.DataFrame([f | {"beam_moment_knm": beam_moment}])).iloc[0]


@pytest.mark.parametrize(
    ("storeys", "bays", "opensees"),  # OpenSeesPy, by benchmarks/opensees_peer.py
    [(5, 3, [1.013602, 0.327250, 1165.739, 0.0414869]), (12, 15, [0.723427, 0.239707, 4971.58, 0.0903020])],
)
def test_a_frame_matches_opensees(storeys, bays, opensees):
    assert list(frame(storeys, bays)[["period_s", "second_period_s", "yield_shear_kn", "u1_m"]]) == pytest.approx(
        opensees, rel=1e-4
    )


def test_overstrength_and_corner_points():
    old, new, weak = frame(5, 3), frame(5, 3, beam_moment=100), frame(5, 3, beam_moment=20)
    lever = 3.2 * (1 + 2 + 3 + 4 + 5) / 5
    assert [f.collapse_mechanism for f in (old, new, weak)] == ["storey", "global", "global"]
    assert [f.overstrength * f.yield_shear_kn / 4 for f in (old, new, weak)] == pytest.approx(
        [2 * 4 * 150 / 3.2, (4 * 150 + 2 * 3 * 5 * 100) / lever, (4 * 150 + 2 * 3 * 5 * 20) / lever]
    )
    assert weak.overstrength == 1
    corners = backbone.corner_displacements(np.array(1.5), np.array(4.0), np.array([0.8, 0.3]))
    assert np.array(corners) == pytest.approx(np.array([[6, 3.9686], [13.5, 6.4114]]), abs=1e-4)
    assert list(members.ageing(np.array([0, 1e9]))) == pytest.approx([1, np.exp(0.25)], rel=1e-4)
