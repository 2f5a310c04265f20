"""Areas as cells on the Earth. Cells nest in fours, so that one large cell can stand for its small ones from afar."""

from dataclasses import dataclass

import numpy as np
import shapely

from quakehouse.schema.units import KM_PER_DEGREE, Floats, Ints, points_km

_LEAST_CELLS_ACROSS = 10
_PROBES_ACROSS_CELL = 3
_N_LEVELS = 6  # the largest cells are 32 times as wide as the smallest


@dataclass(frozen=True, kw_only=True)
class Cells:
    """The cells of some areas or points, called parts. Each cell is followed by those within it."""

    points_km: Floats  # cells x 3: centroids, from the Earth's centre
    shares: Floats  # of its part's area
    sizes_km: Floats  # 0 for a cell that holds no others
    n_within: Ints
    starts: Ints  # part i has the cells from starts[i] up to starts[i + 1]
    # For each part, a sphere that holds all of its cells.
    centres_km: Floats
    radii_km: Floats

    @classmethod
    def of_points(cls, positions: Floats) -> "Cells":
        """A part for each row of longitude and latitude."""
        points, zeros = points_km(*positions.T), np.zeros(len(positions))
        return cls(
            points_km=points,
            shares=zeros + 1,
            sizes_km=zeros,
            n_within=zeros.astype(np.int64),
            starts=np.arange(len(positions) + 1),
            centres_km=points,
            radii_km=zeros,
        )

    @classmethod
    def joined(cls, several: list["Cells"]) -> "Cells":
        if len(several) == 1:
            return several[0]
        arrays = {name: np.concatenate([getattr(one, name) for one in several]) for name in vars(several[0])}
        arrays["starts"] = np.cumsum(np.concatenate([[0], *(np.diff(one.starts) for one in several)]))
        return cls(**arrays)


def _nested(column: Ints, row: Ints, points: Floats, shares: Floats, size_km: float) -> Cells:
    """Adds the larger cells to the smallest. In the order of their interleaved bits, the cells within one are a run."""
    codes = np.zeros(len(column), np.int64)
    for bit in range(int(max(column.max(), row.max())).bit_length()):
        codes |= (column >> bit & 1) << 2 * bit | (row >> bit & 1) << 2 * bit + 1
    order = np.argsort(codes)
    codes, points, shares = codes[order], points[order], shares[order]

    by_level = []
    for level in reversed(range(_N_LEVELS)):
        firsts = np.flatnonzero(np.diff(codes >> 2 * level, prepend=-1))
        own_shares = np.add.reduceat(shares, firsts)
        centroids = np.add.reduceat(points * shares[:, None], firsts) / own_shares[:, None]
        sizes_km = np.full(len(firsts), size_km * 2**level if level else 0.0)
        by_level.append((firsts, np.append(firsts[1:], len(codes)), own_shares, centroids, sizes_km))
    firsts, ends, all_shares, centroids, sizes_km = map(np.concatenate, zip(*by_level, strict=True))
    order = np.argsort(firsts, kind="stable")
    centre = shares @ points
    return Cells(
        points_km=centroids[order],
        shares=all_shares[order],
        sizes_km=sizes_km[order],
        n_within=np.searchsorted(firsts[order], ends[order]) - np.arange(len(order)) - 1,
        starts=np.array([0, len(order)]),
        centres_km=centre[None],
        radii_km=np.linalg.norm(points - centre, axis=1).max(keepdims=True),
    )


def cells_of(shape: shapely.Geometry, size_km: float) -> Cells:
    """An area as one part, in cells of at most this size, or each point as a part.

    A finer grid of probes measures the cells on an area's edge.
    """
    if shape.area == 0:
        return Cells.of_points(shapely.get_coordinates(shape))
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
        return cells_of(shape.representative_point(), size_km)

    column, row = column[is_inside], row[is_inside]
    cell = row // _PROBES_ACROSS_CELL * n_columns + column // _PROBES_ACROSS_CELL
    n_probes = np.bincount(cell)
    occupied = np.flatnonzero(n_probes)
    longitude = west + step_east * (np.bincount(cell, column)[occupied] / n_probes[occupied] + 0.5)
    latitude = south + step_north * (np.bincount(cell, row)[occupied] / n_probes[occupied] + 0.5)
    areas = n_probes[occupied] * np.cos(np.radians(latitude))
    points = points_km(longitude, latitude)
    return _nested(
        occupied % n_columns, occupied // n_columns, points, areas / areas.sum(), cell_degrees * KM_PER_DEGREE
    )
