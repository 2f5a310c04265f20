"""The Omori law and ETAS: hand calculations, their simulation, and the fit to a catalogue."""

import numpy as np
import pandas as pd
import pytest
from conftest import value
from scipy import integrate, stats

from quakehouse.analytics.sequences import aftershocks, omori
from quakehouse.analytics.sequences.kinds import SequenceParameters
from quakehouse.schema.errors import ParameterError, StudyError, UnknownNameError


def simulated(magnitude, n_sequences, **given):
    random = np.random.default_rng(1)
    rules = SequenceParameters.of("s", {"mainshocks": "m"} | given)
    events = np.vstack([aftershocks.simulate(magnitude, rules, random) for _ in range(n_sequences)])
    return pd.DataFrame(events, columns=aftershocks.COLUMNS)


def follows(sample, cdf):
    return stats.kstest(sample, cdf).pvalue > 0.01


def gutenberg_richter(b, lowest, highest):
    scale = 1 / (b * np.log(10))
    return stats.truncexpon((highest - lowest) / scale, lowest, scale)


def catalogue(save, days, magnitudes):
    times = np.datetime_as_string(np.datetime64("2000-01-01") + (days * 86400e3).astype("timedelta64[ms]"))
    return save(pd.DataFrame({"time": times, "longitude": 13, "latitude": 42, "magnitude": magnitudes}))


def test_omori_by_hand():
    # (10^0.5 - 10^-1.66) (365.0295^0.07 - 0.0295^0.07) / 0.07 = 32.7462
    counts = [omori.mean_count(magnitude, 4, -1.66, 0.96, 0.0295, 0.93, 365) for magnitude in (5.25, 6.25)]
    assert counts == pytest.approx([3.387, 32.746], abs=5e-4)
    assert omori.delays_days(np.array(0.5), 0.0295, 0.93, 365) == pytest.approx(7.01, abs=0.005)
    # With p = 1, half of the events come by √(c (W + c)) - c.
    assert omori.delays_days(np.array(0.5), 1, 1, 99) == pytest.approx(9)
    assert omori.decay_integral(99, 1, 1) == pytest.approx(np.log(100))
    # Of the events from M 4 to 6 with b = 1, 0.9 / 0.99 are below M 5.
    assert omori.magnitudes(np.array(0.9 / 0.99), 1, 4, 6) == pytest.approx(5)
    assert omori.productivity(k=0.99, magnitude=6, lowest=4, b=1) == pytest.approx(-2)


@pytest.mark.parametrize("p", [0.93, 1.0, 1.2])
def test_omori_counts_delays_and_magnitudes(p):
    events = simulated(6.25, 4000, omori_p=p)
    days = np.append(0, np.geomspace(1e-6, 365, 4000))
    cumulative = integrate.cumulative_trapezoid((days + 0.0295) ** -p, days, initial=0)
    expected = 4000 * (10 ** (-1.66 + 0.96 * 2.25) - 10**-1.66) * cumulative[-1]
    assert abs(len(events) - expected) < 3 * np.sqrt(expected)
    assert follows(events.time_days, lambda t: np.interp(t, days, cumulative / cumulative[-1]))
    assert follows(events.magnitude, gutenberg_richter(0.96, 4, 6.25).cdf)
    radius_km = 3 * 10 ** (0.59 * 6.25 - 2.44)  # Wells and Coppersmith (1994)
    distances_km = np.hypot(events.east_km, events.north_km)
    assert distances_km.max() == pytest.approx(radius_km, rel=0.01)
    assert (distances_km < radius_km / 2).mean() == pytest.approx(1 / 4, abs=0.005)


def test_bath_gives_one_aftershock():
    events = simulated(6, 1, model="bath", location="epicentre")
    assert events[["magnitude", "east_km", "north_km"]].to_numpy().tolist() == [[4.8, 0, 0]]


def test_etas_direct_offspring_follow_their_laws():
    events = simulated(6.25, 500, model="etas", window_days=1e30, radius=1e9)
    direct = events[events.generation == 1]
    expected = 500 * 41.9  # 0.3239 exp(1.496 x 3.25) for each mainshock
    assert abs(len(direct) - expected) < 3 * np.sqrt(expected)
    scale_km = 1.008 * np.exp(1.02 * 3.25 / 2)
    assert follows(np.hypot(direct.east_km, direct.north_km), lambda r: 1 - (1 + (r / scale_km) ** 2) ** -0.854)
    assert follows(direct.time_days, lambda t: 1 - (1 + t / 0.00915) ** -0.16)
    assert follows(direct.magnitude, gutenberg_richter(1.03, 3, 6.25).cdf)
    assert events.generation.max() > 3


def test_etas_keeps_to_its_window_and_radius():
    events = simulated(6.25, 500, model="etas", window_days=1, radius=10)
    assert events.time_days.max() <= 1
    assert np.hypot(events.east_km, events.north_km).max() <= 10
    # 1 - (1 + 1 / 0.00915)^-0.16 of the direct offspring come within a day, and 1 - (1 + (10 / 5.288)²)^-0.854 so near.
    expected = 500 * 41.9 * 0.5288 * 0.7272
    assert abs((events.generation == 1).sum() - expected) < 3 * np.sqrt(expected)
    assert simulated(3, 1, model="etas").empty


