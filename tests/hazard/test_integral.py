"""The hazard integral and what follows from its curves, without a warehouse."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import norm

from quakehouse.analytics.ground_motion.correlation import baker_jayaram
from quakehouse.analytics.ground_motion.intensity import measure
from quakehouse.analytics.ground_motion.models import ita18, published_models, sadigh_1997
from quakehouse.analytics.hazard import doubts
from quakehouse.analytics.hazard.curves import esteva, level_at
from quakehouse.analytics.hazard.engine import Engine
from quakehouse.analytics.hazard.kinds import HazardParameters
from quakehouse.analytics.hazard.regions import GroundMotion, ModelBranchSet
from quakehouse.analytics.hazard.ruptures import rupture_size_km
from quakehouse.analytics.hazard.sites import in_chunks

SQUARE = {
    "source_id": "s",
    "tectonic_region": "crust",
    "geometry": "POLYGON ((12 42, 13 42, 13 43, 12 43, 12 42))",
    "a_value": 3.5,
    "b_value": 1.0,
    "min_magnitude": 4.5,
    "max_magnitude": 7.0,
    "depths_km": [10.0],
    "depth_weights": [1.0],
    "p_normal": 1.0,
    "p_reverse": 0.0,
    "p_strike_slip": 0.0,
    **dict.fromkeys(("tree", "given_id", "source_type", "model_files"), ""),
    **dict.fromkeys(("magnitudes", "rates", "point_rates", "scaling_law", "surfaces")),
}


def engine_for(*sources, models=None, weights=(1,), measures=None, disaggregated=(), **given):
    models = models or [ita18.published("rjb")]
    measures = measures or [measure("sa", 0)]
    parameters = HazardParameters.of("h", {"sources": "s", "sites": "s"} | given)
    names = tuple(model.name for model in models)
    branches = ModelBranchSet(
        name="model", branches=names, weights=weights, regions=("crust",), models=tuple(range(len(models)))
    )
    return Engine(
        sources=pd.DataFrame(sources or [SQUARE]),
        source_sets=[],
        ground_motion=GroundMotion(
            models=models,
            full_names=names,
            branch_sets=[branches],
            reaches_km={"crust": parameters.max_distance},
            overruled=[],
        ),
        measures=measures,
        correlations=[baker_jayaram(each.periods_s) for each in measures],
        disaggregated=list(disaggregated),
        parameters=parameters,
    )


def at(longitudes, latitudes):
    return pd.DataFrame({"longitude": longitudes, "latitude": latitudes, "table_vs30": 800.0})


def peer_case_10(outline, latitudes, levels_g):
    """Annual probabilities in Set 1, case 10 of PEER's verification of hazard programs."""
    area = SQUARE | {"geometry": outline.wkt, "depths_km": [5.0], "p_normal": 0.0, "p_strike_slip": 1.0}
    area |= {"a_value": 3.116443, "b_value": 0.9, "min_magnitude": 5.0, "max_magnitude": 6.5}
    engine = engine_for(
        area, models=[sadigh_1997.model()], levels=levels_g, rupture="point", truncation=99, max_distance=300
    )
    return 1 - np.exp(-engine.solve(at(-122, latitudes)).curves[:, 0])


def test_peer_case_10_against_quoted_values():
    """The source is a circle of 100 km. The values are those of the USGS program nshmp-haz."""
    azimuths = np.radians(np.arange(0, 360, 4))
    latitudes = 38 + 0.901 * np.cos(azimuths)
    longitudes = -122 + 100 * np.sin(azimuths) / (111.32 * np.cos(np.radians(latitudes)))
    circle = shapely.Polygon(np.column_stack([longitudes, latitudes]))
    centre, edge = peer_case_10(circle, [38, 37.099], [0.001, 0.05, 0.3, 0.8])
    assert centre == pytest.approx([3.86693e-2, 4.05304e-3, 1.51355e-4, 5.29249e-6], rel=0.02)
    assert edge == pytest.approx([3.66140e-2, 1.81918e-3, 7.19487e-5, 2.57549e-6], rel=0.03)


def test_peer_case_10_in_whole(shared):
    table = pd.read_csv(shared / "answers/peer_set1_case10_curves.csv")
    (outline,) = shapely.from_geojson((shared / "answers/peer_set1_case10_source.geojson").read_text()).geoms
    expected = table.iloc[:, 3:]
    gaps = peer_case_10(outline, table.lat, expected.columns) / expected.to_numpy() - 1
    assert np.abs(gaps[expected > 1e-6]).max() < 0.03


def test_truncation_by_hand():
    """One rupture under the site, at 0.01 a year. Cut at 2 sigmas, 1 is passed by (0.158655 - 0.02275) / 0.9545."""
    point = SQUARE | {"geometry": "POINT (12 42)", "a_value": np.nan, "magnitudes": [6.0], "rates": [0.01]}
    ln_median, sigma = ita18.published("rjb").predict([0], 6, 0, 800, "normal")
    levels_g = np.exp(ln_median + sigma * [-2.1, 0, 1, 2.1])
    found = engine_for(point, levels=levels_g, truncation=2).solve(at([12], [42])).curves
    assert found.ravel() == pytest.approx([0.01, 0.005, 0.001423836, 0])


def test_rupture_sizes_by_hand():
    """Wells and Coppersmith (1994) give 48.98 by 16.98 km at M 7."""
    assert rupture_size_km(7, "strike_slip") == pytest.approx((48.978, 0, 16.982), abs=1e-3)
    assert rupture_size_km(7, "reverse") == pytest.approx((48.978, 10.916, 13.009), abs=1e-3)


