"""Columns that many formats share: a position, and the mark of synthetic data."""

import pandas as pd

from quakehouse.etl.tables import Table

LONGITUDE = ("longitude", "lon", "long", "lng", "londef")
LATITUDE = ("latitude", "lat", "latdef")
SITE = ("site", "site_id", "node", "custom_site_id")
SYNTHETIC = ("is_synthetic", "is_synthet")  # a shapefile cuts names to ten letters
VS30 = ("vs30_m_s", "vs30", "vs30_m_sec")


def is_synthetic(table: Table) -> bool:
    return bool(table.flags(SYNTHETIC).astype(bool).any())


def positions(table: Table, are_needed: bool = True) -> pd.DataFrame:
    found = pd.DataFrame(
        {"longitude": table.numbers(LONGITUDE, -180, 180), "latitude": table.numbers(LATITUDE, -90, 90)}
    )
    if are_needed:
        table.needed(LONGITUDE, found.longitude.to_numpy())
        table.needed(LATITUDE, found.latitude.to_numpy())
    return found


def position_name(longitude: float, latitude: float) -> str:
    return f"{longitude:.5f} {latitude:.5f}"


def named_sites(table: Table, names: tuple[str, ...] = SITE) -> pd.DataFrame:
    """Site, longitude and latitude. A site without a name is called after its position."""
    found = positions(table)
    codes = zip(table.codes(names), found.longitude, found.latitude, strict=True)
    return found.assign(site=[code or position_name(x, y) for code, x, y in codes])
