import numpy as np
import pandas as pd
import pytest
from conftest import copy_of, rows, value
from scipy import integrate, stats

from quakehouse import QuakehouseError
from quakehouse.analytics.sequences import aftershocks, omori
from quakehouse.analytics.sequences.kinds import SequenceParameters


def simulated(magnitude, n, **given):
    random, rules = np.random.default_rng(0), SequenceParameters.of({"mainshocks": "m"} | given)
    return pd.DataFrame(
        np.vstack([aftershocks.simulate(magnitude, rules, random) for _ in range(n)]), columns=aftershocks.COLUMNS
    )


def catalogue(save, days, magnitudes):
    times = np.datetime_as_string(np.datetime64("2000-01-01") + (days * 86400e3).astype("timedelta64[ms]"))
    return save(pd.DataFrame({"time": times, "longitude": 13, "latitude": 42, "magnitude": magnitudes}))


def test_omori_check_values():
    # (10^0.5 - 10^-1.66) (365.0295^0.07 - 0.0295^0.07) / 0.07 = 32.7462
    assert [omori.mean_count(m, 4, -1.66, 0.96, 0.0295, 0.93, 365) for m in (5.25, 6.25)] == pytest.approx(
        [3.387, 32.746], abs=5e-4
    )
    assert omori.delays_days(np.array(0.5), 0.0295, 0.93, 365) == pytest.approx(7.01, abs=0.005)


@pytest.mark.parametrize("p", [0.93, 1.0, 1.2])
def test_omori_counts_delays_and_magnitudes(p):
    events = simulated(6.25, 4000, omori_p=p)
    grid = np.append(0, np.geomspace(1e-6, 365, 4000))
    cumulative = integrate.cumulative_trapezoid((grid + 0.0295) ** -p, grid, initial=0)
    expected = 4000 * (10 ** (-1.66 + 0.96 * 2.25) - 10**-1.66) * cumulative[-1]
    assert abs(len(events) - expected) < 3 * np.sqrt(expected)
    assert stats.kstest(events.time_days, lambda t: np.interp(t, grid, cumulative / cumulative[-1])).pvalue > 0.01
    scale = 1 / (0.96 * np.log(10))
    assert stats.kstest(events.magnitude, stats.truncexpon(2.25 / scale, 4, scale).cdf).pvalue > 0.01
    assert np.hypot(events.east_km, events.north_km).max() == pytest.approx(3 * 10 ** (0.59 * 6.25 - 2.44), rel=0.01)


def test_etas_direct_offspring_and_their_distances():
    events = simulated(6.25, 1000, model="etas", window_days=1e30, radius=1e9)
    direct = events[events.generation == 1]
    assert abs(len(direct) / 1000 - 41.9) < 3 * np.sqrt(41.9 / 1000)
    scale = 1.008 * np.exp(1.02 * 3.25 / 2)
    assert (
        stats.kstest(np.hypot(direct.east_km, direct.north_km), lambda r: 1 - (1 + (r / scale) ** 2) ** -0.854).pvalue
        > 0.01
    )
    assert events.generation.max() > 3
    assert list(simulated(6, 1, model="bath").magnitude) == [4.8]
    for given in ({"etas_a": 0.4}, {"etas_p": 1}, {"etas_alpha": 2.4}):
        with pytest.raises(QuakehouseError, match="never dies out"):
            simulated(6, 1, model="etas", **given)


@pytest.mark.parametrize("p", [0.8, 1.0, 1.3])
def test_the_fit_recovers_known_parameters(warehouse, save, p):
    events = simulated(7.0, 1, omori_p=p, min_magnitude=2.5)
    days, magnitudes = np.append(events.time_days, [0, 400]), np.append(events.magnitude, [7, 3])
    warehouse.load(catalogue(save, days, magnitudes))
    warehouse.omori("fit", catalogue="file", mainshock="2000-01-01", min_magnitude=2.5)
    fit = warehouse.sql("select * from omori_fits").iloc[0]
    for found, error, true in (
        (fit.p, fit.p_std_error, p),
        (fit.c_days, fit.c_std_error_days, 0.0295),
        (fit.b, fit.b_std_error, 0.96),
    ):
        assert abs(found - true) < 3 * error < true
    assert fit.a + 4 * fit.b == pytest.approx(-1.66 + 4 * 0.96, abs=0.06)


