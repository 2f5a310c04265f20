"""Sources as cells on the Earth, and as annual rates by mechanism, depth and magnitude."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from quakehouse.analytics.ground_motion.model import MECHANISMS
from quakehouse.schema.units import KM_PER_DEGREE, Floats, Ints, points_km

_MAGNITUDE_STEP = 0.1
_MOST_EXACT_MAGNITUDES = 60
_ROUNDED_STEPS_PER_MAGNITUDE = 20
_LEAST_CELLS_ACROSS = 10
_PROBES_ACROSS_CELL = 3
_KIND = ["magnitude", "mechanism", "depth_km"]


@dataclass(frozen=True, kw_only=True)
class Cells:
    """The cells of all sources. Source i has those from starts[i] up to starts[i + 1]."""

    points_km: Floats  # cells x 3, from the Earth's centre
    shares: Floats  # of its source's area, for each cell
    starts: Ints
    # For each source, a sphere that holds all of its cells.
    centres_km: Floats
    radii_km: Floats


def _cut(shape: shapely.Geometry, size_km: float) -> tuple[Floats, Floats]:
    """Centroids and shares of area of a source's cells. A finer grid of probes measures those on the edge."""
    if shape.area == 0:
        return points_km([shape.x], [shape.y]), np.ones(1)
    west, south, east, north = shape.bounds
    cell_degrees = min(size_km / KM_PER_DEGREE, np.sqrt(shape.area) / _LEAST_CELLS_ACROSS)
    step_north = cell_degrees / _PROBES_ACROSS_CELL
    step_east = step_north / np.cos(np.radians((south + north) / 2))
    n_columns = int(np.ceil((east - west) / step_east))
    n_rows = int(np.ceil((north - south) / step_north))
    column, row = np.meshgrid(np.arange(n_columns), np.arange(n_rows))
    shapely.prepare(shape)
    is_inside = shapely.contains_xy(shape, west + (column + 0.5) * step_east, south + (row + 0.5) * step_north)
    if not is_inside.any():  # a sliver
        return _cut(shape.representative_point(), size_km)

    column, row = column[is_inside], row[is_inside]
    cell = row // _PROBES_ACROSS_CELL * n_columns + column // _PROBES_ACROSS_CELL
    is_occupied = np.bincount(cell) > 0
    n_probes = np.bincount(cell)[is_occupied]
    longitude = west + step_east * (np.bincount(cell, column)[is_occupied] / n_probes + 0.5)
    latitude = south + step_north * (np.bincount(cell, row)[is_occupied] / n_probes + 0.5)
    areas = n_probes * np.cos(np.radians(latitude))
    return points_km(longitude, latitude), areas / areas.sum()


def cells_of(geometries: pd.Series, size_km: float) -> Cells:
    """Cut the sources, given as WKT, into cells of at most this size. A point is one cell."""
    points, shares, centres, radii = [], [], [], []
    for shape in shapely.from_wkt(geometries):
        own_points, own_shares = _cut(shape, size_km)
        centre = own_points.mean(axis=0)
        points.append(own_points)
        shares.append(own_shares)
        centres.append(centre)
        radii.append(np.linalg.norm(own_points - centre, axis=1).max())
    return Cells(
        points_km=np.concatenate(points),
        shares=np.concatenate(shares),
        starts=np.cumsum([0, *map(len, shares)]),
        centres_km=np.array(centres),
        radii_km=np.array(radii),
    )


def magnitude_rates(a: float, b: float, low: float, high: float) -> tuple[Floats, Floats]:
    """Centres and annual rates of the bins of a truncated Gutenberg-Richter law. The last bin may be narrower."""
    n_bins = np.ceil((high - low) / _MAGNITUDE_STEP - 1e-6)
    edges = np.append(low + _MAGNITUDE_STEP * np.arange(n_bins), high)
    centres = (edges[:-1] + edges[1:]) / 2
    return centres, -np.diff(10 ** (a - b * edges))


@dataclass(frozen=True, kw_only=True)
class RuptureRates:
    """A kind of rupture is a magnitude, a mechanism and a depth. Sources share the kinds."""

    kinds: pd.DataFrame  # magnitude, mechanism and depth_km, sorted in that order
    annual_rates: Floats  # sources x kinds
    magnitude_shifts: Floats  # for each source, how far rounding has moved its mean magnitude


def _ruptures(sources: pd.DataFrame, needs_depth: bool) -> Iterator[tuple[int, float, str, float, float]]:
    """The source's number, the kind and the annual rate of every rupture."""
    for number, source in enumerate(sources.itertuples()):
        if np.isnan(source.a_value):
            magnitudes, rates = source.magnitudes, source.rates
        else:
            magnitudes, rates = magnitude_rates(
                source.a_value, source.b_value, source.min_magnitude, source.max_magnitude
            )
        depths = list(zip(source.depths_km, source.depth_weights, strict=True)) if needs_depth else [(0.0, 1.0)]
        for magnitude, rate in zip(magnitudes, rates, strict=True):
            for mechanism in MECHANISMS:
                mechanism_weight = getattr(source, f"p_{mechanism}")
                for depth_km, depth_weight in depths:
                    yield number, magnitude, mechanism, depth_km, rate * depth_weight * mechanism_weight


def rupture_rates(sources: pd.DataFrame, needs_depth: bool) -> RuptureRates:
    """Each source's annual rate of each kind of rupture.

    Work grows with the number of kinds. So depths are merged unless they are needed, and many distinct
    magnitudes are rounded to 0.05.
    """
    ruptures = pd.DataFrame(_ruptures(sources, needs_depth), columns=["source", *_KIND, "rate"])
    exact = rounded = ruptures.magnitude.round(6)
    if exact.nunique() > _MOST_EXACT_MAGNITUDES:
        rounded = (exact * _ROUNDED_STEPS_PER_MAGNITUDE).round() / _ROUNDED_STEPS_PER_MAGNITUDE
    ruptures = ruptures.assign(magnitude=rounded, weighted_shift=(rounded - exact) * ruptures.rate)
    ruptures = ruptures[ruptures.rate > 0]
    numbers = range(len(sources))
    by_kind = ruptures.groupby([*_KIND, "source"]).rate.sum().unstack(fill_value=0)
    by_source = ruptures.groupby("source")[["weighted_shift", "rate"]].sum()
    return RuptureRates(
        kinds=by_kind.index.to_frame(index=False),
        annual_rates=by_kind.reindex(columns=numbers, fill_value=0).to_numpy().T,
        magnitude_shifts=(by_source.weighted_shift / by_source.rate).reindex(numbers, fill_value=0).to_numpy(),
    )
