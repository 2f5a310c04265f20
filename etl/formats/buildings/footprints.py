"""Footprints: from the file's coordinates to degrees, and from their shape to a rectangle."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from quakehouse.etl.formats.common.features import needs_gis
from quakehouse.etl.tables import Table
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import Floats, metres_per_degree

_WGS84 = ("4326", "crs84")


def in_degrees(table: Table, shapes: Any, crs: str | None) -> Any:
    """The shapes in longitude and latitude. `crs` overrides what the file declares."""
    crs = table.options.crs or crs
    if crs and crs.lower().rpartition(":")[2] not in _WGS84:
        with needs_gis(table.file):
            import pyproj
        try:
            project = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
        except pyproj.exceptions.ProjError:
            raise InputFileError(
                f'{table.file}: the system "{crs[:60]}" is unknown. Give `crs`, such as EPSG:32632.'
            ) from None
        if pyproj.CRS(crs).is_projected and (np.abs(shapely.get_coordinates(shapes)) <= 180).all():
            raise InputFileError(
                f"{table.file}: the system is projected, but the coordinates look like degrees. Give `crs` EPSG:4326."
            )
        shapes = shapely.transform(shapes, project, interleaved=False)
    bounds = shapely.bounds(shapes)
    is_beyond = (np.abs(bounds) > [180, 90, 180, 90]).any(axis=1)
    if is_beyond.sum() > 0.5 * (~np.isnan(bounds[:, 0])).sum():
        x, y = bounds[is_beyond][0, :2]
        raise table.stop(
            int(is_beyond.argmax()),
            f"({x:.8g}, {y:.8g}) is not longitude and latitude. Declare the coordinate system, such as `crs` EPSG:32632.",
        )
    table.reject(is_beyond, "its position is not a longitude and latitude")
    return shapes


def rectangles(points: Any, length_x_m: Floats, length_y_m: Floats) -> Any:
    """Footprints for buildings that are given as points."""
    middles = shapely.get_coordinates(points)
    half = np.column_stack([length_x_m, length_y_m]) / 2 / metres_per_degree(middles[:, 1])
    return shapely.box(*(middles - half).T, *(middles + half).T)


def measured(shapes: Any) -> pd.DataFrame:
    """Centre, area and perimeter, and the sides of a rectangle with that area and the largest part's proportions."""
    middles = shapely.get_coordinates(shapely.centroid(shapes))
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    local = shapely.set_coordinates(shapes.copy(), (points - middles[owner]) * metres_per_degree(middles[:, 1])[owner])
    parts, whole = shapely.get_parts(local, return_index=True)
    largest = parts[pd.Series(shapely.area(parts)).groupby(whole).idxmax().to_numpy(dtype=int)]
    rings = shapely.get_exterior_ring(shapely.oriented_envelope(largest))
    a, b, c = (shapely.get_point(rings, i) for i in range(3))
    first, second, area = shapely.distance(a, b), shapely.distance(b, c), shapely.area(local)
    is_first_x = np.abs(shapely.get_x(b) - shapely.get_x(a)) >= np.abs(shapely.get_y(b) - shapely.get_y(a))
    aspect = np.where(is_first_x, first / second, second / first)
    return pd.DataFrame(middles, columns=["longitude", "latitude"]).assign(
        footprint=shapely.to_wkt(shapes, rounding_precision=8),
        area_m2=area,
        length_x_m=np.sqrt(area * aspect),
        length_y_m=np.sqrt(area / aspect),
        perimeter_m=shapely.length(local),
    )
