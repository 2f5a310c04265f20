"""Columns that many formats share: a position, Vs30, and the mark of synthetic data."""

import pandas as pd

from quakehouse.etl.tables import Table
from quakehouse.schema.units import Floats

LONGITUDE = ("longitude", "lon", "long", "lng", "londef")
LATITUDE = ("latitude", "lat", "latdef")
SITE = ("site", "site_id", "node", "custom_site_id")
SYNTHETIC = ("is_synthetic", "is_synthet")  # a shapefile cuts names to ten letters
VS30 = ("vs30_m_s", "vs30", "vs30_m_sec")
VS30_RANGE_M_S = (30, 5000)


def is_synthetic(table: Table) -> bool:
    """Whether any row is marked as made up, which marks the whole load.

    A cell that is neither true nor false rejects its row, so ask this before taking the good rows.
    """
    return bool(table.flags(SYNTHETIC).astype(bool).any())


def vs30_m_s(table: Table) -> Floats:
    return table.numbers(VS30, *VS30_RANGE_M_S)


def positions(table: Table, are_needed: bool = True) -> pd.DataFrame:
    """Longitude and latitude, in degrees."""
    longitude = table.numbers(LONGITUDE, -180, 180)
    latitude = table.numbers(LATITUDE, -90, 90)
    if are_needed:
        table.needed(LONGITUDE, longitude)
        table.needed(LATITUDE, latitude)
    return pd.DataFrame({"longitude": longitude, "latitude": latitude})


def position_name(longitude: float, latitude: float) -> str:
    return f"{longitude:.5f} {latitude:.5f}"


def named_sites(table: Table, names: tuple[str, ...] = SITE) -> pd.DataFrame:
    """Site, longitude and latitude. A site without a name is called after its position."""
    found = positions(table)
    rows = zip(table.codes(names), found.longitude, found.latitude, strict=True)
    return found.assign(site=[code or position_name(longitude, latitude) for code, longitude, latitude in rows])
