"""Faults and the planes of areas and points: against hand values, hazardlib and PEER's verification."""

import json

import nrml_files as nrml
import numpy as np
import pandas as pd
import pytest
import shapely
from conftest import CASES, rows, value

from quakehouse import InputFileError
from quakehouse.analytics.hazard.cells import cells_of
from quakehouse.analytics.hazard.curves import level_at
from quakehouse.analytics.hazard.surfaces import Surface
from quakehouse.schema.scaling_laws import rupture_area_km2
from quakehouse.schema.units import KM_PER_DEGREE, points_km

PGA = {"periods": 0, "return_periods": 475}
SPECTRA = "select site, period_s, return_period_yr, sa_g as ours from uniform_hazard_spectra"
EDGES = [np.array([[0, -0.1, 2], [0, 0.1, 2]]), np.array([[10, -0.1, 12], [10, 0.1, 12]]) / [KM_PER_DEGREE, 1, 1]]


@pytest.mark.parametrize(
    ("law", "rake", "log10_km2"),
    [
        ("WC1994", 45, 2.88),
        ("WC1994", 46, 2.87),
        ("WC1994", 270, 2.87),
        ("PeerMSR", 90, 3),
        ("PointMSR", 0, -4),
        ("StrasserInterface", 90, 3.188),
        ("StrasserIntraslab", -90, 3.005),
        ("Leonard2014_Interplate", 180, 3.01),
        ("Leonard2014_Interplate", -90, 3),
        ("Leonard2014_SCR", 0, 2.82),
        ("Leonard2014_SCR", 90, 2.81),
    ],
)
def test_areas_at_magnitude_7(law, rake, log10_km2):
    assert np.log10(rupture_area_km2(law, 7, rake)) == pytest.approx(log10_km2)
    assert rupture_area_km2("WC1994", 6, -90) / rupture_area_km2("WC1994", 6, 90) == pytest.approx(10**0.16)


@pytest.mark.parametrize("spacing_km", [1, 7])
def test_the_four_distances_by_hand(spacing_km):
    """The plane dips east at 45°, from 2 to 12 km deep. The sites are 3 km west of its top, and 6 and 30 km east."""
    sites_km = points_km(np.array([-3, 6, 30]) / KM_PER_DEGREE, np.zeros(3))
    expected = {
        "rjb": [3, 0, 20],
        "rrup": [np.hypot(3, 2), 8 / np.sqrt(2), np.hypot(20, 12)],
        "repi": [8, 1, 25],
        "rhypo": np.hypot([8, 1, 25], 7),
    }
    for distance, by_hand in expected.items():
        assert Surface.between(EDGES, spacing_km).distances_km(distance, sites_km) == pytest.approx(by_hand, abs=0.04)


@pytest.mark.parametrize("seed", range(5))
def test_cells_keep_an_areas_centroid_and_nest(seed):
    blob = shapely.MultiPoint(np.random.default_rng(seed).uniform(-1, 1, (12, 2))).convex_hull
    shape = blob.difference(blob.centroid.buffer(0.2).union(shapely.box(0, 0, 2, 0.1)))
    cells = cells_of(shape, 2)
    is_smallest = cells.sizes_km == 0
    assert cells.shares[is_smallest].sum() == pytest.approx(1)
    assert cells.centres_km[0, 1:] == pytest.approx(points_km(shape.centroid.x, shape.centroid.y)[1:], abs=0.2)
    for cell in np.flatnonzero(~is_smallest)[::50]:
        within = slice(cell + 1, cell + 1 + cells.n_within[cell])
        assert cells.shares[within] @ is_smallest[within] == pytest.approx(cells.shares[cell])


def mean_distance_km(warehouse, model, east_km, **given):
    box = [east_km / KM_PER_DEGREE, 0] * 2
    warehouse.hazard("h", sources="s", box=box, model=model, periods=0, return_periods=101, **given)
    return value(warehouse, "select mean_distance_km from disaggregation_means")


