"""Distance nodes, each site's share of each source at each node, and the effect of a rupture's size.

The hazard is evaluated at a fixed row of distances, the nodes, which are evenly spaced in ln(1 + r / 5 km).
A position is a fractional node number. Whatever lies between two nodes is shared between them.
"""

import numpy as np

from quakehouse.analytics.hazard.sources import Cells
from quakehouse.analytics.studies.compiled import compiled_with
from quakehouse.schema.units import Bools, Floats, Ints

_KNEE_KM = 5.0
_LN_STEP = 0.03
_LOOK_UPS_PER_KM = 50  # a table of positions is quicker than a logarithm for each cell
_N_AZIMUTHS = 12
_AZIMUTHS = (np.arange(_N_AZIMUTHS) + 0.5) / _N_AZIMUTHS * np.pi / 2  # from the strike; the other quadrants mirror it


def _position(distance_km: Floats | float) -> Floats:
    return np.log1p(np.asarray(distance_km) / _KNEE_KM) / _LN_STEP


def _distance_km(positions: Floats) -> Floats:
    return _KNEE_KM * np.expm1(_LN_STEP * positions)


def nodes_km(reach_km: float) -> Floats:
    """The nodes from zero to the first beyond the reach."""
    last = int(_position(reach_km)) + 1
    return _distance_km(np.arange(last + 1.0))


def overlaps(n_nodes: int, edges_km: Floats) -> Floats:
    """nodes x bins: the share of each node's stretch of distance that lies in each bin."""
    nodes = np.arange(n_nodes)[:, None]
    start_km = _distance_km(np.maximum(nodes - 0.5, 0))
    end_km = _distance_km(nodes + 0.5)
    share_before_edge = ((edges_km - start_km) / (end_km - start_km)).clip(0, 1)
    return np.diff(share_before_edge, axis=1)


@compiled_with(fastmath=True, nogil=True)
def _add_cells(
    sites_km: Floats, cells_km: Floats, shares: Floats, starts: Ints, is_near: Bools, positions: Floats, out: Floats
) -> None:
    """Add each cell's share to the two nodes of `out` around its distance from each site."""
    for site in range(len(sites_km)):
        x, y, z = sites_km[site]
        for source in np.flatnonzero(is_near[site]):
            for cell in range(starts[source], starts[source + 1]):
                squared = (cells_km[cell, 0] - x) ** 2 + (cells_km[cell, 1] - y) ** 2 + (cells_km[cell, 2] - z) ** 2
                look_up = int(np.sqrt(squared) * _LOOK_UPS_PER_KM + 0.5)
                if look_up < len(positions):
                    node = int(positions[look_up])
                    to_next = positions[look_up] - node
                    out[site, source, node] += shares[cell] * (1 - to_next)
                    out[site, source, node + 1] += shares[cell] * to_next


def source_shares(sites_km: Floats, cells: Cells, nodes: Floats) -> Floats:
    """sites x sources x nodes: the share of each source's epicentres at each distance from each site."""
    reach_km = nodes[-1]
    positions = _position(np.arange(int(reach_km * _LOOK_UPS_PER_KM)) / _LOOK_UPS_PER_KM)
    to_centres_km = np.linalg.norm(sites_km[:, None] - cells.centres_km, axis=2)
    is_near = to_centres_km - cells.radii_km < reach_km
    shares = np.zeros((*is_near.shape, len(nodes)))
    _add_cells(sites_km, cells.points_km, cells.shares, cells.starts, is_near, positions, shares)
    return shares


def to_joyner_boore(nodes: Floats, length_km: float, breadth_km: float) -> Floats:
    """nodes x nodes: the chance of each Joyner-Boore distance (across) at each epicentral distance (down).

    The rupture's surface projection is a rectangle, centred on the epicentre, and all strikes are equally likely.
    """
    beyond_end_km = (nodes[:, None] * np.cos(_AZIMUTHS) - length_km / 2).clip(0)
    beyond_side_km = (nodes[:, None] * np.sin(_AZIMUTHS) - breadth_km / 2).clip(0)
    positions = _position(np.hypot(beyond_end_km, beyond_side_km))
    lower = positions.astype(int).clip(max=len(nodes) - 2)
    to_next = positions - lower
    counts = np.zeros((len(nodes), len(nodes)))
    rows = np.arange(len(nodes))[:, None]
    np.add.at(counts, (rows, lower), 1 - to_next)
    np.add.at(counts, (rows, lower + 1), to_next)
    return counts / _N_AZIMUTHS
