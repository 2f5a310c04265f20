"""Array types, units and distances on the Earth, shared by readers and analyses."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

G_CM_S2 = 980.665
G_M_S2 = G_CM_S2 / 100
EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180


def distance_km(lon_1: ArrayLike, lat_1: ArrayLike, lon_2: ArrayLike, lat_2: ArrayLike) -> Floats:
    """Great-circle distance between points in degrees, by the haversine formula. Broadcasts."""
    x1, y1, x2, y2 = (np.radians(np.asarray(v, dtype=float)) for v in (lon_1, lat_1, lon_2, lat_2))
    h = np.sin((y2 - y1) / 2) ** 2 + np.cos(y1) * np.cos(y2) * np.sin((x2 - x1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(h, 0, 1)))


def points_km(longitude: ArrayLike, latitude: ArrayLike, depth_km: ArrayLike = 0.0) -> Floats:
    """Earth-centred x, y, z on the last axis. Straight lines between them are 0.004% short at 200 km."""
    x, y = np.radians(np.asarray(longitude, dtype=float)), np.radians(np.asarray(latitude, dtype=float))
    radius = EARTH_RADIUS_KM - np.asarray(depth_km, dtype=float)
    return np.stack([radius * np.cos(y) * np.cos(x), radius * np.cos(y) * np.sin(x), radius * np.sin(y)], axis=-1)


def metres_per_degree(latitude: ArrayLike) -> Floats:
    """East and north on the last axis, for a flat map of a small area."""
    east = np.cos(np.radians(np.asarray(latitude, dtype=float)))
    return 1000 * KM_PER_DEGREE * np.stack([east, np.ones_like(east)], axis=-1)


def known_distance_km(*degrees: float | None) -> float | None:
    """As `distance_km` for two points, or None if a coordinate is unknown."""
    known = [value for value in degrees if value is not None]
    return float(distance_km(*known)) if len(known) == len(degrees) else None
