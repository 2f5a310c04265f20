"""Conditional spectra and their suites. Equations are those of Šipčić et al. (2023)."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from conftest import rows, value

from quakehouse import Warehouse
from quakehouse.analytics.demo.archive import make_archive
from quakehouse.analytics.ground_motion.correlation import baker_jayaram
from quakehouse.analytics.selection import greedy
from quakehouse.analytics.selection.conditional_bins import allowed_by_bin
from quakehouse.analytics.selection.conditional_spectrum import apportion, condition, draw_ruptures
from quakehouse.schema.errors import ParameterError, QuakehouseError, StudyError

RHO = np.array([[1, 0.6], [0.6, 1]])
FIRST_PERIOD = np.array([1.0, 0])


def conditioned(ln_medians, sigmas, rho=RHO, im_weights=FIRST_PERIOD, model_weights=(1,), shares=(1,)):
    """Given ln IM = 0. The medians are models x ruptures x periods, and all have the same sigmas."""
    ln_medians = np.array(ln_medians, dtype=float)
    sigmas = np.broadcast_to(sigmas, ln_medians.shape)
    return condition(ln_medians, sigmas, rho, im_weights, 0.0, np.array(model_weights), np.array(shares))


def test_the_conditional_sigma_is_that_of_cs_selection():
    """J. Baker's program, given Sa(0.25 s). Its sigmas are those of Boore et al. (2014) above M 5.5."""
    periods_s = np.array([0.25, 1, 2, 3])
    phi, tau = np.array([0.5, 0.625, 0.618, 0.619]), np.array([0.3, 0.298, 0.329, 0.344])  # the first has no effect
    target = conditioned(np.zeros((1, 1, 4)), np.hypot(phi, tau), baker_jayaram(periods_s), np.eye(4)[0])
    _, sigma = target.moments()
    assert list(sigma) == pytest.approx([0, 0.5938962, 0.6655593, 0.6922488], abs=1e-6)


def test_one_rupture_by_hand():
    # Epsilon is 1 / 0.5 = 2. The mean is -2 + 0.6 x 2 x 0.7, and sigma 0.7 √(1 - 0.6²).
    mean, sigma = conditioned([[[-1, -2]]], [0.5, 0.7]).moments()
    assert [*mean, *sigma] == pytest.approx([0, -1.16, 0, 0.56])


def test_two_ruptures_by_hand():
    # Their means are -1.16 and -1 + 0.6 x 1 x 0.7 = -0.58. The variance is 0.56² + 0.75 x 0.25 x 0.58².
    mean, sigma = conditioned([[[-1, -2], [-0.5, -1]]], [0.5, 0.7], shares=(3, 1)).moments()
    assert (mean[1], sigma[1] ** 2) == pytest.approx((-1.015, 0.376675))


def test_models_count_by_their_weight_and_their_chance_of_exceeding():
    # Epsilon is 2 and 1, which are exceeded with the chances 0.02275 and 0.15866.
    target = conditioned([[[-1, -2]], [[-0.5, -1]]], [0.5, 0.7], model_weights=(0.8, 0.2))
    assert list(target.weights.ravel()) == pytest.approx([0.3645, 0.6355], abs=1e-4)


def test_an_average_of_two_periods_by_hand():
    # ln IM has the mean -1.5, the variance 0.29, and covariances of 0.23 and 0.35 with the two ordinates.
    mean, sigma = conditioned([[[-1, -2]]], [0.5, 0.7], im_weights=np.array([0.5, 0.5])).moments()
    assert list(mean) == pytest.approx([-1 + 1.5 * 0.23 / 0.29, -2 + 1.5 * 0.35 / 0.29])
    assert list(sigma**2) == pytest.approx([0.25 - 0.23**2 / 0.29, 0.49 - 0.35**2 / 0.29])


def test_ruptures_keep_their_proportions():
    shares = np.array([0.2, 0.5, 0.3])
    assert list(np.bincount(apportion(shares, 40))) == [8, 20, 12]  # the example of Šipčić et al. (2023)
    assert list(np.bincount(apportion(shares, 9))) == [2, 4, 3]  # from 1.8, 4.5 and 2.7
    for seed in range(20):
        counts = np.bincount(draw_ruptures(shares, 9, np.random.default_rng(seed)))
        assert np.abs(counts - 9 * shares).max() < 1


def test_equation_5_by_hand():
    suite = np.array([[0.0, 1], [1, 1], [2, 1]])  # means of 1 and 1, sample sigmas of 1 and 0
    error = greedy.sse(suite, mean=np.array([0.5, 1.1]), sigma=np.array([0.8, 0.3]), weight=2)
    assert error == pytest.approx(0.5**2 + 0.1**2 + 2 * (0.2**2 + 0.3**2))


@pytest.mark.parametrize("seed", range(4))
def test_the_swaps_find_the_best_of_all_subsets(seed):
    random = np.random.default_rng(seed)
    pool, mean, sigma = random.normal(size=(14, 4)), np.full(4, 0.2), np.full(4, 0.7)
    subsets = [list(subset) for subset in itertools.combinations(range(14), 4)]
    best = min(subsets, key=lambda subset: greedy.sse(pool[subset], mean, sigma, weight=2))
    chosen = greedy.improve(pool, np.arange(4), np.ones((4, 14), bool), mean, sigma, 2, rounds=200, random=random)
    assert sorted(chosen) == best


