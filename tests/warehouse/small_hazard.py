"""Files for the smallest hazard study: point sources, and one site."""

import json

from conftest import value

AT_SITE = {"box": (13, 43, 13, 43), "periods": 0, "ims": "sa", "disaggregate": (), "rupture": "point"}


def point_sources(*longitudes, a_value=3.0, ids=None):
    features = [
        {
            "type": "Feature",
            "properties": {
                "source_id": ids[number] if ids else f"at {longitude}",
                "a_value": a_value,
                "b_value": 1,
                "min_magnitude": 4.5,
                "max_magnitude": 7,
            },
            "geometry": {"type": "Point", "coordinates": [longitude, 43]},
        }
        for number, longitude in enumerate(longitudes)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def flat_model(median_g=0.1, **more):
    """A table whose motion is the same at every magnitude and distance."""
    header = ",".join(["period_s,magnitude,distance_km,median_g,sigma_ln", *more])
    cells = [[0, magnitude, km, median_g, 0.5, *more.values()] for magnitude in (3, 9) for km in (0, 1000)]
    return "\n".join([header, *(",".join(map(str, cell)) for cell in cells)])


def pga(warehouse, study):
    query = "select sa_g from uniform_hazard_spectra where study = ? and period_s = 0 and return_period_yr = 475"
    return value(warehouse, query, study)
