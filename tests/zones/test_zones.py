"""Zoning: the criteria against hand calculations, and the study on synthetic, computed and real hazard."""

import numpy as np
import pandas as pd
import pytest
import shapely
from conftest import copy_of, rows, value

from quakehouse import Warehouse
from quakehouse.analytics.zones import clustering
from quakehouse.analytics.zones.outlines import outlines
from quakehouse.schema.errors import ParameterError, QuakehouseError, StudyError

# Three groups of 30 sites, at PGA, 0.2 s and 1 s. The first is the strongest.
CENTROIDS_G = np.array([[0.3, 0.7, 0.1], [0.1, 0.6, 0.35], [0.1, 0.3, 0.1]])
SPECTRA_G = np.repeat(CENTROIDS_G, 30, axis=0) + np.random.default_rng(0).normal(0, 0.01, (90, 3))


def criteria_of(ordinates, ks, references):
    spectra = np.array(ordinates, dtype=float)[:, None]
    return clustering.criteria(spectra, {k: clustering.divide(spectra, k) for k in ks}, references, seed=0)


def test_sums_of_squares_and_silhouettes_by_hand():
    table = criteria_of([0, 1, 10, 11], ks=[1, 2, 4], references=2)
    assert list(table.sum_of_squares) == pytest.approx([2 * 5.5**2 + 2 * 4.5**2, 4 * 0.5**2, 0])
    # Each site is 1 from its neighbour, and on average 10.5 or 9.5 from the other zone.
    assert table.silhouette[2] == pytest.approx(((1 - 1 / 10.5) + (1 - 1 / 9.5)) / 2)
    assert table.silhouette[[1, 4]].isna().all()


def test_the_gap_by_hand():
    """A uniform set on a unit line has the variance 1 / (12 K²) within K zones. Its ln varies by √(0.8 / n)."""
    n_sites, references = 400, 100
    band = np.linspace(0, 0.1, n_sites // 2)
    table = criteria_of([*band, *(0.9 + band)], ks=[1, 2], references=references)
    within_band = band.var()
    expected = np.log([1 / 12 / (0.45**2 + within_band), 1 / 48 / within_band])  # -0.89 and 3.21
    assert list(table.gap) == pytest.approx(list(expected), abs=0.03)
    assert table.gap_std_error[1] == pytest.approx(np.sqrt(0.8 / n_sites), rel=3 / np.sqrt(2 * references))


def test_each_criterion_follows_its_rule():
    table = pd.DataFrame(
        {
            "sum_of_squares": [100, 45, 24, 15, 12],  # 0, 33, 32, 19 and 0 below the chord
            "silhouette": [np.nan, -0.3, -0.2, -0.1, -0.4],
            "gap": [0.1, 0.5, 0.9, 1.0, 1.5],
            "gap_std_error": [0.5, 0.05, 0.05, 0.15, 0.05],  # the next K's error counts, not a K's own
        },
        index=[1, 2, 3, 4, 5],
    )
    assert clustering.choices(table) == {"elbow": 2, "silhouette": 4, "gap": 3}
    assert clustering.choices(table.assign(gap_std_error=0.01))["gap"] == 5


def test_outlines_meet_halfway_and_reach_three_quarters_of_a_spacing():
    longitude, latitude = (axis.ravel() for axis in np.meshgrid(np.arange(6.0), np.arange(-2.0, 3)))
    found = outlines(longitude, latitude, np.where(longitude < 2, 1, 2))
    assert shapely.from_wkt(found[1]).bounds == pytest.approx((-0.75, -2.75, 1.5, 2.75))
    assert shapely.from_wkt(found[2]).bounds == pytest.approx((1.5, -2.75, 5.75, 2.75))


@pytest.fixture(scope="module")
def groups(tmp_path_factory):
    """The three groups as the hazard `grid`, zoned as `z`. At 2475 years, the first ten sites join the second group."""
    folder = tmp_path_factory.mktemp("groups")
    sites = pd.DataFrame({"longitude": 10 + np.arange(90) // 10, "latitude": 40 + np.arange(90) % 10})
    rare_g = 2 * np.vstack([SPECTRA_G[30:40], SPECTRA_G[10:]])
    tables = [
        sites.assign(return_period_yr=years, period_s=period, sa_g=spectra[:, column])
        for years, spectra in ((475, SPECTRA_G), (2475, rare_g))
        for column, period in enumerate((0, 0.2, 1))
    ]
    pd.concat(tables).to_csv(folder / "grid.csv", index=False)
    warehouse = Warehouse(folder / "groups.duckdb")
    warehouse.load(folder / "grid.csv")
    warehouse.zones("z", hazard="grid", max_k=7, references=5)
    return warehouse


def test_three_clear_groups_are_found_without_being_told(groups):
    assert rows(groups, "select k, chosen_by from zone_criteria where is_used") == [(3, "elbow, silhouette, gap")]
    centroids = groups.sql("select sa_g from zone_spectra order by zone, period_s").sa_g
    assert list(centroids) == pytest.approx(list(SPECTRA_G.reshape(3, 30, 3).mean(axis=1).ravel()))
    shares = groups.sql("select distinct component, variance_share from zone_components order by 1").variance_share
    eigenvalues = np.linalg.eigvalsh(np.corrcoef(SPECTRA_G.T))
    assert list(shares) == pytest.approx(list(eigenvalues[::-1] / 3))


def test_zones_do_not_depend_on_the_seed_and_can_be_compared(groups, tmp_path):
    warehouse = copy_of(groups, tmp_path)
    everywhere = "POLYGON ((9 39, 19 39, 19 50, 9 50, 9 39))"
    warehouse.zones("again", hazard="grid", polygon=everywhere, k=3, seed=7, max_k=1, references=2)
    warehouse.zones("rare", hazard="grid", k=3, return_period=2475, max_k=1, references=2)
    agreement = dict(rows(warehouse, "select distinct other_study, agreement from zone_comparison where study = 'z'"))
    assert agreement == pytest.approx({"again": 1, "rare": 80 / 90})
    assert "1 site in 1 zone" in str(warehouse.zones("one", hazard="grid", box="10,40,10,40"))


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"k": 91}, StudyError, "`k` is 91, but only 90 distinct spectra"),
        ({"box": "0,0,1,1"}, QuakehouseError, "`box` removed all 90 sites"),
        ({"polygon": "POLYGON ((0 0, 1 0, 1 1, 0 0))"}, ParameterError, "`polygon` removed all 90 sites"),
        ({"polygon": "POLYGON ((0 0, 1 1, 1 0, 0 1, 0 0))"}, ParameterError, "`polygon` is not a closed polygon"),
        ({"period_range": "3,4"}, ParameterError, "`period_range` holds none .* 0, 0.2, 1 s"),
        ({"return_period": 50}, QuakehouseError, "It has 475, 2475"),
    ],
)
def test_bad_requests_name_the_cause(groups, given, error, message):
    with pytest.raises(error, match=message):
        groups.zones("bad", hazard="grid", **given)


