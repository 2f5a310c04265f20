import numpy as np
import pandas as pd
import pytest
from conftest import rows, value
from scipy.stats import norm

from quakehouse import QuakehouseError


def test_the_code_grid(warehouse, shared):
    warehouse.load(shared / "real/hazard/spettri2008.csv", name="code")
    assert (
        value(warehouse, "select count(distinct site) from uniform_hazard_spectra where spectrum_type = 'code'")
        == 10_751
    )
    ((site, ag, f0, tc),) = rows(
        warehouse,
        """select site, ag_g, f0, tc_s from code_parameters where return_period_yr = 475
           order by pow(longitude - 13.399, 2) + pow(latitude - 42.350, 2) limit 1""",
    )
    assert (round(ag, 3), round(f0, 2), round(tc, 3)) == (0.261, 2.36, 0.347)
    found = dict(
        rows(
            warehouse,
            "select period_s, sa_g from uniform_hazard_spectra where site = ? and return_period_yr = 475",
            site,
        )
    )
    expected = {
        0: ag,
        0.1: ag * (1 + (f0 - 1) * 0.3 / tc),
        0.2: ag * f0,
        1: ag * f0 * tc,
        4: ag * f0 * tc * (4 * ag + 1.6) / 16,
    }
    assert {period: found[period] for period in expected} == pytest.approx(expected)


def test_openquake_exports(warehouse, shared):
    warehouse.load(shared / "real/hazard/openquake_3.26", name="new")
    warehouse.load(shared / "real/hazard/openquake_3.7", name="old")
    milan = "site = '9.19000 45.46000' and period_s = 0"
    assert value(
        warehouse, f"select annual_rate from hazard_curves where {milan} and level_g = 0.002"
    ) == pytest.approx(-np.log(1 - 0.9960383) / 50)
    assert rows(warehouse, f"select return_period_yr, sa_g from uniform_hazard_spectra where {milan} order by 1") == [
        (475, 0.02125887),
        (2475, 0.04121184),
    ]
    assert (
        value(
            warehouse,
            """select sa_g from uniform_hazard_spectra
               where study = 'old' and latitude = 42.4 and period_s = 1 and return_period_yr = 975""",
        )
        == 0.5156487
    )
    sums = warehouse.sql(
        """select sum(share) as s, count(epsilon) > 0 as e from disaggregation
           group by study, site, period_s, return_period_yr"""
    )
    assert (len(sums), sums.e.sum()) == (3 * 22 + 1, 22)  # the file with epsilons holds for its site
    assert list(sums.s) == pytest.approx([1] * 67, abs=1e-6)
    raw = pd.read_csv(shared / "real/hazard/openquake_3.26/Mag_Dist-1_1.csv", skiprows=1).query(
        "imt == 'PGA' and poe == 0.1"
    )
    expected = np.average(raw.mag, weights=-np.log(1 - raw.rlz0))
    assert value(
        warehouse,
        """select sum(share * magnitude) from disaggregation
           where longitude = 11.07 and period_s = 0 and return_period_yr = 475""",
    ) == pytest.approx(expected)


def test_a_real_nrml_file_loads_whole(warehouse, shared):
    warehouse.load(shared / "real/hazard/share_area_sources.xml", name="share")
    assert value(warehouse, "select count(*) from sources") == 42
    assert value(warehouse, "select annual_rate from sources where source_id = 'AS_HRAS083'") == pytest.approx(
        0.06291, rel=1e-3
    )
    warehouse.hazard("h", sources="share", box="16,45.8,16,45.8", periods=0, cell_size=5)
    assert 0.05 < value(warehouse, "select sa_g from uniform_hazard_spectra where return_period_yr = 475") < 0.4


def test_an_nrml_point_source_gives_the_closed_form(warehouse, save):
    text = """<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
      <sourceModel><sourceGroup>
      <pointSource id="p"><pointGeometry><gml:Point><gml:pos>12 42</gml:pos></gml:Point></pointGeometry>
      <incrementalMFD minMag="6" binWidth="0.1"><occurRates>0.01</occurRates></incrementalMFD>
      <nodalPlaneDist><nodalPlane probability="1" strike="0" dip="45" rake="90"/></nodalPlaneDist>
      <hypoDepthDist><hypoDepth probability="1" depth="8"/></hypoDepthDist>
      </pointSource></sourceGroup></sourceModel></nrml>"""
    warehouse.load(save(text, "p.xml"))
    warehouse.hazard(
        "h", sources="p", box="12,42.2,12,42.2", periods=0, rupture="point", truncation=99, levels="0.05,0.1,0.3"
    )
    motion = warehouse.predict("ita18", [0], 6, 22.239, 800, "reverse").iloc[0]
    expected = 0.01 * norm.sf(np.log([0.05, 0.1, 0.3]), np.log(motion.median_g), motion.sigma_ln)
    assert list(warehouse.sql("select * from hazard_curves order by level_g").annual_rate) == pytest.approx(
        list(expected), rel=0.003
    )


