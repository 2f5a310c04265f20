"""Areas as cells on the Earth. Cells nest in fours, so that one large cell can stand for its small ones from afar."""

from dataclasses import dataclass

import numpy as np
import shapely

from quakehouse.schema.units import KM_PER_DEGREE, Bools, Floats, Ints, points_km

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


def _are_inside(rings: list[Floats], n_rows: int, n_columns: int) -> Bools:
    """For the points of a grid of whole numbers: whether an odd number of the rings' sides cross their row before them."""
    (x_1, y_1), (x_2, y_2) = (np.concatenate([ring[ends] for ring in rings]).T for ends in (slice(-1), slice(1, None)))
    first_rows, end_rows = np.ceil(np.sort([y_1, y_2], axis=0)).astype(int).clip(0, n_rows)
    sides = np.repeat(np.arange(len(x_1)), end_rows - first_rows)
    rows = first_rows[sides] + np.arange(len(sides)) - np.searchsorted(sides, sides)
    crossings = x_1[sides] + (rows - y_1[sides]) / (y_2 - y_1)[sides] * (x_2 - x_1)[sides]
    flips = np.zeros((n_rows, n_columns + 1), bool)
    np.logical_xor.at(flips, (rows, np.ceil(crossings).astype(int).clip(0, n_columns)), True)
    return np.logical_xor.accumulate(flips[:, :-1], axis=1)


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
    n_columns = int(np.ceil((east - west) / step_east / _PROBES_ACROSS_CELL))
    n_rows = int(np.ceil((north - south) / step_north / _PROBES_ACROSS_CELL))
    rings = shapely.get_rings(shapely.get_parts(shape))
    in_probes = [(shapely.get_coordinates(ring) - (west, south)) / (step_east, step_north) - 0.5 for ring in rings]
    is_inside = _are_inside(in_probes, n_rows * _PROBES_ACROSS_CELL, n_columns * _PROBES_ACROSS_CELL)
    if not is_inside.any():  # a sliver
        return cells_of(shape.representative_point(), size_km)

    # Each probe of a cell, as a plane of rows x columns, and its place within the cell.
    down, right = np.mgrid[:_PROBES_ACROSS_CELL, :_PROBES_ACROSS_CELL].reshape(2, -1)
    probes = np.array(
        [is_inside[i::_PROBES_ACROSS_CELL, j::_PROBES_ACROSS_CELL] for i, j in zip(down, right, strict=True)]
    )
    row, column = np.nonzero(probes.any(axis=0))
    n_probes, summed_down, summed_right = np.array([np.ones(len(down)), down, right]) @ probes[:, row, column]
    longitude = west + step_east * (column * _PROBES_ACROSS_CELL + summed_right / n_probes + 0.5)
    latitude = south + step_north * (row * _PROBES_ACROSS_CELL + summed_down / n_probes + 0.5)
    areas = n_probes * np.cos(np.radians(latitude))
    return _nested(column, row, points_km(longitude, latitude), areas / areas.sum(), cell_degrees * KM_PER_DEGREE)
