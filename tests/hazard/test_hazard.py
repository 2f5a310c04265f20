import json

import numpy as np
import pandas as pd
import pytest
from conftest import copy_of, rows, value
from scipy.stats import norm, truncnorm

from quakehouse import QuakehouseError
from quakehouse.analytics.ground_motion import correlation
from quakehouse.analytics.ground_motion.intensity import measure
from quakehouse.analytics.hazard.curves import esteva

SQUARE = {"type": "Polygon", "coordinates": [[[12, 42], [13, 42], [13, 43], [12, 43], [12, 42]]]}
RATES = {
    "source_id": "s",
    "a_value": 3.5,
    "b_value": 1,
    "min_magnitude": 4.5,
    "max_magnitude": 7,
    "mechanism": "normal",
}


def source(geometry=SQUARE, **changes):
    return json.dumps(
        {
            "type": "FeatureCollection",
            "features": [{"type": "Feature", "properties": RATES | changes, "geometry": geometry}],
        }
    )


@pytest.fixture
def zone(warehouse, save):
    warehouse.load(
        save(source(), "zone.geojson"),
        save("site,longitude,latitude,vs30_m_s\nin,12.5,42.5,\nsoft,12.5,42.5,300\nout,13.6,42.5,\n", "sites.csv"),
    )
    return warehouse


def test_peer_set_1_case_10(warehouse, shared, save):
    expected = pd.read_csv(shared / "answers/peer_set1_case10_curves.csv")
    m, r = (axis.ravel() for axis in np.meshgrid(np.arange(5, 6.51, 0.05), np.geomspace(4, 400, 150)))
    sadigh = np.exp(-0.624 + m - 2.1 * np.log(r + np.exp(1.29649 + 0.25 * m)))
    table = pd.DataFrame(
        {"period_s": 0, "magnitude": m, "rhypo_km": r, "median_g": sadigh, "sigma_ln": 1.39 - 0.14 * m}
    )
    warehouse.load(
        save(table, "sadigh.csv"),
        save(expected[["name", "lon", "lat"]], "sites.csv"),
        shared / "answers/peer_set1_case10_source.geojson",
    )
    levels = expected.columns[3:]
    warehouse.hazard(
        "peer",
        sources="peer_set1_case10_source",
        sites="sites",
        model="sadigh",
        periods=0,
        levels=levels,
        rupture="point",
        truncation=99,
        max_distance=300,
    )
    found = warehouse.sql("select 1 - exp(-annual_rate) as p from hazard_curves order by site, level_g").p.to_numpy()
    wanted = expected[levels].to_numpy().ravel()
    gap = np.abs(found / wanted - 1)[wanted > 1e-6].max()
    print(f"largest gap {gap:.4f}")
    assert gap < 0.03


def test_po_plain_spectra_match_openquake(warehouse, shared, save):
    curves = pd.read_csv(shared / "answers/po_hazard_curves.csv")
    warehouse.load(
        shared / "answers/po_sources.geojson",
        save(curves[["site", "longitude", "latitude"]].drop_duplicates(), "cities.csv"),
    )
    warehouse.hazard("po", sources="po_sources", sites="cities", periods="0,0.2,1", rupture="point")
    found = warehouse.sql("select * from uniform_hazard_spectra where im = 'sa'")
    gaps = []
    for row in found.itertuples():
        curve = curves[(curves.site == row.site) & (curves.period_s == row.period_s) & (curves.annual_rate > 0)]
        gaps.append(
            row.sa_g
            / np.exp(np.interp(np.log(row.return_period_yr), -np.log(curve.annual_rate), np.log(curve.level_g)))
            - 1
        )
    print(f"largest gap {np.abs(gaps).max():.4f}")
    assert len(gaps) == 36
    assert np.abs(gaps).max() < 0.02


