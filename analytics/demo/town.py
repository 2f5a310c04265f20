"""A synthetic town: an old core of masonry, with newer frames around it."""

from typing import Any

import numpy as np
import pandas as pd

from quakehouse.schema.units import Floats, metres_per_degree

CENTRE = (12.8, 43.1)
_PLOT_M = 32.0


def _degrees(metres: Floats) -> Floats:
    return (CENTRE + metres / metres_per_degree(CENTRE[1])).round(7)


def _building(number: int, middle_m: Floats, outward: float, random: np.random.Generator) -> dict[str, Any]:
    year = int(np.clip(1820 + 210 * outward + random.normal(0, 25), 1800, 2020))
    material = "masonry" if year < 1945 else random.choice(["concrete", "steel"], p=[0.85, 0.15])
    storeys = int(random.integers(2, 5 if material == "masonry" else 8))
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * random.uniform(5, 12, 2)
    properties = {
        "building_id": f"SYN-B{number:03d}",
        "storeys": storeys,
        "height_m": round(storeys * random.uniform(3, 3.6), 1),
        "sector": random.choice(["housing", "business", "education", "public"], p=[0.7, 0.18, 0.06, 0.06]),
        "material": material if random.random() < 0.9 else None,
        "year_built": year if random.random() < 0.9 else None,
        "is_synthetic": True,
    }
    footprint = {"type": "Polygon", "coordinates": [_degrees(middle_m + corners).tolist()]}
    return {"type": "Feature", "properties": properties, "geometry": footprint}


def town(side: int = 12, seed: int = 4) -> dict[str, Any]:
    """side x side buildings, as GeoJSON."""
    random, line = np.random.default_rng(seed), (np.arange(side) - (side - 1) / 2) * _PLOT_M
    middles = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    outward = np.hypot(*middles.T) / (side / 2 * _PLOT_M * 1.2)
    features = [_building(i + 1, middle, outward[i], random) for i, middle in enumerate(middles)]
    return {"type": "FeatureCollection", "features": features}


def vs30_grid() -> pd.DataFrame:
    """From 300 m/s in the west to 700 in the east."""
    line = np.linspace(-200, 200, 5)
    metres = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    points = pd.DataFrame(_degrees(metres), columns=["longitude", "latitude"])
    return points.assign(site=[f"SYN-V{i + 1}" for i in points.index], vs30_m_s=500 + metres[:, 0], is_synthetic=True)
