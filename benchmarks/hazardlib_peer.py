"""Hazard curves by OpenQuake's hazardlib. hazard.py runs this in OpenQuake's own environment: JSON in, JSON out."""

import json
import sys
import time

import numpy as np
from openquake.hazardlib import geo, mfd, pmf, scalerel, site, source, tom, valid
from openquake.hazardlib.calc.filters import IntegrationDistance, SourceFilter
from openquake.hazardlib.calc.hazard_curve import calc_hazard_curves

REGION = "Active Shallow Crust"
ITA18 = "LanzanoEtAl2019_RJB_OMO"
# As Quakehouse's defaults.
VS30_M_S = 800.0
MAX_DISTANCE_KM = "200"
TRUNCATION_SIGMAS = 3.0


def area_source(feature, cell_km):
    given = feature["properties"]
    corners = feature["geometry"]["coordinates"][0][:-1]
    magnitudes = mfd.TruncatedGRMFD(
        min_mag=given["min_magnitude"],
        max_mag=given["max_magnitude"],
        bin_width=0.1,
        a_val=given["a_value"],
        b_val=given["b_value"],
    )
    return source.AreaSource(
        source_id=given["source_id"],
        name="",
        tectonic_region_type=REGION,
        mfd=magnitudes,
        rupture_mesh_spacing=2.0,
        magnitude_scaling_relationship=scalerel.PointMSR(),
        rupture_aspect_ratio=1.0,
        temporal_occurrence_model=tom.PoissonTOM(1.0),
        upper_seismogenic_depth=0.0,
        lower_seismogenic_depth=30.0,
        nodal_plane_distribution=pmf.PMF([(1.0, geo.NodalPlane(strike=0, dip=45, rake=90))]),
        hypocenter_distribution=pmf.PMF([(1.0, 10.0)]),
        polygon=geo.Polygon([geo.Point(*corner) for corner in corners]),
        area_discretization=cell_km,
    )


def hazard_curves(sources, places, levels_by_measure):
    sites = site.SiteCollection([site.Site(geo.Point(*place), VS30_M_S) for place in places])
    within_reach = SourceFilter(sites, IntegrationDistance.new(MAX_DISTANCE_KM))
    return calc_hazard_curves(sources, within_reach, levels_by_measure, {REGION: valid.gsim(ITA18)}, TRUNCATION_SIGMAS)


def run(features, places, periods_s, levels_g, cell_km):
    """Its seconds, and the annual rates of PGA as sites x levels."""
    sources = [area_source(feature, cell_km) for feature in features]
    levels_by_measure = {f"SA({period})" if period else "PGA": levels_g for period in periods_s}
    hazard_curves(sources[6:7], places[:2], levels_by_measure)  # a source near those sites, to compile the code
    start = time.perf_counter()
    chances = hazard_curves(sources, places, levels_by_measure)
    return {"seconds": time.perf_counter() - start, "pga_rates": (-np.log1p(-chances["PGA"])).tolist()}


if __name__ == "__main__":
    print(json.dumps(run(**json.load(sys.stdin))))
