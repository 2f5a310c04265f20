"""Hazard against OpenQuake's hazardlib, at national scale, and the declustering of HORUS.

Usage: python benchmarks/hazard.py [PYTHON_WITH_OPENQUAKE]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import SHARED, best_of, quakehouse

from quakehouse import Warehouse
from quakehouse.analytics.hazard.kinds import ZONING_PERIODS

LEVELS = np.geomspace(0.002, 2.5, 20)
HAZARDLIB = f"""
import json, sys, time, numpy as np
from openquake.hazardlib import geo, mfd, pmf, scalerel, site, source, tom, valid
from openquake.hazardlib.calc.filters import IntegrationDistance, SourceFilter
from openquake.hazardlib.calc.hazard_curve import calc_hazard_curves
def area(feature):
    p, ring = feature["properties"], feature["geometry"]["coordinates"][0][:-1]
    return source.AreaSource(
        p["source_id"], "", "Active Shallow Crust",
        mfd.TruncatedGRMFD(p["min_magnitude"], p["max_magnitude"], 0.1, p["a_value"], p["b_value"]), 2.0,
        scalerel.PointMSR(), 1.0, tom.PoissonTOM(1.0), 0.0, 30.0, pmf.PMF([(1.0, geo.NodalPlane(0, 45, 90))]),
        pmf.PMF([(1.0, 10.0)]), geo.Polygon([geo.Point(*xy) for xy in ring]), float(sys.argv[3]))
sources = [area(feature) for feature in json.load(open(sys.argv[1]))["features"]]
places = np.loadtxt(sys.argv[2], delimiter=",", skiprows=1)
levels = {{f"SA({{t}})" if t else "PGA": {LEVELS.tolist()} for t in {ZONING_PERIODS}}}
def run(sources, places):
    sites = site.SiteCollection([site.Site(geo.Point(x, y), 800.0) for _, x, y in places])
    near = SourceFilter(sites, IntegrationDistance.new("200"))
    return calc_hazard_curves(sources, near, levels, {{"Active Shallow Crust": valid.gsim("LanzanoEtAl2019_RJB_OMO")}}, 3.0)
run(sources[6:7], places[:2])
start = time.perf_counter()
curves = run(sources, places)
print(time.perf_counter() - start, *-np.log1p(-curves["PGA"][:, 8]))
"""
PEER_CELL_KM = 10  # coarser than our 2 km, in the peer's favour

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    warehouse = Warehouse(folder / "w.duckdb")
    warehouse.load(SHARED / "real/hazard/spettri2008.csv", SHARED / "answers/po_sources.geojson", "builtin:zs9")
    warehouse.sql(
        """select distinct site, longitude, latitude from code_parameters
           where longitude between 9 and 12.5 and latitude between 44.4 and 45.6 order by site"""
    )[::2].to_csv(folder / "po.csv", index=False)
    small = Warehouse(folder / "small.duckdb")
    small.load(folder / "po.csv", SHARED / "answers/po_sources.geojson")
    options = {
        "sources": "po_sources",
        "sites": "po",
        "ims": "sa",
        "levels": LEVELS,
        "rupture": "point",
        "disaggregate": (),
    }
    small.hazard("h", **options)
    ours, _ = best_of(3, lambda: small.refresh("h", all=True))
    print(f"591 sites x 11 periods x 20 levels, storage included: {ours:.2f} s")
    if sys.argv[1:]:
        command = [
            sys.argv[1],
            "-c",
            HAZARDLIB,
            SHARED / "answers/po_sources.geojson",
            folder / "po.csv",
            str(PEER_CELL_KM),
        ]
        theirs, *rates = map(float, subprocess.check_output(command, env=os.environ | {"OQ_DISTRIBUTE": "no"}).split())
        found = small.sql(
            "select annual_rate from hazard_curves where period_s = 0 and level_g = ? order by site", [LEVELS[8]]
        )
        print(
            f"hazardlib {theirs:.1f} s: {theirs / ours:.0f} times faster. Median ratio of rates {np.median(found.annual_rate / rates):.3f}"
        )
    figures = quakehouse("hazard", "italy", "--sources", "zs9", "--sites", "spettri2008", "--db", warehouse.path)
    print("All 10,751 nodes, three measures, disaggregated at PGA and 2 s: {:.0f} s, {:.2f} GB".format(*figures))
    ratios = warehouse.sql(
        """select sa_g / ag_g as ratio from uniform_hazard_spectra as ours join code_parameters using (site, return_period_yr)
           where ours.study = 'italy' and period_s = 0 and return_period_yr = 475"""
    ).ratio
    print(
        "475-year PGA over the code's, 5th, 50th and 95th percentile:",
        ratios.quantile([0.05, 0.5, 0.95]).round(2).tolist(),
    )
    horus = Warehouse(folder / "horus.duckdb")
    horus.load(SHARED / "real/catalogues/horus_1960_2019.csv.gz", name="horus")
    for method in ("gardner-knopoff", "reasenberg", "zaliapin"):
        seconds, _ = quakehouse(
            "decluster", "d", "--catalogue", "horus", "--min-magnitude", 2, "--method", method, "--db", horus.path
        )
        print(f"HORUS, {method}: {seconds:.0f} s. {horus.sql('select summary from studies').summary[0]}")