def test_plain_spectra_wide_and_long(warehouse, save):
    wide = save("node;longitude;latitude;PGA;0,1;SA(1.0)\n007;12,5;42;0,2;0,45;0,12\n", "mps.csv")
    with pytest.raises(QuakehouseError, match="`return_period`"):
        warehouse.load(wide)
    warehouse.load(wide, return_period=475)
    warehouse.load(save(warehouse.sql("select * from uniform_hazard_spectra"), "again.csv"))
    for name in ("mps", "again"):
        found = rows(
            warehouse,
            "select site, return_period_yr, period_s, sa_g from uniform_hazard_spectra where study = ? order by 3",
            name,
        )
        assert found == [("007", 475, 0, 0.2), ("007", 475, 0.1, 0.45), ("007", 475, 1, 0.12)]
    warehouse.load(save("node,longitude,latitude,PGA\n8,12,42,0.3\n", "mps.csv"), return_period=475)
    assert rows(warehouse, "select site from uniform_hazard_spectra where study = 'mps'") == [("8",)]
    warehouse.drop("mps")
    assert value(warehouse, "select count(*) from uniform_hazard_spectra where study = 'mps'") == 3


def test_a_whole_output_folder_loads_and_names_what_it_passes_over(warehouse, tmp_path, caplog):
    first = "#,\"generated_by='OpenQuake engine 3.26.2', investigation_time=50.0, imt='{}', lon=13.0, lat=42.0\"\n"
    files = {
        "hazard_curve-mean-PGA_7.csv": first.format("PGA") + "lon,lat,poe-0.1,poe-0.2\n13,42,0.5,0.1\n",
        "hazard_curve-mean-AvgSA(0.5)_7.csv": first.format("AvgSA(0.5)") + "lon,lat,poe-0.1,poe-0.2\n13,42,0.5,0.1\n",
        "hazard_curve-mean-PGV_7.csv": first.format("PGV") + "lon,lat,poe-10,poe-20\n13,42,0.5,0.1\n",
        "quantile_map-0.16-475y_7.csv": first.format("") + "lon,lat,PGA\n13,42,0.1\n",
        "Mag_Dist-0_7.csv": first.format("") + "imt,iml,poe,mag,dist,rlz0\nSA(1.0),0.1,0.1,5.5,15,0.1\n",
        "Mag_Lon_Lat-0_7.csv": first.format("") + "imt,iml,poe,mag,lon,lat,rlz0\nPGA,0.2,0.1,5.5,13,42,0.1\n",
        "realizations_7.csv": first.format("") + "rlz_id,branch_path,weight\n0,A~A,1\n",
        "sitemesh_7.csv": "custom_site_id,lon,lat\nabc,13,42\n",
    }
    (tmp_path / "out").mkdir()
    for name, text in files.items():
        (tmp_path / "out" / name).write_text(text)
    assert [load.kind for load in warehouse.load(tmp_path / "out").loads] == ["hazard"] * 4
    for name in ("PGV_7.csv", "Mag_Lon_Lat-0_7.csv", "realizations_7.csv", "sitemesh_7.csv"):
        assert name in caplog.text
    assert rows(warehouse, "select distinct im, period_s from hazard_curves order by 1") == [("sa", 0), ("sa_avg", 0.5)]
    assert rows(warehouse, "select study, return_period_yr from uniform_hazard_spectra where sa_g = 0.1") == [
        ("out:quantile-0.16", 475)
    ]
    assert rows(warehouse, "select distinct distance_type from disaggregation") == [("rrup",)]


def test_real_exports_of_average_spectral_acceleration(warehouse, shared):
    warehouse.load(shared / "real/hazard/avgsa_exports")
    spectra = rows(warehouse, "select im, return_period_yr, sa_g from uniform_hazard_spectra order by 2")
    assert spectra == [("sa_avg", 475, 0.4067855), ("sa_avg", 2475, 0.8511134)]
    assert rows(warehouse, "select distinct im from disaggregation union select im from hazard_curves") == [("sa_avg",)]


def test_openquakes_rupture_distances_are_converted_for_a_model_that_needs_others(warehouse, flatfile, save):
    """A rupture of magnitude 5.5 is 4.31 km high, so its top is 7.85 km deep: √(15² - 7.85²) = 12.78 km."""
    first = '#,"investigation_time=50.0, lon=13.0, lat=42.0, dist_bin_edges=[10, 20], mag_bin_edges=[5, 6]"\n'
    warehouse.load(
        save(flatfile),
        save(first + "imt,iml,poe,mag,dist,mean\nSA(1.0),0.02,0.1,5.5,15,0.1\n", "oq.csv"),
        refresh=False,
    )
    for model, distance_km in (("ita18", 12.784), ("ita18-rrup", 15)):
        warehouse.select_conditional("h", hazard="oq", period=1, size=3, rounds=0, model=model)
        warehouse.select_conditional(
            "s", scenario=(5.5, distance_km, 800), level=0.02, period=1, size=3, rounds=0, model=model
        )
        targets = warehouse.sql("select study, period_s, target_g from suite_spectra").pivot(
            index="period_s", columns="study"
        )
        assert list(targets.target_g.h) == pytest.approx(list(targets.target_g.s), rel=1e-3)
