"""Adds up a city's samples by sector, material and age."""

import numpy as np
import pandas as pd

from quakehouse.analytics.city import damage
from quakehouse.analytics.city.classes import AGES, MATERIALS, SECTORS, STATES
from quakehouse.schema.units import Floats

_CHANCES = [f"p_{state}" for state in STATES]
# Outcomes that are summed as they are, into sum_..., and times the floor area, into area_....
_PER_BUILDING = [*_CHANCES, "p_collapse", "floor_area_m2", "height_m", "period_s", "code_period_s"]
_PER_AREA = [*_CHANCES, "repair_cost_ratio", "closed_share"]
_COLUMNS = ["n_buildings", *(f"sum_{name}" for name in _PER_BUILDING), *(f"area_{name}" for name in _PER_AREA)]
_DAMAGED_AREAS = [f"area_{name}" for name in _CHANCES]


class Totals:
    """Running sums, in which each of a building's `samples` counts as that fraction of it."""

    def __init__(self, samples: int) -> None:
        self._samples = samples
        self._sums = np.zeros((len(SECTORS), len(MATERIALS), len(AGES), len(_COLUMNS)))

    def add(self, outcomes: pd.DataFrame) -> None:
        """Add a chunk's samples. They go in one by one, so that the size of the chunks cannot change the rounding."""
        times_area = outcomes[_PER_AREA].mul(outcomes.floor_area_m2, axis=0)
        terms = np.column_stack([np.ones(len(outcomes)), outcomes[_PER_BUILDING], times_area])
        np.add.at(self._sums, (outcomes.sector, outcomes.material, outcomes.age), terms)

    def _groups(self) -> pd.DataFrame:
        groups = pd.MultiIndex.from_product([SECTORS, MATERIALS, AGES], names=["sector", "material", "age"])
        return pd.DataFrame(self._sums.reshape(len(groups), -1) / self._samples, index=groups, columns=_COLUMNS)

    def whole_city(self) -> pd.Series:
        return self._groups().sum()

    def group_rows(self) -> pd.DataFrame:
        """Rows of store.city_groups."""
        groups = self._groups()
        return groups[groups.n_buildings > 0].drop(columns=_DAMAGED_AREAS).reset_index()

    def recovery_rows(self, closed_days: Floats, horizon_days: int) -> pd.DataFrame:
        """Rows of store.city_recovery. `closed_days` is sectors x states."""
        sectors = self._groups().groupby("sector", sort=False).sum()
        damaged_m2 = damage.exactly(sectors[_DAMAGED_AREAS].to_numpy())
        return damage.recovery(damaged_m2, sectors.sum_floor_area_m2.to_numpy(), closed_days, horizon_days)
