"""Sources as cells on the Earth, and as annual rates by mechanism, depth and magnitude."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from quakehouse.analytics.ground_motion.model import MECHANISMS
from quakehouse.schema.units import KM_PER_DEGREE, Floats, Ints, points_km

_MAGNITUDE_STEP = 0.1
_MOST_MAGNITUDES = 60
_SUBDIVISIONS = 3


@dataclass(frozen=True)
class Cells:
    """Source i has cells starts[i] to starts[i + 1]. Their shares of it sum to 1."""

    points_km: Floats
    shares: Floats
    starts: Ints
    centres_km: Floats
    radii_km: Floats


def _cut(shape: shapely.Geometry, size_km: float) -> tuple[Floats, Floats]:
    """Centroids and shares of area of the cells. A finer grid of points measures those on the edge."""
    if shape.area == 0:
        return points_km([shape.x], [shape.y]), np.ones(1)
    west, south, east, north = shape.bounds
    dy = min(size_km / KM_PER_DEGREE, np.sqrt(shape.area) / 10) / _SUBDIVISIONS
    dx = dy / np.cos(np.radians((south + north) / 2))
    column, row = np.meshgrid(
        np.arange(np.ceil((east - west) / dx), dtype=int), np.arange(np.ceil((north - south) / dy), dtype=int)
    )
    shapely.prepare(shape)
    inside = shapely.contains_xy(shape, west + (column + 0.5) * dx, south + (row + 0.5) * dy)
    if not inside.any():
        return _cut(shape.representative_point(), size_km)
    cell = (row // _SUBDIVISIONS * column.shape[1] + column // _SUBDIVISIONS)[inside]
    n = np.bincount(cell)
    x, y = (
        start + step * (np.bincount(cell, index[inside])[n > 0] / n[n > 0] + 0.5)
        for start, step, index in ((west, dx, column), (south, dy, row))
    )
    areas = n[n > 0] * np.cos(np.radians(y))
    return points_km(x, y), areas / areas.sum()


def cells_of(geometries: pd.Series, size_km: float) -> Cells:
    points, shares = zip(*(_cut(shape, size_km) for shape in shapely.from_wkt(geometries)), strict=True)
    centres = np.array([part.mean(axis=0) for part in points])
    radii = np.array(
        [np.linalg.norm(part - centre, axis=1).max() for part, centre in zip(points, centres, strict=True)]
    )
    return Cells(np.concatenate(points), np.concatenate(shares), np.cumsum([0, *map(len, shares)]), centres, radii)


def magnitude_rates(a: float, b: float, low: float, high: float) -> tuple[Floats, Floats]:
    """Centres and annual rates of the bins of a truncated Gutenberg-Richter law."""
    edges = np.append(low + _MAGNITUDE_STEP * np.arange(np.ceil((high - low) / _MAGNITUDE_STEP - 1e-6)), high)
    return (edges[:-1] + edges[1:]) / 2, -np.diff(10 ** (a - b * edges))


def rupture_rates(sources: pd.DataFrame, needs_depth: bool) -> tuple[pd.DataFrame, Floats]:
    """The distinct kinds of rupture, sorted by magnitude, and each source's annual rate of each kind."""
    rows = []
    for i, source in enumerate(sources.itertuples()):
        if np.isnan(source.a_value):
            magnitudes, rates = source.magnitudes, source.rates
        else:
            magnitudes, rates = magnitude_rates(
                source.a_value, source.b_value, source.min_magnitude, source.max_magnitude
            )
        depths = list(zip(source.depths_km, source.depth_weights, strict=True)) if needs_depth else [(0.0, 1.0)]
        rows += [
            (i, magnitude, mechanism, depth, rate * weight * getattr(source, f"p_{mechanism}"))
            for magnitude, rate in zip(magnitudes, rates, strict=True)
            for mechanism in MECHANISMS
            for depth, weight in depths
        ]
    table = pd.DataFrame(rows, columns=["source", "magnitude", "mechanism", "depth_km", "rate"]).round({"magnitude": 6})
    if table.magnitude.nunique() > _MOST_MAGNITUDES:
        table["magnitude"] = (table.magnitude * 20).round() / 20
    wide = (
        table[table.rate > 0].groupby(["magnitude", "mechanism", "depth_km", "source"]).rate.sum().unstack(fill_value=0)
    )
    return wide.index.to_frame(index=False), wide.reindex(columns=range(len(sources)), fill_value=0).to_numpy().T
