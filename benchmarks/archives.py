"""Synthetic flatfiles of ITACA's size."""

import numpy as np
import pandas as pd
from common import ITACA_SIZE, SHARED

from quakehouse.analytics.demo.archive import make_archive

COMPONENTS = ("U", "V", "W", "rotD50", "rotD100", "rotD00")
NOT_MOTIONS = ("_code", "_deg", "_hp", "_lp")


def _is_motion(name: str) -> bool:
    return name.partition("_")[0] in COMPONENTS and not name.endswith(NOT_MOTIONS)


def full_width_flatfile() -> pd.DataFrame:
    """Synthetic records under all 329 column names of ESM's 2018 layout, with every column of motions filled."""
    names = pd.read_csv(SHARED / "real/flatfiles/esm_2018.csv", sep=";", nrows=0).columns
    table = make_archive(seed=1, **ITACA_SIZE).flatfile
    random = np.random.default_rng(0)
    filled = {}
    for name in filter(_is_motion, names.difference(table.columns)):
        similar = table.get(f"rotD50_{name.partition('_')[2]}", table.rotD50_pga)
        filled[name] = similar * random.uniform(0.8, 1.2, len(table))
    return pd.concat([table, pd.DataFrame(filled)], axis=1).reindex(columns=names)


def as_other_events(table: pd.DataFrame, number: int) -> pd.DataFrame:
    """The records with other ids, times and amplitudes for each number, so that they are not merged with the first."""
    other = table.copy()
    other["event_id"] = table.event_id + f"-{number}"
    other["event_time"] = pd.to_datetime(table.event_time) + pd.Timedelta(hours=number)
    other[list(filter(_is_motion, table.columns))] *= 1.04**number
    return other