def test_conditioning_agrees_with_the_closed_form(demo):
    found = demo.sql(
        """select spectra.*, events.magnitude, events.distance_km, rupture_magnitude, rupture_distance_km, main.sa_g as main_g
           from sequence_spectra as spectra join sequence_events as events using (study, sequence, event_number)
           join suite_records as r on r.study = 'mainshocks' and (r.suite, r.position) = (events.suite, events.position)
           join suite_record_spectra as main on main.study = 'mainshocks' and (main.suite, main.position, main.period_s) = (r.suite, r.position, spectra.period_s)
           where spectra.period_s = 1"""
    )
    main, after = (
        demo.predict("ita18", [1], found.rupture_magnitude, found.rupture_distance_km),
        demo.predict("ita18", [1], found.magnitude, found.distance_km),
    )
    assert len(found) > 10
    assert list(found.target_g) == pytest.approx(list(after.median_g * (found.main_g / main.median_g) ** 0.7))
    assert list(found.target_sigma_ln) == pytest.approx(list(after.sigma_ln * np.sqrt(1 - 0.7**2)))
    assert value(
        demo,
        "select bool_and(is_kept = (level_g > 0.2) and is_kept = (record_id is not null)) from sequence_events where time_days > 0",
    )


def test_real_pairs(ita18, tmp_path, save):
    warehouse = copy_of(ita18, tmp_path)
    warehouse.decluster("d")
    # 60, and the second Molise 2002 shock: it equals the first in magnitude, and the earlier is the mainshock.
    assert rows(
        warehouse, "select count(*), count(distinct sequence_id) from declustered_events where role = 'aftershock'"
    ) == [(61, 14)]
    print(warehouse.pairs("p", catalogue="d"))
    rho = warehouse.sql(
        "select rho from pair_correlations where mainshock_period_s = aftershock_period_s and mainshock_period_s in (0, 0.1, 1) order by mainshock_period_s"
    ).rho
    print(list(rho))
    assert list(rho) == pytest.approx([0.72, 0.82, 0.50], abs=0.05)
    assert value(
        warehouse, "select bool_and(conditional_error_ln < unconditional_error_ln) from pair_prediction_errors"
    )
    warehouse.select_conditional("cs", scenario="6.5,10,800", level=0.5, period=0.26, size=5, rounds=0)
    common = {"mainshocks": "cs", "pairs": "p", "threshold": 0, "model": "bath", "realisations": 200}
    warehouse.sequences("s", **common)
    z = warehouse.sql(
        "select ln(drawn_g / target_g) / target_sigma_ln as z from sequence_spectra where period_s = 0.2"
    ).z
    assert stats.kstest(z, "norm").pvalue > 0.01
    before = rows(warehouse, "select * from sequence_events order by all")
    warehouse.refresh("s", all=True)
    assert rows(warehouse, "select * from sequence_events order by all") == before
    warehouse.load(save("period_1_s,period_2_s,rho\n0,0,1\n0,3,-1\n3,0,1\n3,3,1\n", "bad.csv"))
    with pytest.raises(QuakehouseError, match="no correlation matrix"):
        warehouse.sequences("s", **common | {"pairs": "bad"})


def test_a_sequence_exports_back_to_back(warehouse, shared, tmp_path):
    warehouse.load(shared / "real/waveforms")
    pool = {"with_waveforms": True, "max_scale": 1000}
    warehouse.select_conditional("cs", scenario="6.5,10,800", level=0.5, period=0.26, size=3, **pool)
    warehouse.sequences("s", mainshocks="cs", model="bath", threshold=0, realisations=1, **pool)
    warehouse.export(tmp_path / "out", suite="s", rest=10)
    manifest = pd.read_csv(tmp_path / "out/manifest.csv").query("component == 'h1'")
    assert len(manifest) == 6
    for _, shocks in manifest.groupby("sequence"):
        step = shocks.time_step_s.iloc[0]
        parts = np.split(
            np.loadtxt(tmp_path / "out" / shocks.text_file.iloc[0]), [round(shocks.start_s.iloc[1] / step)]
        )
        for part, shock in zip(parts, shocks.itertuples(), strict=True):
            ((pga, seconds),) = rows(
                warehouse,
                "select pga_g, n_samples * time_step_s from waveforms where record_id = ? and component = 'h1'",
                shock.record_id,
            )
            assert (np.abs(part).max(), len(part) * step) == pytest.approx(
                (pga * shock.scale_factor, seconds + 10), rel=0.03
            )
            assert not part[-round(10 / step) :].any()


