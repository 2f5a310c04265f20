"""The area that each zone's sites stand for.

The work is done on a flat map in degrees of latitude, on which longitudes are shrunk to the same scale.
"""

import numpy as np
import shapely
from scipy.spatial import KDTree

from quakehouse.schema.units import Floats, Ints

_LONE_SITE_SPACING_DEG = 0.05
_REACH_IN_SPACINGS = 0.75
_SNAP_DEG = 1e-6  # closes the slivers between neighbouring cells
_SIMPLIFY_DEG = 1e-4
_POINT_DECIMALS = 7  # sites that agree this far are one point
_TEXT_DECIMALS = 5


def _spacing(points: Floats) -> float:
    """The typical distance to a point's third neighbour, which on an oblong grid is the longer step."""
    if len(points) == 1:
        return _LONE_SITE_SPACING_DEG
    distances, _ = KDTree(points).query(points, min(len(points), 4))  # the first is the point itself
    return np.median(distances[:, -1])


def _cells(points: Floats, covered: shapely.Geometry) -> np.ndarray:
    """For each point, the ground that is nearer to it than to any other."""
    if len(points) == 1:
        return np.array([covered])
    return shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points), extend_to=covered, ordered=True))


def outlines(longitude: Floats, latitude: Floats, zones: Ints) -> dict[int, str]:
    """Well-known text by zone: the ground nearest to its sites, out to about one grid spacing from them."""
    scale = np.array([np.cos(np.radians(latitude.mean())), 1])
    on_map = (np.column_stack([longitude, latitude]) * scale).round(_POINT_DECIMALS)
    points, first_sites = np.unique(on_map, axis=0, return_index=True)
    squares = shapely.buffer(shapely.points(points), _REACH_IN_SPACINGS * _spacing(points), cap_style="square")
    covered = shapely.union_all(squares)
    cells = _cells(points, covered)

    texts = {}
    for zone in np.unique(zones):
        own_cells = shapely.make_valid(cells[zones[first_sites] == zone])
        clipped = shapely.union_all(own_cells, grid_size=_SNAP_DEG).intersection(covered)
        area = clipped.buffer(0).simplify(_SIMPLIFY_DEG)  # the buffer drops stray lines and points
        in_degrees = shapely.transform(area, lambda xy: xy / scale)
        texts[int(zone)] = shapely.to_wkt(in_degrees, _TEXT_DECIMALS)
    return texts
