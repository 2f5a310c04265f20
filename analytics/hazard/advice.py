"""Sets a hazard study's PGA beside that of the building code's grid, if one is loaded."""

import numpy as np

from quakehouse.schema.database.tables import Connection, frame, scalar
from quakehouse.schema.messages import count
from quakehouse.schema.units import points_km

_NEAR_KM = 6.0  # the grid's nodes are 5.5 km apart
_LEAST_ROCK_M_S = 750
_USUAL_YEARS = 475
_GRID = """select longitude, latitude, return_period_yr, ag_g from store.code_parameters
           where load_id = (select max(load_id) from store.code_parameters semi join store.current_loads using (load_id))"""


def beside_the_code(con: Connection, study: str) -> list[str]:
    """For the sites on rock, at the shared return period that is nearest to 475 years."""
    if not scalar(con, f"select count(*) from ({_GRID})"):
        return []
    from scipy.spatial import KDTree

    query = """select longitude, latitude, return_period_yr, sa_g from store.hazard_spectra
               where study = ? and im = 'sa' and period_s = 0 and vs30_m_s >= ?"""
    grid, ours = frame(con, _GRID), frame(con, query, study, _LEAST_ROCK_M_S)
    shared = np.intersect1d(grid.return_period_yr, ours.return_period_yr)
    if not len(shared):
        return []
    years = shared[np.abs(np.log(shared / _USUAL_YEARS)).argmin()]
    grid, ours = grid[grid.return_period_yr == years], ours[ours.return_period_yr == years]
    apart_km, nodes = KDTree(points_km(grid.longitude, grid.latitude)).query(points_km(ours.longitude, ours.latitude))
    ratios = (ours.sa_g.to_numpy() / grid.ag_g.to_numpy()[nodes])[apart_km <= _NEAR_KM]
    if not len(ratios):
        return []
    low, median, high = np.quantile(ratios, [0.05, 0.5, 0.95])
    spread = f" in the median of {count(len(ratios), 'site')}, and {low:.2f} to {high:.2f} at nine in ten"
    return [
        f'The {years:g}-year PGA of "{study}" on rock is {median:.2f} times the building code\'s{spread * (len(ratios) > 1)}.'
    ]
