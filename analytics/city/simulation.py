"""One chunk of a city: sample its buildings, shake them, and give their rows. It needs no database."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.city import damage, takeda
from quakehouse.analytics.city.backbone import backbones
from quakehouse.analytics.city.classes import MATERIALS, PARAMETERS, SECTORS, STATES, Classes
from quakehouse.analytics.city.kinds import CityParameters
from quakehouse.analytics.city.sampling import draw
from quakehouse.analytics.city.shocks import Shock
from quakehouse.schema.errors import StudyError
from quakehouse.schema.units import G_M_S2, Floats, Ints

_DIRECTIONS = ("x", "y")
_SWAY_STEP_S, _SWAY_FRAMES = 0.04, 500
_LONGEST_PERIOD_S = 2.0  # the limit of the lateral-force method in Eurocode 8
_CODE_PERIOD = {"concrete": 0.075, "steel": 0.085, "masonry": 0.05}  # times H^0.75: Eurocode 8, Eq. 4.6


@dataclass(frozen=True)
class Answer:
    tables: list[tuple[str, pd.DataFrame]]
    tallies: pd.DataFrame  # a row per sample, of what the summaries add up
    doubts: dict[str, str]  # by building


def _strong_part(shock: Shock) -> tuple[int, slice]:
    """For an animation: every how many samples to keep, and which of those hold 95% of the record's energy."""
    energy = np.square(shock.motions).sum(axis=0).cumsum()
    first, last = np.searchsorted(energy, energy[-1] * np.array([0.005, 0.955]))
    every = int(max(round(_SWAY_STEP_S / shock.step_s), np.ceil((last - first) / _SWAY_FRAMES), 1))
    return every, slice(first // every, last // every + 1)


@dataclass(frozen=True)
class Simulation:
    classes: Classes
    shocks: list[Shock]
    parameters: CityParameters

    def _trace(self, state: Floats, rows: Ints, scales: Floats, shock: Shock, axis: int, every: int) -> Floats:
        """Repeats the shock for a few oscillators, on a copy of their state, and keeps the history."""
        rules = (shock.step_s, self.parameters.damping, self.parameters.beta)
        return takeda.shake(state[:, rows], scales[rows], shock.motions[axis], *rules, trace_every=every)

    def _histories(
        self, buildings: pd.DataFrame, bone: pd.DataFrame, state: Floats, scales: Floats, shock: Shock, axis: int
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        firsts, ids = np.arange(len(buildings)) * self.parameters.samples, buildings.building_id.to_numpy()
        if (is_chosen := buildings.building_id.isin(self.parameters.histories).to_numpy()).any():
            rows = firsts[is_chosen]
            trace = self._trace(state, rows, scales, shock, axis, 1)
            series = {
                "ground_g": list(scales[rows, None] / G_M_S2 * shock.motions[axis]),
                "roof_m": list((trace[:, 0] * bone.participation.to_numpy()[rows]).T),
                "shear_kn": list((trace[:, 1] * bone.mass_t.to_numpy()[rows]).T),
            }
            yield "building_histories", pd.DataFrame(series).assign(building_id=ids[is_chosen], step_s=shock.step_s)
        if (is_shown := buildings.is_shown.to_numpy()).any():
            rows, (every, part) = firsts[is_shown], _strong_part(shock)
            roof = self._trace(state, rows, scales, shock, axis, every)[part, 0] * bone.participation.to_numpy()[rows]
            step_s = every * shock.step_s
            sways = pd.DataFrame({"roof_m": list(roof.T.astype(np.float32)), "building_id": ids[is_shown]})
            yield "building_sways", sways.assign(start_s=part.start * step_s, step_s=step_s)

    def _stored_backbones(self, samples: pd.DataFrame, bones: list[pd.DataFrame]) -> Iterator[tuple[str, pd.DataFrame]]:
        kept = samples[
            (samples["sample"] <= self.parameters.backbones) | samples.building_id.isin(self.parameters.histories)
        ]
        described = kept[["building_id", "sample", "year_built", "storeys", "storey_height_m"]].assign(
            sector=np.array(SECTORS)[kept.sector], material=np.array(MATERIALS)[kept.material], age=kept.age + 1
        )
        for direction, bone in zip(_DIRECTIONS, bones, strict=True):
            yield "building_backbones", described.join(bone).assign(direction=direction)

    def _outcomes(self, samples: pd.DataFrame, bones: list[pd.DataFrame], states: list[Floats]) -> pd.DataFrame:
        """Each sample's damage so far. The worse direction counts, and drift stops at collapse."""
        roofs = [state[takeda.LARGEST] * bone.participation for state, bone in zip(states, bones, strict=True)]
        pairs = list(zip(roofs, bones, strict=True))
        drifts = np.max([np.minimum(roof, bone.u3_m) * bone.drift_per_m for roof, bone in pairs], axis=0)
        if not np.isfinite(drifts).all():
            name = samples.building_id[~np.isfinite(drifts)].iloc[0]
            raise StudyError(f"Building {name} has no finite response. Check its size, and store.building_classes.")
        is_collapsed = np.any([roof > bone.u3_m for roof, bone in pairs], axis=0)
        at_least = damage.exceedance(samples, drifts, is_collapsed, self.classes)
        chances, days = damage.exactly(at_least), self.classes.repair_days[samples.sector]
        closed = np.minimum(days + self.parameters.delay_days, self.parameters.horizon_days)
        return pd.DataFrame(at_least, columns=[f"p_{state}" for state in STATES]).assign(
            mean_drift=drifts,
            p_collapse=is_collapsed.astype(float),
            repair_cost_ratio=(chances * self.classes.repair_costs[samples.sector]).sum(axis=1),
            repair_days=(chances * days).sum(axis=1),
            closed_share=(chances * closed).sum(axis=1) / self.parameters.horizon_days,
        )

    def _grouped(self, values: pd.Series) -> Floats:
        """buildings x samples."""
        return np.ascontiguousarray(values).reshape(-1, self.parameters.samples)

    def _by_building(self, buildings: pd.DataFrame, outcomes: pd.DataFrame, floor_m2: pd.Series) -> pd.DataFrame:
        n = self.parameters.samples
        means = {name: self._grouped(outcomes[name]).mean(axis=1) for name in outcomes if name != "closed_share"}
        areas, costs = self._grouped(floor_m2), self._grouped(outcomes.repair_cost_ratio)
        return pd.DataFrame(means).assign(
            building_id=buildings.building_id.to_numpy(),
            repair_cost_ratio=(areas * costs).sum(axis=1) / areas.sum(axis=1),
            std_drift=self._grouped(outcomes.mean_drift).std(axis=1, ddof=1) if n > 1 else np.nan,
            repair_cost_std_error=costs.std(axis=1, ddof=1) / np.sqrt(n) if n > 1 else np.nan,
        )

    def solve(self, buildings: pd.DataFrame) -> Answer:
        rules = self.parameters
        samples = draw(buildings, self.classes, rules.samples, rules.seed)
        bones = [backbones(samples, direction, rules.hazard_level, rules.year) for direction in _DIRECTIONS]
        states = [
            takeda.at_rest(
                *(
                    v.to_numpy()
                    for v in (b.oscillator_period_s, b.u1_m / b.participation, b.u2_m / b.participation, b.overstrength)
                )
            )
            for b in bones
        ]
        tables, floor_m2 = list(self._stored_backbones(samples, bones)), samples.area_m2 * samples.storeys
        for number, shock in enumerate(self.shocks, 1):
            distances, pgas = shock.at(buildings)
            scales = np.repeat(pgas * G_M_S2, rules.samples)
            for axis, (bone, state) in enumerate(zip(bones, states, strict=True)):
                for table, rows in self._histories(buildings, bone, state, scales, shock, axis):
                    tables.append((table, rows.assign(shock=number, direction=_DIRECTIONS[axis])))
                takeda.shake(state, scales, shock.motions[axis], shock.step_s, rules.damping, rules.beta)
            outcomes = self._outcomes(samples, bones, states)
            rows = self._by_building(buildings, outcomes, floor_m2)
            tables.append(("building_damage", rows.assign(shock=number, distance_km=distances, pga_g=pgas)))
        heights = samples.storeys * samples.storey_height_m
        tallies = pd.concat([samples[["sector", "material", "age"]], outcomes], axis=1).assign(
            floor_area_m2=floor_m2,
            height_m=heights,
            period_s=(bones[0].period_s + bones[1].period_s) / 2,
            code_period_s=np.array([_CODE_PERIOD[name] for name in MATERIALS])[samples.material] * heights**0.75,
        )
        means = {name: self._grouped(tallies[name]).mean(axis=1) for name in ("floor_area_m2", "height_m", "period_s")}
        kept = buildings[
            [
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
        ]
        is_too_tall = (
            samples.storeys > self.classes.values[PARAMETERS.index("max_storeys"), samples.material, samples.age]
        )
        doubts = dict.fromkeys(
            buildings.building_id[means["period_s"] > _LONGEST_PERIOD_S],
            f"its period is over {_LONGEST_PERIOD_S:g} s, where one mode understates the drift",
        )
        doubts |= dict.fromkeys(
            samples.building_id[is_too_tall & (samples["sample"] == 1)],
            "it has more storeys than its class's max_storeys",
        )
        return Answer([*tables, ("city_buildings", kept.assign(**means))], tallies, dict(sorted(doubts.items())))
