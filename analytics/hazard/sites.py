"""The sites of a hazard study: where they come from, and how they are cut into chunks of work."""

import numpy as np
import pandas as pd

from quakehouse.analytics.hazard.kinds import SITES, HazardParameters
from quakehouse.analytics.hazard.lookup import hazard_rows, in_box
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.schema.errors import ParameterError
from quakehouse.schema.units import Floats

SITE_COLUMNS = ["site", "longitude", "latitude", "vs30_m_s"]
ROCK_VS30_M_S = 800

_MOST_GRID_SITES = 1_000_000
_MOST_EXACT_VS30S = 50


def _steps(low: float, high: float, step: float) -> Floats:
    """From `low` to `high`, both included."""
    return np.arange(low, high + step * 1e-6, step).round(6)


def _grid(box: tuple[float, ...], step: float) -> pd.DataFrame:
    west, south, east, north = box
    longitudes, latitudes = _steps(west, east, step), _steps(south, north, step)
    n_sites = len(longitudes) * len(latitudes)
    if n_sites > _MOST_GRID_SITES:
        raise ParameterError(f"`box` and `grid_step` give {n_sites:,} sites. Keep to {_MOST_GRID_SITES:,}.")
    nodes = [(f"{x:.5f} {y:.5f}", x, y, np.nan) for x in longitudes for y in latitudes]
    return pd.DataFrame(nodes, columns=SITE_COLUMNS)


def _loaded(reader: Reader, name: str) -> pd.DataFrame:
    """A list of sites, or the nodes of a hazard grid."""
    found, columns = reader.stored(SITES, name), ", ".join(SITE_COLUMNS)
    if found.kind == "hazard":
        return hazard_rows(found, "uniform_hazard_spectra", f"distinct {columns}").drop_duplicates("site")
    return found.rows("sites", columns)


def read_sites(reader: Reader, parameters: HazardParameters) -> pd.DataFrame:
    """SITE_COLUMNS of the study's sites. Each has a Vs30."""
    if parameters.sites is None:
        assert parameters.box is not None
        sites = _grid(parameters.box, parameters.grid_step)
    else:
        sites = in_box(_loaded(reader, parameters.sites), parameters.box)
    return sites.fillna({"vs30_m_s": parameters.vs30}).reset_index(drop=True)


def in_chunks(sites: pd.DataFrame, size: int) -> list[pd.DataFrame]:
    """Groups of at most so many sites that share a `table_vs30`, in rising order of it.

    Each Vs30 needs its own table of chances, so many distinct values are rounded to steps of 1%.
    """
    table_vs30 = sites.vs30_m_s
    if table_vs30.nunique() > _MOST_EXACT_VS30S:
        table_vs30 = ROCK_VS30_M_S * np.exp(np.log(table_vs30 / ROCK_VS30_M_S).round(2))
    chunks = []
    for _, group in sites.assign(table_vs30=table_vs30).groupby("table_vs30"):
        chunks += [group.iloc[start : start + size] for start in range(0, len(group), size)]
    return chunks