@pytest.mark.parametrize(("parameter", "given"), [("etas_a", 0.4), ("etas_p", 1), ("etas_alpha", 2.4)])
def test_etas_that_never_dies_out_is_refused(parameter, given):
    with pytest.raises(ParameterError, match="never dies out") as refusal:
        simulated(6, 1, model="etas", **{parameter: given})
    assert refusal.value.parameter == parameter


def test_a_runaway_sequence_is_refused():
    with pytest.raises(StudyError, match="runs away"):
        simulated(8, 1, omori_a=1)


@pytest.mark.parametrize("p", [0.8, 1.0, 1.3])
def test_the_fit_recovers_the_decay(p):
    days = simulated(7.0, 1, omori_p=p, min_magnitude=2.5).time_days.to_numpy()
    for start in (0, 0.01):
        fit = omori.fit(days[days > start], start, 365)
        assert abs(fit.p - p) < 3 * fit.p_std_error < p
        assert abs(fit.c_days - 0.0295) < 3 * fit.c_std_error_days < 0.0295


def test_the_fit_states_its_own_scatter():
    random = np.random.default_rng(0)
    fits = pd.DataFrame([omori.fit(omori.delays_days(random.random(500), 0.03, 1.1, 365), 0, 365) for _ in range(100)])
    sampling_error = 3 / np.sqrt(2 * len(fits))
    assert fits.p_std_error.mean() == pytest.approx(fits.p.std(), rel=sampling_error)
    assert fits.c_std_error_days.mean() == pytest.approx(fits.c_days.std(), rel=sampling_error)


def test_b_allows_for_the_cap_at_the_mainshock():
    samples = gutenberg_richter(1, 3, 4.2).rvs((500, 1000), random_state=0)
    found, errors = np.transpose([omori.fit_b(sizes, 3, 4.2) for sizes in samples])
    assert found.mean() == pytest.approx(1, abs=0.01)  # Aki's formula gives 1.23
    assert errors.mean() == pytest.approx(found.std(), rel=0.1)
    assert np.isnan(omori.fit_b(np.full(30, 4.0), 3, 4.2)).all()


def test_the_study_recovers_known_parameters(warehouse, save):
    events = simulated(7.0, 1, omori_p=1.3, min_magnitude=2.5)
    warehouse.load(catalogue(save, np.append(events.time_days, [0, 400]), np.append(events.magnitude, [7, 3])))
    warehouse.omori("fit", catalogue="file", mainshock="2000-01-01", min_magnitude=2.5)
    fit = warehouse.sql("select * from omori_fits").iloc[0]
    assert abs(fit.p - 1.3) < 3 * fit.p_std_error < 1.3
    assert abs(fit.c_days - 0.0295) < 3 * fit.c_std_error_days < 0.0295
    assert abs(fit.b - 0.96) < 3 * fit.b_std_error < 0.96
    assert fit.a + 4 * fit.b == pytest.approx(-1.66 + 4 * 0.96, abs=0.06)
    with pytest.raises(UnknownNameError, match='no event "1999-01-01"') as refusal:
        warehouse.omori("fit", catalogue="file", mainshock="1999-01-01")
    assert refusal.value.parameter == "mainshock"
    with pytest.raises(StudyError, match="a fit needs 20 smaller ones"):
        warehouse.omori("fit", catalogue="file", min_magnitude=6.9)


def test_a_larger_event_ends_the_fitted_sequence(warehouse, save):
    first = simulated(6.5, 1, omori_p=1.1, min_magnitude=2.5)
    second = simulated(7, 1, min_magnitude=3.5)
    days = np.concatenate([[0, 50], first.time_days, 50 + second.time_days])
    warehouse.load(catalogue(save, days, np.concatenate([[6.5, 7], first.magnitude, second.magnitude])))
    warehouse.omori("fit", catalogue="file", mainshock="2000-01-01", min_magnitude=2.5)
    fit = warehouse.sql("select * from omori_fits").iloc[0]
    assert fit.n_events == (first.time_days < 50).sum()
    assert abs(fit.p - 1.1) < 3 * fit.p_std_error < 0.1
    assert value(warehouse, "select count(*) from data_quality where reason like '%ends the sequence after 50 days'")


def test_a_limit_between_tenths_begins_at_the_next_bin(warehouse, save):
    events = simulated(6.5, 1, min_magnitude=2.5)
    warehouse.load(catalogue(save, np.append(events.time_days, 0), np.append(events.magnitude.round(1), 6.6)))
    warehouse.omori("on", catalogue="file", min_magnitude=3.0)
    warehouse.omori("between", catalogue="file", min_magnitude=2.95)
    assert value(warehouse, "select count(distinct (min_magnitude, n_events, b)) from omori_fits") == 1