def test_a_zone_stacks_the_disaggregations_of_its_sites_and_a_lost_period_is_named(warehouse):
    warehouse.load("builtin:zs9")
    above_any_at_5_s = np.geomspace(0.005, 0.5, 15)
    area = {"sources": "zs9", "box": "10,44.5,10.5,45", "grid_step": 0.25, "ims": "sa"}
    warehouse.hazard("h", **area, return_periods=30, levels=above_any_at_5_s, periods="0,1,5", disaggregate="0,1")
    warehouse.zones("z", hazard="h", return_period=30, period_range="0,5", k=2, max_k=1, references=2)
    sums = warehouse.sql("select sum(share) as total from zone_scenarios group by zone, period_s").total
    assert list(sums) == pytest.approx([1, 1, 1, 1])
    direct = """select sum(share * magnitude) / sum(share) from disaggregation join zone_members using (site)
                where zone = 2 and period_s = 0"""
    stacked = "select mean_magnitude from zones where zone = 2"
    assert value(warehouse, stacked) == pytest.approx(value(warehouse, direct))
    assert "no value at 5 s" in value(warehouse, "select reason from data_quality where study = 'z'")


def test_po_plain_check_values(warehouse, shared):
    warehouse.load(shared / "real/hazard/spettri2008.csv", name="code")
    warehouse.zones("po", hazard="code", box="9,44.4,12.5,45.6", k=4, max_k=1, references=2)
    zones = warehouse.sql("select * from zones")
    assert (zones.n_sites.sum(), round(zones.sum_of_squares.sum(), 4)) == (1181, 3.7725)
    assert list(zones.pga_g.round(3)) == [0.163, 0.129, 0.092, 0.063]
    members = warehouse.sql("select * from zone_members")
    areas = shapely.from_wkt(zones.outline_wkt.to_numpy())
    assert shapely.contains_xy(areas[members.zone - 1], members.longitude, members.latitude).all()
    assert shapely.area(areas).sum() == pytest.approx(shapely.union_all(areas).area, rel=1e-3)
