"""Distance nodes, each site's share of each source at each node, and the effect of a rupture's size."""

import numpy as np
from numba import njit

from quakehouse.analytics.hazard.sources import Cells
from quakehouse.schema.units import Floats, Ints

_KNEE_KM, _STEP = 5.0, 0.03  # nodes are even in ln(1 + r / knee)
_LOOK_UPS_PER_KM = 50
_AZIMUTHS = (np.arange(12) + 0.5) / 12 * np.pi / 2


def position(distance_km: Floats | float) -> Floats:
    """The fractional number of the node at a distance."""
    return np.log1p(np.asarray(distance_km) / _KNEE_KM) / _STEP


def at_position(positions: Floats) -> Floats:
    return _KNEE_KM * np.expm1(_STEP * positions)


def nodes_km(reach_km: float) -> Floats:
    return at_position(np.arange(int(position(reach_km)) + 2.0))


def overlaps(n_nodes: int, edges_km: Floats) -> Floats:
    """The share of each node's stretch of distance that lies in each bin."""
    low, high = (
        at_position(np.maximum(np.arange(n_nodes) - 0.5, 0))[:, None],
        at_position(np.arange(n_nodes) + 0.5)[:, None],
    )
    return np.diff(((edges_km - low) / (high - low)).clip(0, 1), axis=1)


@njit(cache=True, fastmath=True, nogil=True)
def _spread(
    sites: Floats, points: Floats, shares: Floats, starts: Ints, is_near: np.ndarray, positions: Floats, out: Floats
) -> None:
    for site in range(len(sites)):
        x, y, z = sites[site]
        for source in np.flatnonzero(is_near[site]):
            for cell in range(starts[source], starts[source + 1]):
                squared = (points[cell, 0] - x) ** 2 + (points[cell, 1] - y) ** 2 + (points[cell, 2] - z) ** 2
                index = int(np.sqrt(squared) * _LOOK_UPS_PER_KM + 0.5)
                if index < len(positions):
                    node = int(positions[index])
                    upper = positions[index] - node
                    out[site, source, node] += shares[cell] * (1 - upper)
                    out[site, source, node + 1] += shares[cell] * upper


def source_shares(sites_km: Floats, cells: Cells, nodes: Floats) -> Floats:
    """sites x sources x nodes of epicentral distance. A cell is split between the two nodes around it."""
    positions = position(np.arange(int(nodes[-1] * _LOOK_UPS_PER_KM)) / _LOOK_UPS_PER_KM)
    is_near = np.linalg.norm(sites_km[:, None] - cells.centres_km, axis=2) - cells.radii_km < nodes[-1]
    out = np.zeros((len(sites_km), len(cells.radii_km), len(nodes)))
    _spread(sites_km, cells.points_km, cells.shares, cells.starts, is_near, positions, out)
    return out


def to_joyner_boore(nodes: Floats, length_km: float, breadth_km: float) -> Floats:
    """Nodes of epicentral x nodes of Joyner-Boore distance, for a rupture centred on the epicentre with any strike."""
    along = (nodes[:, None] * np.cos(_AZIMUTHS) - length_km / 2).clip(0)
    across = (nodes[:, None] * np.sin(_AZIMUTHS) - breadth_km / 2).clip(0)
    positions = position(np.hypot(along, across))
    lower = positions.astype(int).clip(max=len(nodes) - 2)
    matrix = np.zeros((len(nodes), len(nodes)))
    rows = np.arange(len(nodes))[:, None]
    np.add.at(matrix, (rows, lower), 1 - (positions - lower))
    np.add.at(matrix, (rows, lower + 1), positions - lower)
    return matrix / len(_AZIMUTHS)