def test_a_rupture_slides_down_its_dip_and_its_hypocentre_stays(warehouse, save):
    """100 km² dip east at 30° around a hypocentre 1 km deep. They slide by 3 km, to span -1.73 to 6.93 km east."""
    plane = nrml.planes(strike=0, dip=30, rake=90, depth=1)
    text = nrml.model(nrml.point("0 0", plane, rates=nrml.one_magnitude(6), scaling="PeerMSR", aspect=1))
    warehouse.load(save(text, "s.xml"))
    expected = {
        ("ita18", 20): 13.07,
        ("ita18", -20): 18.27,
        ("ita18-rrup", 5): 3.37,
        ("ambraseys96", 20): 20,
        ("garcia05", 3): np.hypot(3, 1),
    }
    assert {key: mean_distance_km(warehouse, *key) for key in expected} == pytest.approx(expected, abs=0.04)


def test_a_characteristic_fault_breaks_all_its_pieces(warehouse, save):
    corners = {
        "topLeft": (0.5, -0.1, 4),
        "topRight": (0.5, 0.1, 4),
        "bottomLeft": (0.5, -0.1, 9),
        "bottomRight": (0.5, 0.1, 9),
    }
    planar = "".join(f'<{tag} lon="{x}" lat="{y}" depth="{z}"/>' for tag, (x, y, z) in corners.items())
    pieces = f"<surface>{nrml.simple_geometry('0 -0.1 0 0.1', dip=90)}<planarSurface>{planar}</planarSurface></surface>"
    fault = nrml.source("characteristicFaultSource", f"{pieces}<rake>0</rake>", rates=nrml.one_magnitude(5))
    warehouse.load(save(nrml.model(fault), "s.xml"))
    found = [mean_distance_km(warehouse, "sadigh97", east_km) for east_km in (-7, KM_PER_DEGREE / 2 + 3)]
    assert found == pytest.approx([7, 5], abs=0.04)


def curves(warehouse, sources, **given):
    warehouse.hazard("h", sources=sources, periods=0, **{"box": "13.1,42,13.1,42"} | given)
    return warehouse.sql("select annual_rate from hazard_curves order by level_g").annual_rate.to_numpy()


def test_one_fault_in_three_spellings(warehouse, save):
    trace, down_dip_deg = [[13, 41.8], [13, 42.2]], 14 / np.tan(np.radians(50)) / KM_PER_DEGREE / np.cos(np.radians(42))
    bottom = f"{13 + down_dip_deg} 41.8 14 {13 + down_dip_deg} 42.2 14"
    properties = {"a_value": 3.2, "b_value": 0.9, "min_magnitude": 5.5, "max_magnitude": 7}
    properties |= {"dip": 50, "lower_depth_km": 14, "mechanism": "normal"}
    feature = {"type": "Feature", "properties": properties, "geometry": {"type": "LineString", "coordinates": trace}}
    geometries = {
        "simple": nrml.simple_geometry("13 41.8 13 42.2"),
        "complex": nrml.complex_geometry("13 41.8 0 13 42.2 0", bottom),
    }
    for name, geometry in geometries.items():
        warehouse.load(
            save(nrml.model(nrml.source(f"{name}FaultSource", f"{geometry}<rake>-90</rake>")), f"{name}.xml")
        )
    warehouse.load(save(json.dumps({"type": "FeatureCollection", "features": [feature]}), "drawn.geojson"))
    simple = curves(warehouse, "simple")[:32]
    assert curves(warehouse, "drawn")[:32] == pytest.approx(simple)
    assert curves(warehouse, "complex")[:32] == pytest.approx(simple, rel=0.04)


