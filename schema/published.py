"""Access to the published tables that ship in data/."""

from functools import cache
from importlib.resources import files
from io import BytesIO

import pandas as pd


def published_bytes(name: str) -> bytes:
    return files("quakehouse.data").joinpath(name).read_bytes()


@cache
def published_table(name: str) -> pd.DataFrame:
    """One of the CSV tables, by name without its extension. Callers must not change it."""
    return pd.read_csv(BytesIO(published_bytes(f"{name}.csv")))