def test_finite_ruptures_and_their_disaggregation_agree_with_monte_carlo():
    engine = engine_for(measures=[measure("sa", 1)], disaggregated=[0], return_periods=475)
    hazard = engine.solve(at([13.6], [42.5]))
    bins = engine.bins.table().assign(share=hazard.disaggregations[0, 0].shares[0])

    random, n = np.random.default_rng(0), 1_500_000
    m, strike = random.uniform(4.5, 7, n), random.uniform(0, np.pi, n)
    latitude = random.uniform(42, 43, n)
    x = (random.uniform(12, 13, n) - 13.6) * 111.195 * np.cos(np.radians((latitude + 42.5) / 2))
    y = (latitude - 42.5) * 111.195
    along = np.abs(x * np.cos(strike) + y * np.sin(strike)) - 10 ** (0.59 * m - 2.44) / 2
    across = np.abs(y * np.cos(strike) - x * np.sin(strike)) - 10 ** (0.32 * m - 1.01) * np.cos(np.radians(50)) / 2
    rjb = np.hypot(along.clip(0), across.clip(0))
    epsilon = norm.ppf(random.uniform(norm.cdf(-3), norm.cdf(3), n))
    ln_median, sigma = ita18.published("rjb").predict([1], m, rjb, 800, "normal")
    exceeds = ln_median[:, 0] + epsilon * sigma[:, 0] > np.log(hazard.spectra.item())
    rates = pd.Series(2.5 * np.log(10) * 10 ** (3.5 - m[exceeds]) / n)

    assert rates.sum() == pytest.approx(1 / 475, rel=0.025)
    drawn_bins = {"min_magnitude": m // 0.5 / 2, "min_distance_km": rjb // 10 * 10, "epsilon": epsilon // 1 + 0.5}
    for name, drawn in drawn_bins.items():
        expected = rates.groupby(drawn[exceeds]).sum() / rates.sum()
        assert bins.groupby(name).share.sum().sub(expected, fill_value=0).abs().max() < 0.012
    means = hazard.disaggregations[0, 0].means.iloc[0]
    drawn_means = [np.average(drawn[exceeds], weights=rates) for drawn in (m, rjb, epsilon)]
    assert [means.mean_magnitude, means.mean_distance_km, means.mean_epsilon] == pytest.approx(drawn_means, rel=0.01)


def test_inp_is_sa_at_alpha_0_and_sa_avg_at_alpha_1():
    measures = [measure("sa", 0.3), measure("inp", 0.3, alpha=0), measure("sa_avg", 0.3), measure("inp", 0.3, alpha=1)]
    ((sa, inp_0, sa_avg, inp_1),) = engine_for(measures=measures).solve(at([12.5], [42.5])).spectra
    assert inp_0 == pytest.approx(sa)
    assert inp_1 == pytest.approx(sa_avg)
    assert (sa_avg < sa).all()


def test_weighted_models_average_the_rates():
    models = [published_models()[name]("sa") for name in ("ita18-ref", "ita18-rrup")]
    first, second, both = (
        engine_for(models=models, weights=weights).solve(at([12.5], [42.5])).curves
        for weights in ((1, 0), (0, 1), (0.3, 0.7))
    )
    assert both == pytest.approx(0.3 * first + 0.7 * second)
    assert first != pytest.approx(second)


def test_a_model_without_vs30_says_so_on_other_ground():
    model = published_models()["ita18-ref"]("sa")
    assert doubts.of_model(model, np.array([6]), 200, np.array([800])) == {}
    assert "takes no Vs30" in doubts.of_model(model, np.array([6]), 200, np.array([800, 300]))["Vs30 in ita18-ref"]


def test_many_magnitudes_are_shared_between_fewer_without_moving_the_hazard():
    sources = [SQUARE | {"min_magnitude": low} for low in (4.5, 4.523, 4.571, 4.609)]
    many = {"measures": [measure("sa", 1)], "levels": np.geomspace(0.001, 0.3, 1300)}
    together = engine_for(*sources, **many)
    apart = sum(engine_for(source, **many).solve(at([12.5], [42.5])).curves for source in sources)
    assert len(together.magnitudes) < 60
    assert together.solve(at([12.5], [42.5])).curves == pytest.approx(apart, rel=0.003)


def test_many_vs30_values_are_rounded_by_half_a_percent_at_most():
    sites = pd.DataFrame({"vs30_m_s": np.linspace(300, 330, 51)})
    chunks = in_chunks(sites, size=256)
    rounded = pd.concat(chunks)
    assert len(chunks) < 12
    assert np.abs(np.log(rounded.table_vs30 / rounded.vs30_m_s)).max() <= 0.005
    assert len(in_chunks(sites[:50], size=256)) == 50


@pytest.mark.parametrize(
    ("rate", "level_g"),
    [(1e-3, 0.2), (1e-2, 0.1), (0.5e-4, 0.8), (2e-2, np.nan)],
    ids=["in log-log", "at a level", "towards zero", "beyond the curve"],
)
def test_a_level_is_read_from_its_curve(rate, level_g):
    found, _ = level_at(np.array([0.1, 0.4, 1.6]), np.array([1e-2, 1e-4, 0]), rate)
    assert found == pytest.approx(level_g, nan_ok=True)


def test_esteva_on_a_power_law():
    """For the curve k x^-2.5 and a median ratio of 3, scatter raises the rates by exp(2.5² x 0.35² / 2) = 1.4664."""
    levels_g = np.logspace(-4, 1, 41)
    found_g, rates = esteva(levels_g, 1e-5 * levels_g**-2.5, 3.0, 0.35)
    assert rates == pytest.approx(1e-5 * (found_g / 3) ** -2.5 * 1.4664, rel=1e-3)
    assert len(found_g) == 41 - 2 * 7  # five sigmas span 6.1 steps between levels, at each end
