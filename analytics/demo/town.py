"""A synthetic town: an old core of masonry, with newer frames around it."""

from typing import Any

import numpy as np
import pandas as pd

from quakehouse.schema.units import Floats, metres_per_degree

CENTRE = (12.8, 43.1)
_PLOT_M = 32.0
_UNIT_RING = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
_FIRST_FRAME_YEAR = 1945
_SHARE_KNOWN = 0.9  # of the materials, and of the years
_SECTOR_SHARES = {"housing": 0.7, "business": 0.18, "education": 0.06, "public": 0.06}


def _degrees(from_centre_m: Floats) -> Floats:
    return (CENTRE + from_centre_m / metres_per_degree(CENTRE[1])).round(7)


def _square_grid(line_m: Floats) -> Floats:
    """East and north of every crossing, row by row."""
    return np.stack(np.meshgrid(line_m, line_m), axis=-1).reshape(-1, 2)


def _building(number: int, middle_m: Floats, outward: float, random: np.random.Generator) -> dict[str, Any]:
    """A GeoJSON feature. `outward` runs from 0 at the town's centre to about 1 at its corners."""
    year = int(np.clip(1820 + 210 * outward + random.normal(0, 25), 1800, 2020))
    if year < _FIRST_FRAME_YEAR:
        material, most_storeys = "masonry", 4
    else:
        material, most_storeys = random.choice(["concrete", "steel"], p=[0.85, 0.15]), 7
    storeys = int(random.integers(2, most_storeys + 1))
    half_sides_m = random.uniform(5, 12, 2)
    properties = {
        "building_id": f"SYN-B{number:03d}",
        "storeys": storeys,
        "height_m": round(storeys * random.uniform(3, 3.6), 1),
        "sector": random.choice(list(_SECTOR_SHARES), p=list(_SECTOR_SHARES.values())),
        "material": material if random.random() < _SHARE_KNOWN else None,
        "year_built": year if random.random() < _SHARE_KNOWN else None,
        "is_synthetic": True,
    }
    ring = _degrees(middle_m + _UNIT_RING * half_sides_m)
    footprint = {"type": "Polygon", "coordinates": [ring.tolist()]}
    return {"type": "Feature", "properties": properties, "geometry": footprint}


def town(side: int = 12, seed: int = 4) -> dict[str, Any]:
    """side x side buildings, as GeoJSON."""
    random = np.random.default_rng(seed)
    middles_m = _square_grid((np.arange(side) - (side - 1) / 2) * _PLOT_M)
    outskirts_m = side / 2 * _PLOT_M * 1.2
    features = [
        _building(number, middle_m, np.hypot(*middle_m) / outskirts_m, random)
        for number, middle_m in enumerate(middles_m, 1)
    ]
    return {"type": "FeatureCollection", "features": features}


def vs30_grid() -> pd.DataFrame:
    """A list of sites over the town, from 300 m/s in the west to 700 in the east."""
    from_centre_m = _square_grid(np.linspace(-200, 200, 5))
    east_m = from_centre_m[:, 0]
    points = pd.DataFrame(_degrees(from_centre_m), columns=["longitude", "latitude"])
    return points.assign(site=[f"SYN-V{row + 1}" for row in points.index], vs30_m_s=500 + east_m, is_synthetic=True)
