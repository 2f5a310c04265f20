"""The surface of a fault or a rupture as a mesh, and its four distances from sites."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from quakehouse.analytics.studies.compiled import compiled
from quakehouse.schema.units import EARTH_RADIUS_KM, Floats, points_km

_NO_AREA = 1e-9  # the squared sine of the angle between a cell's sides, as in the shadow of a vertical fault


def _divided(line: Floats, n_pieces: int) -> Floats:
    """The ends of that many equal pieces of a line through some points."""
    along_km = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))])
    wanted_km = np.linspace(0, along_km[-1], n_pieces + 1)
    return np.column_stack([np.interp(wanted_km, along_km, values) for values in line.T])


def _n_pieces(lines: list[Floats] | Floats, spacing_km: float) -> int:
    mean_km = np.mean([np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in lines])
    return max(round(mean_km / spacing_km), 1)


def _in_space(edge: Floats) -> Floats:
    """An edge's points from the Earth's centre. A long stretch gets more, so that it follows the Earth's curve."""
    longitudes = np.unwrap(edge[:, 0], period=360)
    given = np.column_stack([longitudes, edge[:, 1:]])
    stretches = [np.linspace(a, b, int(np.abs(b - a)[:2].max() * 10) + 1, endpoint=False) for a, b in pairwise(given)]
    return points_km(*np.vstack([*stretches, given[-1]]).T)


@compiled
def _to_side(p_p: float, p_a: float, p_b: float, a_a: float, a_b: float, b_b: float) -> float:
    """From the dot products of a point p and a cell's sides a and b: its squared distance to the nearer side along a."""
    nearest = np.inf
    for t in (-0.5, 0.5):
        s = min(max((p_a - t * a_b) / max(a_a, _NO_AREA), -0.5), 0.5)
        nearest = min(nearest, p_p - 2 * (s * p_a + t * p_b) + s * s * a_a + 2 * s * t * a_b + t * t * b_b)
    return nearest


@compiled
def to_cells(site_km: Floats, cells: Floats, out: Floats) -> None:
    """Fill `out`, which is rows x columns, with the site's squared distance to the nearest point of each cell."""
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            p_p = p_a = p_b = a_a = a_b = b_b = 0.0
            for axis in range(3):
                p = site_km[axis] - cells[row, column, 0, axis]
                a, b = cells[row, column, 1, axis], cells[row, column, 2, axis]
                p_p, p_a, p_b = p_p + p * p, p_a + p * a, p_b + p * b
                a_a, a_b, b_b = a_a + a * a, a_b + a * b, b_b + b * b
            determinant = a_a * b_b - a_b * a_b
            s, t = p_a * b_b - p_b * a_b, p_b * a_a - p_a * a_b
            if determinant > _NO_AREA * max(a_a, b_b) ** 2 and max(abs(s), abs(t)) <= determinant / 2:
                squared = p_p - (s * p_a + t * p_b) / determinant
            else:
                squared = min(_to_side(p_p, p_a, p_b, a_a, a_b, b_b), _to_side(p_p, p_b, p_a, b_b, a_b, a_a))
            out[row, column] = max(squared, 0.0)


def _cells(nodes_km: Floats) -> Floats:
    """rows x columns x 3 x 3: each cell as a parallelogram, by its centre and its sides along the strike and the dip."""
    top_left, top_right, bottom_left, bottom_right = (
        nodes_km[:-1, :-1],
        nodes_km[:-1, 1:],
        nodes_km[1:, :-1],
        nodes_km[1:, 1:],
    )
    centres = (top_left + top_right + bottom_left + bottom_right) / 4
    along = (top_right - top_left + bottom_right - bottom_left) / 2
    down = (bottom_left - top_left + bottom_right - top_right) / 2
    return np.stack([centres, along, down], axis=2)


@dataclass(frozen=True)
class Surface:
    """Its cells as `_cells` gives them, and their shadows on the ground. Rows go down the dip."""

    buried: Floats
    shadows: Floats

    @classmethod
    def between(cls, edges: list[Floats], spacing_km: float) -> "Surface":
        """Edges go from the top down, and each has rows of longitude, latitude and depth in km."""
        lines = [_in_space(np.asarray(edge)) for edge in edges]
        n_columns = _n_pieces(lines, spacing_km)
        down_dip = np.stack([_divided(line, n_columns) for line in lines], axis=1)
        n_rows = _n_pieces(down_dip, spacing_km)
        nodes_km = np.stack([_divided(line, n_rows) for line in down_dip], axis=1)
        on_ground_km = nodes_km * EARTH_RADIUS_KM / np.linalg.norm(nodes_km, axis=-1, keepdims=True)
        return cls(_cells(nodes_km), _cells(on_ground_km))

    @classmethod
    def joined(cls, pieces: list["Surface"]) -> "Surface":
        """Several that break together. All their cells stand in one row, with the one nearest to their centre in the middle."""
        if len(pieces) == 1:
            return pieces[0]
        buried = np.concatenate([piece.buried.reshape(-1, 3, 3) for piece in pieces])
        shadows = np.concatenate([piece.shadows.reshape(-1, 3, 3) for piece in pieces])
        outward = np.argsort(np.linalg.norm(buried[:, 0] - buried[:, 0].mean(axis=0), axis=1))
        order = np.roll(outward, (len(outward) - 1) // 2)
        return cls(buried[None, order], shadows[None, order])

    @property
    def areas_km2(self) -> Floats:
        return np.linalg.norm(np.cross(self.buried[:, :, 1], self.buried[:, :, 2]), axis=-1)

    @property
    def lengths_km(self) -> Floats:
        return np.linalg.norm(self.buried[:, :, 1], axis=-1)

    def cells_for(self, distance: str) -> Floats:
        """Those from which a type of distance is measured: rjb, rrup, repi or rhypo."""
        return self.shadows if distance in ("rjb", "repi") else self.buried

    def distances_km(self, distance: str, sites_km: Floats) -> Floats:
        """From sites, as `points_km` gives them, to a rupture of the whole surface. Its hypocentre is its middle."""
        cells = self.cells_for(distance)
        n_rows, n_columns = cells.shape[:2]
        if distance in ("repi", "rhypo"):
            return np.linalg.norm(sites_km - middles_km(cells, np.array([[0, n_rows, 0, n_columns]])), axis=1)
        squared, nearest = np.empty((n_rows, n_columns), np.float32), np.empty(len(sites_km))
        for site, site_km in enumerate(sites_km):
            to_cells(site_km, cells, squared)
            nearest[site] = squared.min()
        return np.sqrt(nearest)


def middles_km(cells: Floats, blocks: np.ndarray) -> Floats:
    """Of blocks of cells, each given by its first row, end row, first column and end column."""
    twice_row, twice_column = blocks[:, 0] + blocks[:, 1], blocks[:, 2] + blocks[:, 3]
    centres = cells[:, :, 0]
    return (centres[(twice_row - 1) // 2, (twice_column - 1) // 2] + centres[twice_row // 2, twice_column // 2]) / 2
