"""The shapes of seismic sources, and what makes no sense in one."""

from typing import TYPE_CHECKING

import numpy as np

from quakehouse.schema.units import KM_PER_DEGREE, Floats

if TYPE_CHECKING:
    from shapely import Geometry

DEEPEST_KM = 700
Surface = list[Floats]  # its edges from the top down, each with rows of longitude, latitude and depth in km

_SHAPES = ("Polygon", "MultiPolygon", "Point", "MultiPoint", "LineString", "MultiLineString")


class BadSource(Exception):
    """Why a source cannot be read."""


def across_date_line(shape: "Geometry | None") -> "Geometry | None":
    """A shape that spans the date line gets longitudes beyond 180 in place of its negative ones."""
    import shapely

    if shape is None or shape.is_empty:
        return shape
    west, _, east, _ = shape.bounds
    if not (west >= -180 and east <= 180 and east - west > 180):
        return shape
    joined = shapely.transform(shape, lambda points: np.column_stack([points[:, 0] % 360, points[:, 1]]))
    is_cut_in_two = joined.geom_type == "MultiPolygon" and shapely.is_valid(joined.geoms).all()
    return shapely.union_all(joined.geoms) if is_cut_in_two else joined


def shape_fault(shape: "Geometry | None") -> str | None:
    import shapely

    if shape is None or shape.is_empty:
        return "its geometry is missing or broken"
    if shape.geom_type not in _SHAPES:
        return f"it is a {shape.geom_type}, and no area, point or fault"
    if not shape.is_valid:
        return f"its outline crosses itself or is degenerate ({shapely.is_valid_reason(shape)})"
    west, south, east, north = shape.bounds
    is_on_the_globe = -180 <= west <= 180 and east <= 360 and -90 <= south <= north <= 90
    if not is_on_the_globe or (east - west > 180 and shape.area):
        return "its coordinates are not longitudes and latitudes within half of the globe"
    return None


def _course_km(edge: Floats) -> Floats:
    """East and north, from the first point to the last."""
    east_deg = (edge[-1, 0] - edge[0, 0] + 180) % 360 - 180
    return KM_PER_DEGREE * np.array([east_deg * np.cos(np.radians(edge[[0, -1], 1].mean())), edge[-1, 1] - edge[0, 1]])


def below_trace(trace: Floats, dip_deg: float, upper_km: float, lower_km: float) -> Surface:
    """A simple fault. Its trace lies at the surface, and it dips to the right of the line from its first point to its last."""
    if not 0 < dip_deg <= 90:
        raise BadSource(f"its dip is {dip_deg:g}, outside 0 to 90")
    east_km, north_km = _course_km(trace)
    if not (east_km or north_km):
        raise BadSource("its trace ends where it starts")
    rightward = np.array([north_km, -east_km]) / np.hypot(east_km, north_km)
    km_per_degree = KM_PER_DEGREE * np.column_stack([np.cos(np.radians(trace[:, 1])), np.ones(len(trace))])

    def edge(depth_km: float) -> Floats:
        shift_km = rightward * depth_km / np.tan(np.radians(dip_deg))
        return np.column_stack([trace + shift_km / km_per_degree, np.full(len(trace), depth_km)])

    return [edge(upper_km), edge(lower_km)]


def surface_fault(edges: Surface) -> str | None:
    if len(edges) < 2 or min(map(len, edges)) < 2:
        return "its surface needs a top and a bottom edge, of two or more points each"
    depths_km = np.concatenate(edges)[:, 2]
    if depths_km.min() < 0 or depths_km.max() > DEEPEST_KM or edges[0][:, 2].mean() >= edges[-1][:, 2].mean():
        return f"its top edge must lie above its bottom edge, within 0 to {DEEPEST_KM} km"
    if any(_course_km(edges[0]) @ _course_km(edge) <= 0 for edge in edges):
        return "its edges do not all run in one direction"
    return None
