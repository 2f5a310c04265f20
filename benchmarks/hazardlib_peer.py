"""Hazard curves by OpenQuake's hazardlib. hazard.py runs this in OpenQuake's own environment: JSON in, JSON out."""

import copy
import json
import sys
import time

import numpy as np
from openquake.hazardlib import geo, mfd, nrml, pmf, scalerel, site, source, sourceconverter, tom, valid
from openquake.hazardlib.calc.filters import IntegrationDistance, SourceFilter
from openquake.hazardlib.calc.hazard_curve import calc_hazard_curves

REGION = "Active Shallow Crust"
ITA18 = "LanzanoEtAl2019_RJB_OMO"
# As Quakehouse's defaults.
VS30_M_S = 800.0
MAX_DISTANCE_KM = "200"
TRUNCATION_SIGMAS = 3.0
# The branches of the logic tree.
MAXIMUM_CHANGES = (-0.2, 0, 0.2)
TREE_MODELS = {
    REGION: ("BooreAtkinson2008", ITA18),
    "Subduction Interface": ("AbrahamsonEtAl2015SInter",),
    "Subduction IntraSlab": ("AbrahamsonEtAl2015SSlab",),
}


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


def hazard_curves(sources, places, levels_by_measure, model=ITA18):
    sites = site.SiteCollection([site.Site(geo.Point(*place), VS30_M_S, backarc=False) for place in places])
    within_reach = SourceFilter(sites, IntegrationDistance.new(MAX_DISTANCE_KM))
    models = {sources[0].tectonic_region_type: valid.gsim(model)}
    return calc_hazard_curves(sources, within_reach, levels_by_measure, models, TRUNCATION_SIGMAS)


def areas(features, places, periods_s, levels_g, cell_km):
    """Its seconds, and the annual rates of PGA as sites x levels."""
    sources = [area_source(feature, cell_km) for feature in features]
    levels_by_measure = {f"SA({period})" if period else "PGA": levels_g for period in periods_s}
    hazard_curves(sources[6:7], places[:2], levels_by_measure)  # a source near those sites, to compile the code
    start = time.perf_counter()
    chances = hazard_curves(sources, places, levels_by_measure)
    return {"seconds": time.perf_counter() - start, "pga_rates": (-np.log1p(-chances["PGA"])).tolist()}


def logic_tree(files, places, periods_s, levels_g):
    """Its seconds for the 12 paths. In its favour, each source is computed once for each model and change of Mmax."""
    converter = sourceconverter.SourceConverter(
        investigation_time=1.0,
        rupture_mesh_spacing=1.0,
        complex_fault_mesh_spacing=4.0,
        width_of_mfd_bin=0.1,
        area_source_discretization=4.0,
    )
    levels_by_measure = {f"SA({period})" if period else "PGA": levels_g for period in periods_s}
    groups = [list(group) for file in files for group in nrml.to_python(file, converter)]
    hazard_curves(groups[0], places[:2], levels_by_measure)  # to compile the code
    start = time.perf_counter()
    for group in groups:
        region = group[0].tectonic_region_type
        for change in MAXIMUM_CHANGES if region == REGION else [0]:
            sources = copy.deepcopy(group)
            for changed in sources:
                changed.mfd.modify("increment_max_mag", {"value": change})
            for model in TREE_MODELS[region]:
                hazard_curves(sources, places, levels_by_measure, model)
    return {"seconds": time.perf_counter() - start}


if __name__ == "__main__":
    request = json.load(sys.stdin)
    print(json.dumps(logic_tree(**request) if "files" in request else areas(**request)))