@pytest.mark.parametrize(
    ("kind", "arrays", "separate"),
    [
        (
            "truncGutenbergRichterMFD",
            {"a_val": "3.2 3.2", "b_val": "0.9", "min_mag": "5.5", "max_mag": "7"},
            [nrml.LAW, nrml.LAW],
        ),
        (
            "incrementalMFD",
            {"min_mag": "6 6.4", "bin_width": "0.1", "occurRates": "0.01 0 0.02", "lengths": "1 2"},
            [nrml.one_magnitude(6), nrml.one_magnitude(6.5, 0.02)],
        ),
        (
            "arbitraryMFD",
            {"magnitudes": "6 7", "occurRates": "0.01 0.01", "lengths": "1"},
            [nrml.one_magnitude(6), nrml.one_magnitude(7)],
        ),
    ],
)
def test_a_multi_point_source_is_its_points(warehouse, save, kind, arrays, separate):
    rates = f'<multiMFD kind="{kind}" size="2">{"".join(f"<{tag}>{text}</{tag}>" for tag, text in arrays.items())}</multiMFD>'
    geometry = f"<multiPointGeometry><gml:posList>13 42 13.4 42.1</gml:posList>{nrml.limits()}</multiPointGeometry>"
    points = [nrml.point(at, source_id=at, rates=own) for at, own in zip(("13 42", "13.4 42.1"), separate, strict=True)]
    warehouse.load(save(nrml.model(nrml.source("multiPointSource", geometry + nrml.planes(), rates=rates)), "one.xml"))
    warehouse.load(save(nrml.model(*points), "two.xml"))
    assert curves(warehouse, "one") == pytest.approx(curves(warehouse, "two"))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (nrml.source("simpleFaultSource", nrml.simple_geometry(dip=120) + "<rake>0</rake>"), "dip is 120"),
        (
            nrml.source("simpleFaultSource", nrml.simple_geometry(upper=15) + "<rake>0</rake>"),
            "top edge must lie above",
        ),
        (nrml.source("simpleFaultSource", nrml.simple_geometry()), "rake is missing"),
        (
            nrml.source("complexFaultSource", nrml.complex_geometry(top="13 42.2 3 13 41.7 3") + "<rake>0</rake>"),
            "one direction",
        ),
        (nrml.source("complexFaultSource", nrml.complex_geometry(top="13 42 13 43") + "<rake>0</rake>"), "and depths"),
        (nrml.point(plane=nrml.planes(dip=0)), "dip is 0"),
        (nrml.point(aspect=0), "aspect ratio is 0"),
        (nrml.source("kiteFaultSource", ""), "kiteFaultSource s, of a type that is not supported"),
    ],
)
def test_bad_sources_are_named(warehouse, save, source, message):
    with pytest.raises(InputFileError, match=message):
        warehouse.load(save(nrml.model(source), "s.xml"))


def test_an_unknown_scaling_law_is_noted_by_the_study_too(warehouse, save):
    warehouse.load(save(nrml.model(nrml.point(scaling="Mine")), "s.xml"))
    curves(warehouse, "s")
    assert value(warehouse, "select count(*) from data_quality where reason like '%scaling law Mine%'") == 2


def test_an_area_across_the_date_line_is_like_one_at_greenwich(warehouse, save):
    path = CASES / "hazard/dateline_area.xml"
    warehouse.load(path, save(path.read_text().replace("-179.5", "0.5").replace("179.5", "-0.5"), "moved.xml"))
    for east, at_greenwich in ((179.7, -0.3), (-179.2, 0.8)):
        expected = curves(warehouse, "moved", box=[at_greenwich, -17] * 2)
        assert curves(warehouse, "dateline_area", box=[east, -17] * 2) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("case", "sites", "given"),
    [
        ("point_msr", "s_box", {"model": "ba08", "vs30": 760}),
        ("strike_ss", "s_box", {"model": "ba08", "vs30": 760}),
        ("deep_slab", "s_slab", {"model": "subduction inslab=bchydro16-slab"}),
    ],
)
def test_planes_against_hazardlib(warehouse, case, sites, given):
    warehouse.load(CASES / f"hazard/{case}.xml", CASES / f"hazard/{sites}.csv")
    warehouse.hazard("h", sources=case, sites=sites, periods="0,1", ims="sa", **given)
    found = warehouse.sql(SPECTRA).merge(pd.read_csv(CASES / "hazard/answers_hazardlib.csv").query("case == @case"))
    assert len(found) == 4 * found.site.nunique()
    # hazardlib's grid starts on an area's northern edge, which raises the file's values just beyond it by up to 5%.
    # These are from hazardlib 3.26.2 with a grid of 0.7 km.
    beyond_end = found.query("case == 'strike_ss' and site == 'end'").sort_values(["period_s", "return_period_yr"])
    assert list(beyond_end.ours) == pytest.approx([0.1617, 0.3214, 0.1029, 0.2366][: len(beyond_end)], rel=0.015)
    found = found.drop(beyond_end.index)
    assert list(found.ours) == pytest.approx(list(found.sa_g), rel=0.04)


def test_a_single_magnitude_is_the_mean_magnitude(warehouse):
    warehouse.load(CASES / "hazard/single_m.xml", CASES / "hazard/s_near.csv")
    warehouse.hazard("h", sources="single_m", sites="s_near", periods=0, return_periods=200, truncation=99)
    ((magnitude, distance_km, epsilon, threshold),) = rows(
        warehouse,
        "select mean_magnitude, mean_distance_km, mean_epsilon, mean_threshold_epsilon from disaggregation_means",
    )
    assert (magnitude, distance_km) == pytest.approx((7, 1.653), abs=0.01)
    # Half of its earthquakes exceed the median, and those by sqrt(2 / pi) sigmas on average.
    assert (threshold, epsilon) == pytest.approx((0, 0.798), abs=0.04)