def test_b_allows_for_the_cap_at_the_mainshock():
    samples = stats.truncexpon(1.2 * np.log(10), 3, 1 / np.log(10)).rvs((500, 1000), random_state=0)
    found, errors = np.transpose([omori.fit_b(sizes, 3, 4.2) for sizes in samples])
    assert found.mean() == pytest.approx(1, abs=0.01)  # Aki's formula gives 1.23
    assert errors.mean() == pytest.approx(found.std(), rel=0.1)
    assert np.isnan(omori.fit_b(np.full(30, 4.0), 3, 4.2)).all()


def test_a_larger_event_ends_the_fitted_sequence(warehouse, save):
    first, second = simulated(6.5, 1, omori_p=1.1, min_magnitude=2.5), simulated(7, 1, min_magnitude=2.5)
    days = np.concatenate([[0, 50], first.time_days, 50 + second.time_days])
    warehouse.load(catalogue(save, days, np.concatenate([[6.5, 7], first.magnitude, second.magnitude])))
    warehouse.omori("fit", catalogue="file", mainshock="2000-01-01", min_magnitude=2.5)
    fit = warehouse.sql("select * from omori_fits").iloc[0]
    assert fit.n_events == (first.time_days < 50).sum()
    assert abs(fit.p - 1.1) < 3 * fit.p_std_error < 0.1
    assert value(warehouse, "select count(*) from data_quality where reason like '%ends the sequence after 50 days'")


def test_a_limit_between_tenths_begins_at_the_next_bin(warehouse, save):
    events = simulated(7, 1, min_magnitude=2.5)
    warehouse.load(catalogue(save, np.append(events.time_days, 0), np.append(events.magnitude.round(1), 7)))
    for name, lowest in (("on", 3.0), ("between", 2.95)):
        warehouse.omori(name, catalogue="file", min_magnitude=lowest)
    assert value(warehouse, "select count(distinct (min_magnitude, n_events, b)) from omori_fits") == 1


def test_doubts_about_earlier_studies_carry_over(ita18, tmp_path, save):
    warehouse = copy_of(ita18, tmp_path)
    scenario = {"scenario": "6,10,800", "level": 0.3, "period": 0.3, "size": 3, "rounds": 0}
    warehouse.select_conditional("cs", tolerance=0.001, **scenario)
    sizes = omori.magnitudes(np.linspace(0, 0.99, 40), 1, 3, 6)
    warehouse.load(catalogue(save, np.arange(41.0), np.append(6, sizes)))  # a steady rate, with no decay to fit
    warehouse.omori("fit", catalogue="file")
    warehouse.sequences("s", mainshocks="cs", omori="fit", model="bath", realisations=1)
    reasons = " ".join(warehouse.sql("select reason from data_quality").reason)
    assert "mainshocks for 0.3 g are NOT compatible" in reasons
    assert "does not determine c or p" in reasons
    with pytest.raises(QuakehouseError, match="cannot use an --omori fit"):
        warehouse.sequences("s", mainshocks="cs", omori="fit", model="etas")
    warehouse.select_conditional("cs", model="ita18-rrup", **scenario)
    with pytest.raises(QuakehouseError, match="aftershocks have no depth"):
        warehouse.sequences("s", mainshocks="cs")


def test_synthetic_correlations_mark_studies_of_real_records(demo, shared, tmp_path):
    warehouse = copy_of(demo, tmp_path)
    warehouse.stations("made_up")
    warehouse.load(shared / "real/flatfiles/ita18_records.csv")
    scenario = {"scenario": "6,10,800", "level": 0.3, "period": 0.3, "size": 3, "rounds": 0}
    warehouse.select_conditional("cs", **scenario)
    warehouse.select_conditional("own", correlation="residuals:made_up", **scenario)
    warehouse.sequences("s", mainshocks="cs", pairs="pairs", realisations=1)
    marks = dict(rows(warehouse, "select study, is_synthetic from studies"))
    assert (marks["cs"], marks["own"], marks["s"]) == (False, True, True)
