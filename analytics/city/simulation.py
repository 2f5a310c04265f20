"""One chunk of a city: sample its buildings, shake them, and give their rows. It needs no database.

`samples` has the samples of the first building, then those of the second, and so on.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.city import damage
from quakehouse.analytics.city.backbone import backbones
from quakehouse.analytics.city.classes import MATERIALS, SECTORS, STATES, Classes
from quakehouse.analytics.city.kinds import CityParameters
from quakehouse.analytics.city.oscillators import DIRECTIONS, Oscillators
from quakehouse.analytics.city.sampling import draw
from quakehouse.analytics.city.shocks import Shock
from quakehouse.analytics.studies.results import Rows
from quakehouse.schema.errors import StudyError
from quakehouse.schema.units import G_M_S2, Floats

_LONGEST_PERIOD_S = 2.0  # the limit of the lateral-force method in Eurocode 8
_CODE_PERIOD_FACTORS = {"concrete": 0.075, "steel": 0.085, "masonry": 0.05}  # times H^0.75: Eurocode 8, Eq. 4.6
_AS_IN_INVENTORY = [
    "building_id",
    "longitude",
    "latitude",
    "vs30_m_s",
    "sector",
    "material",
    "age",
    "storeys",
    "footprint",
    "knowledge_level",
]


@dataclass(frozen=True, kw_only=True)
class Answer:
    tables: list[Rows]
    outcomes: pd.DataFrame  # a row for each sample: its class, its size and its damage after the last shock
    doubts: dict[str, str]  # by building


def _described(samples: pd.DataFrame, both_ways: list[Oscillators]) -> pd.DataFrame:
    """Each sample's class, size and period."""
    height_m = samples.storeys * samples.storey_height_m
    along_x, along_y = both_ways
    code_factors = np.array([_CODE_PERIOD_FACTORS[material] for material in MATERIALS])
    return samples[["sector", "material", "age"]].assign(
        floor_area_m2=samples.area_m2 * samples.storeys,
        height_m=height_m,
        period_s=(along_x.backbones.period_s + along_y.backbones.period_s) / 2,
        code_period_s=code_factors[samples.material] * height_m**0.75,
    )


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """What all chunks share. It is sent once to each worker of a cluster."""

    classes: Classes
    shocks: list[Shock]
    parameters: CityParameters

    def solve(self, buildings: pd.DataFrame) -> Answer:
        """Shake these buildings by each shock in turn."""
        samples = draw(buildings, self.classes, self.parameters.samples, self.parameters.seed)
        both_ways = [self._oscillators(samples, direction) for direction in DIRECTIONS]
        described = _described(samples, both_ways)
        tables = list(self._backbone_rows(samples, both_ways))

        for number, shock in enumerate(self.shocks, 1):
            pgas_g = shock.pga_g(buildings)
            scales = np.repeat(pgas_g * G_M_S2, self.parameters.samples)
            for oscillators in both_ways:
                for table, rows in self._history_rows(buildings, oscillators, shock, scales):
                    tables.append((table, rows.assign(shock=number)))
                oscillators.shake(shock, scales)
            outcomes = described.join(self._damage(samples, both_ways))
            rows = self._damage_rows(buildings, outcomes)
            rows = rows.assign(shock=number, distance_km=shock.distances_km(buildings), pga_g=pgas_g)
            tables.append(("building_damage", rows))

        building_rows = buildings[_AS_IN_INVENTORY].assign(
            floor_area_m2=self._means(described.floor_area_m2),
            height_m=self._means(described.height_m),
            period_s=self._means(described.period_s),
        )
        tables.append(("city_buildings", building_rows))
        return Answer(tables=tables, outcomes=outcomes, doubts=self._too_tall(building_rows, samples))

    def _oscillators(self, samples: pd.DataFrame, direction: str) -> Oscillators:
        rules = self.parameters
        own_backbones = backbones(samples, direction, rules.hazard_level, rules.year)
        return Oscillators(own_backbones, direction, rules.damping, rules.beta)

    def _backbone_rows(self, samples: pd.DataFrame, both_ways: list[Oscillators]) -> Iterator[Rows]:
        """The first few samples of each building, and all of those whose history is stored."""
        is_early = samples["sample"] <= self.parameters.backbones
        kept = samples[is_early | samples.building_id.isin(self.parameters.histories)]
        named = kept[["building_id", "sample", "year_built", "storeys", "storey_height_m"]].assign(
            sector=np.array(SECTORS)[kept.sector],
            material=np.array(MATERIALS)[kept.material],
            age=kept.age + 1,
        )
        for oscillators in both_ways:
            yield "building_backbones", named.join(oscillators.backbones).assign(direction=oscillators.direction)

    def _history_rows(
        self, buildings: pd.DataFrame, oscillators: Oscillators, shock: Shock, scales: Floats
    ) -> Iterator[Rows]:
        """How the first sample of some buildings will respond to a shock that has not yet struck."""
        building_ids = buildings.building_id.to_numpy()
        first_samples = np.arange(len(buildings)) * self.parameters.samples
        is_chosen = buildings.building_id.isin(self.parameters.histories).to_numpy()
        if is_chosen.any():
            histories = oscillators.histories(shock, scales, first_samples[is_chosen])
            yield "building_histories", histories.assign(building_id=building_ids[is_chosen])
        is_shown = buildings.is_shown.to_numpy()
        if is_shown.any():
            sways = oscillators.sways(shock, scales, first_samples[is_shown])
            yield "building_sways", sways.assign(building_id=building_ids[is_shown])

    def _damage(self, samples: pd.DataFrame, both_ways: list[Oscillators]) -> pd.DataFrame:
        """Each sample's damage so far, and what it costs. The worse direction counts."""
        drifts = np.max([oscillators.peak_drifts for oscillators in both_ways], axis=0)
        is_collapsed = np.any([oscillators.is_collapsed for oscillators in both_ways], axis=0)
        failed = samples.building_id[~np.isfinite(drifts)]
        if not failed.empty:
            raise StudyError(
                f"Building {failed.iloc[0]} has no finite response. Check its size, and store.building_classes."
            )
        at_least = damage.exceedance(samples, drifts, is_collapsed, self.classes)
        chances = damage.exactly(at_least)
        repair_days = self.classes.repair_days[samples.sector]
        closed_days = np.minimum(repair_days + self.parameters.delay_days, self.parameters.horizon_days)
        return pd.DataFrame(at_least, columns=[f"p_{state}" for state in STATES]).assign(
            drift=drifts,
            p_collapse=is_collapsed.astype(float),
            repair_cost_ratio=(chances * self.classes.repair_costs[samples.sector]).sum(axis=1),
            repair_days=(chances * repair_days).sum(axis=1),
            closed_share=(chances * closed_days).sum(axis=1) / self.parameters.horizon_days,
        )

    def _by_building(self, of_samples: pd.Series) -> Floats:
        """buildings x samples. Contiguous, so that the rounding of a sum does not depend on the chunk."""
        return np.ascontiguousarray(of_samples).reshape(-1, self.parameters.samples)

    def _means(self, of_samples: pd.Series) -> Floats:
        return self._by_building(of_samples).mean(axis=1)

    def _std_deviations(self, of_samples: pd.Series) -> Floats | float:
        if self.parameters.samples == 1:
            return np.nan
        return self._by_building(of_samples).std(axis=1, ddof=1)

    def _damage_rows(self, buildings: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
        """Each building's damage, over its samples. The cost is weighted by their floor areas."""
        areas_m2 = self._by_building(outcomes.floor_area_m2)
        costs = self._by_building(outcomes.repair_cost_ratio)
        chances = {f"p_{state}": self._means(outcomes[f"p_{state}"]) for state in (*STATES, "collapse")}
        return pd.DataFrame(chances).assign(
            building_id=buildings.building_id.to_numpy(),
            mean_drift=self._means(outcomes.drift),
            std_drift=self._std_deviations(outcomes.drift),
            repair_days=self._means(outcomes.repair_days),
            repair_cost_ratio=(areas_m2 * costs).sum(axis=1) / areas_m2.sum(axis=1),
            repair_cost_std_error=self._std_deviations(outcomes.repair_cost_ratio) / np.sqrt(self.parameters.samples),
        )

    def _too_tall(self, building_rows: pd.DataFrame, samples: pd.DataFrame) -> dict[str, str]:
        """Why the model does not fit some buildings, by building_id."""
        doubts = {}
        for building_id in building_rows.building_id[building_rows.period_s > _LONGEST_PERIOD_S]:
            doubts[building_id] = f"its period is over {_LONGEST_PERIOD_S:g} s, where one mode understates the drift"
        firsts = samples[samples["sample"] == 1]
        most_storeys = self.classes.nominal("max_storeys")[firsts.material, firsts.age]
        for building_id in firsts.building_id[firsts.storeys > most_storeys]:
            doubts[building_id] = "it has more storeys than its class's max_storeys"
        return dict(sorted(doubts.items()))
