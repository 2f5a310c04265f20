"""ag, F0 and Tc* at a site, from the grid of the Italian building code (D.M. 14/01/2008, Annex A)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from quakehouse.schema.errors import ParameterError
from quakehouse.schema.messages import some
from quakehouse.schema.units import distance_km

_NODES_PER_ROW = 222  # node i has the neighbours i + 1, i + 222 and i + 223
_ON_NODE_KM = 0.01
_CELL_DIAGONAL_KM = 8.0
_VALUES = ["ag_g", "f0", "tc_s"]


class Seismicity(NamedTuple):
    ag_g: float
    f0: float
    tc_star_s: float
    nodes: list[str]


def _cell(nodes: pd.DataFrame, place: shapely.Point) -> list[str]:
    """The nodes of the cell around the place: four, or three at the grid's edge. There are none outside it."""
    by_number = {int(site): site for site in nodes.index if site.isdecimal()}
    for n_corners in (4, 3):
        for first in sorted({number - back for number in by_number for back in (0, 1, _NODES_PER_ROW)}):
            corners = [first, first + 1, first + _NODES_PER_ROW + 1, first + _NODES_PER_ROW]
            cell = [by_number[corner] for corner in corners if corner in by_number]
            if len(cell) == n_corners and shapely.Polygon(nodes.loc[cell, ["longitude", "latitude"]]).covers(place):
                return cell
    return []


def _at_return_period(by_years: pd.DataFrame, years: float) -> np.ndarray:
    """Linear in log-log between the grid's return periods."""
    if not by_years.index[0] <= years <= by_years.index[-1]:
        raise ParameterError(
            f"The grid has the return periods {some(by_years.index, 12)}, and {years:g} years is not among or between them.",
            parameter="return_period",
        )
    return np.exp([np.interp(np.log(years), np.log(by_years.index), np.log(by_years[name])) for name in _VALUES])


def seismicity_at(grid: pd.DataFrame, longitude: float, latitude: float, years: float) -> Seismicity:
    """The mean over the nodes of the site's cell, weighted by their inverse distance.

    `grid` has site, longitude, latitude, return_period_yr, ag_g, f0 and tc_s.
    """
    nodes = grid.drop_duplicates("site").set_index("site")
    apart_km = pd.Series(distance_km(longitude, latitude, nodes.longitude, nodes.latitude), nodes.index)
    nearest = apart_km.idxmin()
    is_on_node = apart_km[nearest] <= _ON_NODE_KM
    cell = (
        [nearest] if is_on_node else _cell(nodes[apart_km <= 2 * _CELL_DIAGONAL_KM], shapely.Point(longitude, latitude))
    )
    if not cell:
        node = nodes.loc[nearest]
        raise ParameterError(
            f"The site {longitude:g},{latitude:g} (longitude, latitude) is in no cell of the grid. The nearest node, "
            f"{nearest}, is {apart_km[nearest]:,.1f} km away at {node.longitude},{node.latitude}. "
            "Give another `at`, or `ag` with `f0` and `tc_star`.",
            parameter="at",
        )
    own = grid[grid.site.isin(cell)]
    weights = 1 / own.site.map(apart_km).clip(_ON_NODE_KM)
    sums = own[_VALUES].mul(weights, axis=0).groupby(own.return_period_yr).sum()
    ag_g, f0, tc_star_s = _at_return_period(sums.div(weights.groupby(own.return_period_yr).sum(), axis=0), years)
    return Seismicity(ag_g, f0, tc_star_s, sorted(cell))