@pytest.mark.parametrize(
    ("case", "mesh_km", "tolerance"),
    [
        ("1", 1, 0.001),
        ("2", 0.1, 0.02),
        ("4", 0.1, 0.02),
        ("5", 0.5, 0.015),
        ("6", 0.5, 0.015),
        ("7", 0.5, 0.015),
        ("8a", 0.1, 0.02),
    ],
)
def test_peer_set_1(warehouse, shared, case, mesh_km, tolerance):
    """Curves without scatter are steps, so their gaps are taken as shares of the highest probability."""
    folder = shared / "answers/peer_set1"
    usgs = pd.read_csv(folder / "usgs_results.csv", dtype={"case": str, "site": str}).query("case == @case")
    warehouse.load(folder / f"case_{case}.xml", folder / "sites.csv")
    given = {"levels": usgs.pga_g.unique(), "truncation": 99 if case == "8a" else 0, "mesh_size": mesh_km}
    warehouse.hazard("h", sources=f"case_{case}", sites="sites", model="sadigh97", periods=0, disaggregate=(), **given)
    found = warehouse.sql("select site, level_g as pga_g, 1 - exp(-annual_rate) as ours from hazard_curves").merge(usgs)
    assert len(found) == len(usgs)
    scale = found.probability if case == "8a" else found.probability.max()
    assert ((found.ours - found.probability).abs() / scale).max() < tolerance


def test_without_scatter_a_rupture_exceeds_just_its_median(warehouse, save):
    warehouse.load(save(nrml.model(nrml.point("13 42", rates=nrml.one_magnitude(6), scaling="PointMSR")), "s.xml"))
    median_g = warehouse.predict("ita18", [0], 6, 0.2 * KM_PER_DEGREE, mechanism="strike_slip").median_g[0]
    found = curves(warehouse, "s", box="13,42.2,13,42.2", truncation=0, levels=[0.997 * median_g, 1.003 * median_g])
    assert found == pytest.approx([0.01, 0])


@pytest.mark.parametrize("fault", ["simple", "complex"])
def test_faults_against_hazardlib(warehouse, shared, fault):
    warehouse.load(shared / "answers/faults")
    names = {"BooreAtkinson2008": "ba08", "LanzanoEtAl2019_RJB_OMO": "ita18", "LanzanoEtAl2019_RUP_OMO": "ita18-rrup"}
    for name, theirs in pd.read_csv(shared / "answers/faults/curves.csv").query("source == @fault").groupby("gmm"):
        warehouse.hazard(
            "h", sources=fault, sites="sites", model=names[name], periods=theirs.period_s.unique(), ims="sa"
        )
        found = warehouse.sql(SPECTRA)
        assert len(found) == 16
        for row in found.itertuples():
            curve = theirs[(theirs.site == row.site) & (theirs.period_s == row.period_s)]
            expected, _ = level_at(curve.level_g.to_numpy(), curve.annual_rate.to_numpy(), 1 / row.return_period_yr)
            assert row.ours == pytest.approx(expected, rel=0.03)


def test_eshm13_gives_the_levels_of_sipcic_et_al_at_perugia(warehouse, shared):
    warehouse.load(shared / "real/hazard/eshm13_sources.xml.gz", name="eshm13")
    assert rows(warehouse, "select source_type, count(*) from sources group by 1 order by 1") == [
        ("area", 1306),
        ("complex_fault", 5),
    ]
    years = -50 / np.log1p(-np.array([70, 50, 30, 10, 5, 2, 1.5, 1, 0.6, 0.2]) / 100)
    warehouse.hazard(
        "h", sources="eshm13", box="12.39,43.11,12.39,43.11", model="ba08", periods=0.26, ims="sa", return_periods=years
    )
    table_1 = [0.16, 0.22, 0.29, 0.50, 0.68, 0.98, 1.10, 1.27, 1.52, 2.13]
    ours = warehouse.sql(f"{SPECTRA} order by return_period_yr").ours
    assert list(ours) == pytest.approx(table_1, rel=0.08)