def test_a_slot_with_no_allowed_record_never_takes_a_chosen_one():
    pool, allowed = np.array([[0.0], [90.0]]), np.array([[True, False], [True, False]])
    chosen = greedy.improve(pool, np.arange(2), allowed, np.zeros(1), np.zeros(1), 2, 0, np.random.default_rng(0))
    assert sorted(chosen) == [0, 1]


def test_a_short_bin_borrows_the_nearest_record_that_no_other_bin_has():
    lowest = np.array([5, 5, 5.5])  # two ruptures in one bin, and one in the next
    ruptures = pd.DataFrame({"min_magnitude": lowest, "max_magnitude": lowest + 0.5, "magnitude": lowest + 0.25})
    ruptures = ruptures.assign(min_distance_km=0, max_distance_km=10, distance_km=5, distance_type="rjb")
    records = pd.DataFrame({"magnitude": [5.2, 5.5, 7.0, 5.2, np.nan], "distance_km": [3, 5, 5, 18, 5]})
    records["rupture_distance_km"] = records.distance_km + 10
    allowed, shortages = allowed_by_bin(records, ruptures)
    assert [list(np.flatnonzero(row)) for row in allowed] == [[0, 3], [0, 3], [1]]
    assert shortages == ["M 5-5.5 at 0-10 km needs 2 records and has 1"]


@pytest.fixture(scope="module")
def real_pool(ita18):
    spectra = ita18.sql("select record_id, period_s, sa_g from record_spectra")
    return np.log(spectra.pivot(index="record_id", columns="period_s", values="sa_g"))


