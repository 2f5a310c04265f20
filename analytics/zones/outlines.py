"""The area that each zone's sites stand for."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from quakehouse.schema.units import Floats, Ints

_LONE_SITE_DEG = 0.05


def outlines(longitude: Floats, latitude: Floats, zones: Ints) -> dict[int, str]:
    """Well-known text by zone: the ground nearest to its sites, out to about one grid spacing from them."""
    scale = np.array([np.cos(np.radians(latitude.mean())), 1])
    points, first = np.unique((np.column_stack([longitude, latitude]) * scale).round(7), axis=0, return_index=True)
    spacing = (
        np.median(KDTree(points).query(points, min(len(points), 4))[0][:, -1]) if len(points) > 1 else _LONE_SITE_DEG
    )
    reach = shapely.union_all(shapely.buffer(shapely.points(points), 0.75 * spacing, cap_style="square"))
    cells = np.array([reach])
    if len(points) > 1:
        cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points), extend_to=reach, ordered=True))
    areas = {
        int(zone): shapely.union_all(shapely.make_valid(cells[zones[first] == zone]), grid_size=1e-6)
        .intersection(reach)
        .buffer(0)
        for zone in np.unique(zones)
    }
    return {
        zone: shapely.to_wkt(shapely.transform(area.simplify(1e-4), lambda xy: xy / scale), 5)
        for zone, area in areas.items()
    }