def test_finite_ruptures_and_their_disaggregation_agree_with_monte_carlo(zone):
    zone.hazard("h", sources="zone", sites="sites", periods=[1], ims="sa")
    random, n = np.random.default_rng(0), 1_500_000
    m, strike = random.uniform(4.5, 7, n), random.uniform(0, np.pi, n)
    latitude = random.uniform(42, 43, n)
    x, y = (
        (random.uniform(12, 13, n) - 13.6) * 111.195 * np.cos(np.radians((latitude + 42.5) / 2)),
        (latitude - 42.5) * 111.195,
    )
    along = np.abs(x * np.cos(strike) + y * np.sin(strike)) - 10 ** (0.59 * m - 2.44) / 2
    across = np.abs(y * np.cos(strike) - x * np.sin(strike)) - 10 ** (0.32 * m - 1.01) * np.cos(np.radians(50)) / 2
    rjb, epsilon = np.hypot(along.clip(0), across.clip(0)), truncnorm.ppf(random.random(n), -3, 3)
    motion = zone.predict("ita18", [1], m, rjb)
    found = zone.sql("select * from disaggregation where site = 'out' and return_period_yr = 475")
    rate = (
        2.5
        * np.log(10)
        * 10 ** (3.5 - m)
        / n
        * (motion.median_g * np.exp(epsilon * motion.sigma_ln) > found.level_g[0])
    )
    assert rate.sum() == pytest.approx(1 / 475, rel=0.025)
    for name, centres in (
        ("magnitude", m // 0.5 / 2 + 0.25),
        ("distance_km", rjb // 10 * 10 + 5),
        ("epsilon", epsilon // 1 + 0.5),
    ):
        expected = rate.groupby(centres).sum() / rate.sum()
        assert (found.groupby(name).share.sum() - expected).abs().max() < 0.012


def test_disaggregations_sum_to_the_curves_rate(demo):
    sums = "select im, sum(annual_rate) * return_period_yr as total from disaggregation where study = 'po_plain' group by im, site, period_s, return_period_yr"
    assert rows(demo, f"select count(distinct im), max(abs(total - 1)) < 1e-6 from ({sums})") == [(3, True)]


def spectra(warehouse, study, im="sa", site="in"):
    return warehouse.sql(
        "select sa_g from uniform_hazard_spectra where study = ? and im = ? and site = ? and period_s > 0 order by period_s, return_period_yr",
        [study, im, site],
    ).sa_g.to_numpy()


def test_inp_lies_between_sa_and_sa_avg(zone):
    for alpha, im in ((0, "sa"), (1, "sa_avg")):
        zone.hazard("h", sources="zone", sites="sites", periods="0,0.3,1", alpha=alpha)
        assert spectra(zone, "h", "inp") == pytest.approx(spectra(zone, "h", im))
    assert value(zone, "select max(inp_over_sa) from inp_ratios") < 1
    assert (spectra(zone, "h", site="soft") > 1.3 * spectra(zone, "h")).all()


def test_inp_variance_agrees_with_monte_carlo():
    inp = measure("inp", 0.4)
    means, sigmas, rho = np.linspace(-1, -2, 10), np.linspace(0.6, 0.8, 10), correlation.baker_jayaram(inp.periods_s)
    sa = np.exp(np.random.default_rng(0).multivariate_normal(means, rho * np.outer(sigmas, sigmas), 400_000))
    drawn = np.log(sa[:, 0] * (sa.prod(axis=1) ** 0.1 / sa[:, 0]) ** 0.5)
    assert inp.moments(means, sigmas, rho) == pytest.approx((drawn.mean(), drawn.std()), abs=0.003)


def test_weighted_models_average_the_rates(zone):
    curves = {}
    for name, weights in (("a", "1,0"), ("b", "0,1"), ("both", "0.3,0.7")):
        zone.hazard(name, sources="zone", sites="sites", periods=0, model="ita18-ref,ita18-rrup", weights=weights)
        curves[name] = zone.sql(
            "select annual_rate from hazard_curves where study = ? order by site, level_g", [name]
        ).annual_rate.to_numpy()
    assert curves["both"] == pytest.approx(0.3 * curves["a"] + 0.7 * curves["b"])
    assert value(zone, "select count(*) from data_quality where study = 'both' and reason like '%takes no Vs30%'") == 1


def test_baker_jayaram_matches_its_table(shared):
    table = pd.read_csv(shared / "answers/baker_jayaram_2008.csv").pivot(
        index="period_1_s", columns="period_2_s", values="rho"
    )
    assert correlation.baker_jayaram(table.index.to_numpy()) == pytest.approx(table.to_numpy(), abs=1e-9)


def test_correlation_models(ita18, tmp_path, save):
    warehouse = copy_of(ita18, tmp_path)
    mine = "period_1_s,period_2_s,rho\n0.5,0.75,0.95\n0.75,1,0.95\n0.5,1,{}\n".format
    warehouse.load("builtin:zs9", save(mine(0.7), "mine.csv"), save(mine(-0.9), "bad.csv"))
    residuals = warehouse.sql("select * from residuals").pivot(
        index="record_id", columns="period_s", values="total_log10"
    )
    common = {"sources": "zs9", "box": "13,42,13,42", "periods": [0.5]}
    ends = "select given_rho from period_correlations where period_1_s = 0.5 and period_2_s = 1"
    for name, tolerance in (("residuals:default", 1e-9), ("fitted:default", 0.05)):
        warehouse.hazard("h", correlation=name, **common)
        assert value(warehouse, ends) == pytest.approx(residuals[0.5].corr(residuals[1.0]), abs=tolerance)
    warehouse.hazard("h", correlation="mine", **common)
    assert 0 < value(warehouse, "select max(abs(rho - given_rho)) from period_correlations") < 0.1
    assert (
        value(
            warehouse, "select count(*) from data_quality where reason like '%repaired to positive definite, by up to%'"
        )
        == 1
    )
    for name, message in (("bad", "no correlation matrix"), ("castellanos", "no row for the periods 0.5 and 0.556 s")):
        with pytest.raises(QuakehouseError, match=message):
            warehouse.hazard("h", correlation=name, **common)


def test_esteva_on_a_power_law():
    levels = np.logspace(-4, 1, 41)
    y, rates = esteva(levels, 1e-5 * levels**-2.5, 3.0, 0.35)
    assert rates == pytest.approx(1e-5 * (y / 3) ** -2.5 * np.exp(2.5**2 * 0.35**2 / 2), rel=1e-3)
    assert 20 < len(y) < 41  # the ends would need the curve beyond its levels


def test_transfer_uses_the_ratios_of_shared_events(zone, flatfile, save):
    rock = (
        flatfile.drop_duplicates("event_id")
        .drop(columns=["epi_dist", "JB_dist"])
        .assign(station_code="ROCK", st_latitude=42.5, st_longitude=12.5)
    )
    soil, factors = (
        rock.assign(station_code="SOIL"),
        2 * np.exp(0.3 * norm.ppf((np.arange(len(rock)) + 0.5) / len(rock))),
    )
    motions = rock.filter(regex="_T|_pga").columns
    soil[motions] = rock[motions].mul(factors, axis=0)
    zone.load(save(pd.concat([rock, soil])))
    zone.hazard("h", sources="zone", sites="sites", periods="0,0.26")
    zone.transfer("t", hazard="h", site="in", reference="ROCK", station="XX.SOIL", min_events=3)
    found = zone.sql("select * from spectral_ratios")
    assert sorted(found.im) == ["inp", "sa", "sa", "sa_avg"]
    assert found[["median_ratio", "sigma_ln"]].to_numpy() == pytest.approx(
        np.tile([2, np.log(factors).std(ddof=1)], (4, 1))
    )
    for im in ("sa", "inp"):
        assert spectra(zone, "t", im, "XX.SOIL") / spectra(zone, "h", im) == pytest.approx([2.15, 2.2], abs=0.1)
    with pytest.raises(QuakehouseError, match="has no site nowhere.*in, out, soft"):
        zone.transfer("t", hazard="h", site="nowhere", reference="ROCK", station="SOIL")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (source({"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [1, 0], [0, 1], [0, 0]]]}), "crosses itself"),
        (source({"type": "LineString", "coordinates": [[0, 0], [1, 1]]}), "LineString"),
        (source(b_value=-1), "b_value is -1"),
        (source(a_value=35), "rates make no sense"),
        (source(max_magnitude=4), "magnitudes run from 4.5 to 4"),
        (source(b_value=None), "needs all of"),
    ],
)
def test_bad_sources_are_named(warehouse, save, text, message):
    with pytest.raises(QuakehouseError, match=f"source s: .*{message}"):
        warehouse.load(save(text, "s.geojson"))


def test_nothing_is_extrapolated(zone, save):
    zone.load(save("site,longitude,latitude\nin,12.5,42.5\nfar,25,60\n", "two.csv"))
    summary = str(zone.hazard("h", sources="zone", sites="two", periods=0, return_periods="2,475"))
    assert "reaches far" in summary
    assert "beyond a curve at in (2 years)" in summary
    assert rows(zone, "select site, return_period_yr from uniform_hazard_spectra") == [("in", 475)]
    for given, message in [
        ({"box": "25,60,25,60"}, "No source lies within 200 km"),
        ({"sites": "two", "periods": 12}, "period 12 s is outside ita18"),
        ({"sites": "two", "model": "bindi14"}, "need the period 4 s"),
        ({"sites": "two", "box": "0,0,1,1"}, "removed all 2 sites"),
    ]:
        with pytest.raises(QuakehouseError, match=message):
            zone.hazard("h", sources="zone", **given)
