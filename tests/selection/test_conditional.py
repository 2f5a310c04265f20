import numpy as np
import pandas as pd
import pytest
from conftest import copy_of, rows, value

from quakehouse import QuakehouseError
from quakehouse.analytics.ground_motion.correlation import baker_jayaram
from quakehouse.analytics.selection import greedy
from quakehouse.analytics.selection.conditional_spectrum import apportion


@pytest.mark.parametrize(("size", "limit"), [(22, 0.008), (40, 0.0025)])
def test_the_benchmark_target_is_met(ita18, shared, size, limit):
    target = pd.read_csv(shared / "answers/conditional_spectrum_target.csv")
    pool = np.log(ita18.sql("select * from record_spectra").pivot(index="record_id", columns="period_s", values="sa_g"))
    scales = np.log(0.5) - pool[0.25]
    x = pool[target.period_s].add(scales, axis=0)[scales.abs() <= np.log(10)].to_numpy()
    mean, sigma = target.mean_ln_sa_g.to_numpy(), target.sigma_ln.to_numpy()
    chosen = greedy.improve(
        x, np.arange(size), np.ones((size, len(x)), bool), mean, sigma, 2, 200, np.random.default_rng(0)
    )
    assert len(set(chosen)) == size
    assert np.sum((x[chosen].mean(0) - mean) ** 2 + 2 * (x[chosen].std(0, ddof=1) - sigma) ** 2) <= limit


@pytest.fixture(scope="module")
def site(code_grid, tmp_path_factory):
    warehouse = copy_of(code_grid, tmp_path_factory.mktemp("site"))
    warehouse.hazard("h", sources="zs9", box="12.39,43.11,12.39,43.11", periods=0.26, model="ba08")
    return warehouse


def test_the_target_follows_equations_1_to_4(site):
    site.select_conditional("cs", hazard="h", period=0.26, rounds=10)
    found = site.sql("select * from suite_spectra where study = 'cs'")
    bins = site.sql(
        "select magnitude, distance_km, level_g, sum(share) as p from disaggregation where im = 'sa' and return_period_yr = 475 group by all"
    )
    motion = site.predict("ba08", found.period_s, bins.magnitude, bins.distance_km, 800, None)
    mu, sigma = (column.to_numpy().reshape(len(bins), -1) for column in (np.log(motion.median_g), motion.sigma_ln))
    star = list(found.period_s).index(0.26)
    rho = baker_jayaram(found.period_s.to_numpy())[star]
    means = mu + rho * sigma * ((np.log(bins.level_g[0]) - mu[:, star]) / sigma[:, star])[:, None]
    mean = bins.p @ means
    assert list(np.log(found.target_g)) == pytest.approx(list(mean), abs=1e-6)
    assert list(found.target_sigma_ln**2) == pytest.approx(
        list(bins.p @ (sigma**2 * (1 - rho**2) + (means - mean) ** 2)), abs=1e-6
    )
    actual = """select exp(avg(ln(sa_g * scale_factor))) from suite_records join record_spectra using (record_id, component)
                where study = 'cs' and period_s = 1"""
    assert value(site, actual) == pytest.approx(found.set_index("period_s").mean_g[1])
    assert value(site, "select avg(rupture_magnitude) from suite_records where study = 'cs'") == pytest.approx(
        bins.p @ bins.magnitude, abs=0.1
    )


def test_conditioning_on_sa_avg_fixes_the_average(site):
    site.select_conditional("avg", scenario="6.5,10,800", level="0.1,0.3", period=0.5, im="sa_avg", rounds=10)
    query = """select suite, exp(avg(ln(sa_g))) as level from suite_record_spectra
               where study = 'avg' and abs(period_s * 18 - round(period_s * 18)) < 1e-6 and period_s between 0.5 and 1 group by suite, position"""
    found = site.sql(query)
    assert list(found.level) == pytest.approx(list(found.suite.map({1: 0.1, 2: 0.3})))


def test_cs_mr_fills_the_bins_and_names_those_that_run_short(site):
    assert list(np.bincount(apportion(np.array([0.2, 0.5, 0.3]), 40))) == [8, 20, 12]  # the paper's example
    site.select_conditional("mr", hazard="h", period=0.26, method="cs-mr", rounds=10)
    outside = "select count(*) from suite_records where study = 'mr' and (abs(magnitude - rupture_magnitude) > 0.25 or abs(distance_km - rupture_distance_km) > 5)"
    assert value(site, outside) == 0
    outcome = site.select_conditional("mr", hazard="h", period=0.26, method="cs-mr", magnitude_range="5.5,8", rounds=10)
    assert "km needs" in str(outcome)
    assert rows(site, "select is_compatible, n_records from selected_suites where study = 'mr'") == [(False, 22)]


def test_poor_matches_and_small_pools_are_reported(site):
    scenario = {"scenario": "7.5,100,200", "level": 0.3, "period": 0.26, "rounds": 0}
    assert "NOT compatible" in str(site.select_conditional("poor", magnitude_range="3,4.6", **scenario))
    with pytest.raises(QuakehouseError, match="needs 22 records and has 0.*--max-scale"):
        site.select_conditional("poor", max_scale=1, **scenario)
    with pytest.raises(QuakehouseError, match="no period_s 1 among its disaggregations. It has 0.26"):
        site.select_conditional("poor", hazard="h", period=1)


def test_a_vs30_that_is_not_the_hazards_is_noted(site):
    notes = "select count(*) from data_quality where reason like '%levels are for Vs30 800 m/s%'"
    for vs30, expected in ((800, 0), (200, 1)):
        site.select_conditional("soft", hazard="h", period=0.26, vs30=vs30, rounds=0)
        assert value(site, notes) == expected


def test_a_slot_with_no_allowed_record_never_takes_a_chosen_one():
    x, allowed = np.array([[0.0], [90.0]]), np.array([[True, False], [True, False]])
    chosen = greedy.improve(x, np.arange(2), allowed, np.zeros(1), np.zeros(1), 2, 0, np.random.default_rng(0))
    assert sorted(chosen) == [0, 1]
