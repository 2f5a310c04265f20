"""Access to the published tables that ship in data/. A file is known by its name, whatever its subject."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FOLDER = Path(__file__).parents[1] / "data"


def published_path(name: str) -> Path:
    (path,) = _FOLDER.glob(f"*/{name}")
    return path


def published_bytes(name: str) -> bytes:
    return published_path(name).read_bytes()


@cache
def published_table(name: str) -> "pd.DataFrame":
    """One of the CSV tables, by name without its extension. Callers must not change it."""
    import pandas as pd

    return pd.read_csv(published_path(f"{name}.csv"))