@pytest.mark.parametrize(("size", "limit"), [(22, 0.008), (40, 0.0025)])
def test_the_target_of_cs_selection_is_met_with_real_records(real_pool, shared, size, limit):
    target = pd.read_csv(shared / "answers/conditional_spectrum_target.csv")
    ln_scales = np.log(0.5) - real_pool[0.25]
    pool = real_pool[target.period_s].add(ln_scales, axis=0)[ln_scales.abs() <= np.log(10)].to_numpy()
    mean, sigma = target.mean_ln_sa_g.to_numpy(), target.sigma_ln.to_numpy()
    allowed = np.ones((size, len(pool)), bool)
    chosen = greedy.improve(pool, np.arange(size), allowed, mean, sigma, 2, 200, np.random.default_rng(0))
    assert len(set(chosen)) == size
    suite = pool[chosen]
    assert np.sum((suite.mean(axis=0) - mean) ** 2 + 2 * (suite.std(axis=0, ddof=1) - sigma) ** 2) <= limit


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Synthetic records, and the hazard `h` of Sa(0.26 s) at Perugia."""
    folder = tmp_path_factory.mktemp("site")
    flatfile = make_archive(n_events=60, n_stations=200, n_records=600).flatfile
    flatfile.loc[:, ~flatfile.columns.str.match(r"[UVW]_T")].to_csv(folder / "flatfile.csv", index=False)
    warehouse = Warehouse(folder / "site.duckdb")
    warehouse.load("builtin:zs9", folder / "flatfile.csv", refresh=False)
    perugia = "12.39,43.11,12.39,43.11"
    warehouse.hazard("h", sources="zs9", box=perugia, ims="sa", periods=0.26, return_periods=475, model="ba08")
    return warehouse


def test_each_rupture_of_a_target_has_its_regions_model(site, save):
    def feature(region, depth_km):
        rates = {"a_value": 4, "b_value": 1, "min_magnitude": 5.9, "max_magnitude": 6.0}
        properties = rates | {"source_id": region, "tectonic_region": region, "depth_km": depth_km}
        return {"type": "Feature", "properties": properties, "geometry": {"type": "Point", "coordinates": [13, 42.3]}}

    features = [feature("crust", 10), feature("slab", 60)]
    site.load(save(json.dumps({"type": "FeatureCollection", "features": features}), "two.geojson"))
    given = {"box": "13,42,13,42", "periods": 0.26, "ims": "sa", "return_periods": 475, "rupture": "point"}
    site.hazard("two_regions", sources="two", model="ita18,slab=bchydro16-slab", **given)
    site.select_conditional("mixed", hazard="two_regions", period=0.26, rounds=1, size=4, weighting="exceedance")
    shares = site.sql("select * from hazard_by_region where study = 'two_regions' order by tectonic_region")
    assert shares.share.min() > 0.2
    expected = 0
    for region, model, distance_km in zip(
        shares.itertuples(), ("ita18", "bchydro16-slab"), (33.36, 68.65), strict=True
    ):
        given, other = site.predict(model, [0.26, 1], 5.95, distance_km, 800, None, depth_km=60).itertuples()
        epsilon = np.log(region.level_g / given.median_g) / given.sigma_ln
        expected += region.share * (
            np.log(other.median_g) + baker_jayaram(np.array([0.26, 1]))[0, 1] * other.sigma_ln * epsilon
        )
    target = site.sql("select target_g from suite_spectra where study = 'mixed' and period_s = 1").target_g.item()
    assert target == pytest.approx(np.exp(expected), rel=0.003)
    site.drop("mixed")
    site.drop("two_regions")


def test_the_target_follows_equations_1_to_4(site):
    site.select_conditional("cs", hazard="h", period=0.26, rounds=10, weighting="exceedance")
    found = site.sql("select * from suite_spectra where study = 'cs'").set_index("period_s")
    bins = site.sql("select * from disaggregation_ruptures where study = 'h'")
    bins["share"] /= bins.share.sum()
    motion = site.predict("ba08", found.index, bins.mean_magnitude, bins.mean_distance_km, 800, None)
    ln_medians = np.log(motion.median_g).to_numpy().reshape(len(bins), -1)
    sigmas = motion.sigma_ln.to_numpy().reshape(len(bins), -1)
    given = found.index.get_loc(0.26)
    rho = baker_jayaram(found.index.to_numpy())[given]
    epsilons = (np.log(bins.level_g[0]) - ln_medians[:, given]) / sigmas[:, given]
    means = ln_medians + rho * sigmas * epsilons[:, None]
    mean = bins.share @ means
    variance = bins.share @ (sigmas**2 * (1 - rho**2) + (means - mean) ** 2)
    assert list(np.log(found.target_g)) == pytest.approx(list(mean), abs=1e-6)
    assert list(found.target_sigma_ln**2) == pytest.approx(list(variance), abs=1e-6)

    of_records = """select exp(avg(ln(sa_g * scale_factor)))
                    from suite_records join record_spectra using (record_id, component)
                    where study = 'cs' and period_s = 1"""
    assert value(site, of_records) == pytest.approx(found.mean_g[1])
    magnitude = value(site, "select avg(rupture_magnitude) from suite_records where study = 'cs'")
    assert magnitude == pytest.approx(bins.share @ bins.mean_magnitude, abs=0.1)


def test_conditioning_on_sa_avg_fixes_the_average(site):
    site.select_conditional("avg", scenario="6.5,10,800", level="0.1,0.3", period=0.5, im="sa_avg", rounds=0)
    query = """select suite, exp(avg(ln(sa_g))) as level from suite_record_spectra
               where study = 'avg' and period_s between 0.5 and 1
                 and abs(period_s * 18 - round(period_s * 18)) < 1e-6  -- the ten periods, 1/18 s apart
               group by suite, position"""
    found = site.sql(query)
    assert len(found) == 2 * 22
    assert list(found.level) == pytest.approx(list(found.suite.map({1: 0.1, 2: 0.3})))


def test_cs_mr_fills_the_bins_and_names_those_that_run_short(site):
    by_bin = {"hazard": "h", "period": 0.26, "method": "cs-mr", "size": 6, "rounds": 10}
    site.select_conditional("mr", **by_bin, max_scale=100)
    outside = """select count(*) from suite_records where study = 'mr'
                 and (abs(magnitude - rupture_magnitude) > 0.25 or abs(distance_km - rupture_distance_km) > 5)"""
    assert value(site, outside) == 0
    assert "km needs" in str(site.select_conditional("mr", **by_bin, magnitude_range="5.5,8"))
    assert rows(site, "select is_compatible, n_records from selected_suites where study = 'mr'") == [(False, 6)]


def test_poor_matches_and_small_pools_are_reported(site):
    scenario = {"scenario": "7.5,100,200", "level": 0.3, "period": 0.26, "rounds": 0}
    assert "NOT compatible" in str(site.select_conditional("poor", magnitude_range="3,5", **scenario))
    with pytest.raises(StudyError, match="needs 22 records and has 0.*`max_scale`"):
        site.select_conditional("poor", max_scale=1, **scenario)
    with pytest.raises(QuakehouseError, match="no period_s 1 among its disaggregations. It has 0.26"):
        site.select_conditional("poor", hazard="h", period=1)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "Give either `hazard`"),
        ({"hazard": "h", "level": 0.3}, "Give either `hazard`"),
        ({"scenario": "6.5,10,800"}, "Give either `hazard`"),
        ({"scenario": "10,6.5,800", "level": 0.3}, "`scenario` is out of range"),
        ({"scenario": "6.5,10,800", "level": 0.3, "method": "cs-mr"}, "needs the bins of a disaggregation"),
        ({"hazard": "h", "model": "ita18-rrup"}, "does not use Joyner-Boore distance"),
    ],
)
def test_targets_that_make_no_sense_are_refused(site, given, message):
    with pytest.raises(ParameterError, match=message):
        site.select_conditional("bad", period=0.26, **given)


def test_a_vs30_that_is_not_the_hazards_is_noted(site):
    notes = "select count(*) from data_quality where reason like '%levels are for Vs30 800 m/s%'"
    for vs30, expected in ((800, 0), (200, 1)):
        site.select_conditional("soft", hazard="h", period=0.26, vs30=vs30, rounds=0)
        assert value(site, notes) == expected
