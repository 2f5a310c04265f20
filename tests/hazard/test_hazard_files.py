import re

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


def test_nrml_refuses_other_sources_by_name_and_reads_the_rest(warehouse, shared, save):
    path = shared / "real/hazard/share_area_sources.xml"
    with pytest.raises(QuakehouseError, match="complexFaultSource IF_HELL_GRID01"):
        warehouse.load(path)
    warehouse.load(
        save(re.sub(r"<complexFaultSource.*</complexFaultSource>", "", path.read_text(), flags=re.S), "share.xml")
    )
    assert value(warehouse, "select count(*) from sources") == 41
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
