"""The city study: shakes an inventory in chunks, and adds up the damage."""

import numpy as np
import pandas as pd

from quakehouse.analytics.city.inputs import CityInputs, centre_of, read
from quakehouse.analytics.city.kinds import CityParameters
from quakehouse.analytics.city.shocks import Shock
from quakehouse.analytics.city.totals import Totals
from quakehouse.analytics.ground_motion.models import boore_atkinson_2008
from quakehouse.analytics.studies.executors import map_chunks
from quakehouse.analytics.studies.results import Results, findings, warnings
from quakehouse.schema.messages import count
from quakehouse.schema.units import distance_km

__all__ = ["compute", "read"]

_SAMPLES_AT_ONCE = 20_000
_SHOWN_BUILDINGS = 400  # around the centre, whose sway is kept for the report
_ROCK_VS30_M_S = 760  # the reference of Boore and Atkinson (2008)
_ROUNDING = 1e-9


def _is_shown(buildings: pd.DataFrame) -> pd.Series:
    from_centre_km = pd.Series(distance_km(*centre_of(buildings), buildings.longitude, buildings.latitude))
    return from_centre_km.rank(method="first") <= _SHOWN_BUILDINGS


def _n_weaker_than_on_rock(buildings: pd.DataFrame, shock: Shock) -> int:
    on_rock = buildings.assign(vs30_m_s=np.maximum(buildings.vs30_m_s, _ROCK_VS30_M_S))
    is_weaker = shock.pga_g(buildings) < shock.pga_g(on_rock) * (1 - _ROUNDING)
    return int(is_weaker.sum())


def _shaking_doubts(buildings: pd.DataFrame, shocks: list[Shock]) -> dict[str, str]:
    model = boore_atkinson_2008.model()
    magnitudes = [shock.magnitude for shock in shocks]
    distances_km = np.array([shock.distances_km(buildings) for shock in shocks])
    doubts = {}
    if beyond := model.beyond_validity(magnitudes, distances_km):
        doubts["model"] = beyond
    if beyond := model.beyond_vs30(buildings.vs30_m_s):
        doubts["ground"] = beyond
    n_weaker = max(_n_weaker_than_on_rock(buildings, shock) for shock in shocks)
    if n_weaker:
        doubts["soft ground"] = (
            f"soft ground lowers the shaking of {count(n_weaker, 'building')} below that on rock, "
            "though it raises the motion at longer periods. "
            "Their damage is understated; give a `scale_period` near the buildings' own"
        )
    return doubts


def _inventory_doubts(buildings: pd.DataFrame, year: int) -> dict[str, str]:
    doubts = {}
    n_unknown = buildings[["sector", "material", "age"]].isna().sum()
    lacking = [f"{name} for {n:,}" for name, n in n_unknown.items() if n]
    if lacking:
        doubts["inventory"] = (
            f"of {count(len(buildings), 'building')}, the inventory lacks {', '.join(lacking)}. "
            "They are drawn from the shares in building_types and building_sectors, "
            "which as shipped describe central Turin"
        )
    n_later = int((buildings.year_built > year).sum())
    if n_later:
        doubts["year"] = f"{count(n_later, 'building')} date from after `year` {year}, and are shaken as new"
    return doubts


def _shock_rows(shocks: list[Shock]) -> pd.DataFrame:
    rows = [
        (number, shock.record_id, shock.magnitude, shock.longitude, shock.latitude)
        for number, shock in enumerate(shocks, 1)
    ]
    return pd.DataFrame(rows, columns=["shock", "record_id", "magnitude", "longitude", "latitude"])


def _chunks(buildings: pd.DataFrame, samples: int) -> list[pd.DataFrame]:
    size = max(_SAMPLES_AT_ONCE // samples, 1)
    return [buildings.iloc[start : start + size] for start in range(0, len(buildings), size)]


def _damage_summary(inputs: CityInputs, city: pd.Series) -> str:
    cost_ratio = city.area_repair_cost_ratio / city.sum_floor_area_m2
    resilience = 1 - city.area_closed_share / city.sum_floor_area_m2
    return (
        f"{count(len(inputs.buildings), 'building')} under {count(len(inputs.shocks), 'shock')}: "
        f"{city.sum_p_moderate:,.0f} with at least moderate damage, {city.sum_p_complete:,.0f} complete. "
        f"Repair cost ratio {cost_ratio:.3f}, resilience index {resilience:.3f}, by the US values of Hazus."
    )


def compute(inputs: CityInputs, parameters: CityParameters) -> Results:
    # Imported here, because checking a stored study for staleness should not wait for numba.
    from quakehouse.analytics.city.simulation import Simulation

    without_vs30 = inputs.buildings.building_id[inputs.buildings.vs30_m_s.isna()]
    if parameters.vs30_grid:
        yield findings("doubtful", without_vs30, f"no grid point is near, so its Vs30 is {parameters.vs30:g} m/s")
    buildings = inputs.buildings.assign(
        vs30_m_s=inputs.buildings.vs30_m_s.fillna(parameters.vs30),
        is_shown=_is_shown(inputs.buildings),
    )
    yield warnings(_shaking_doubts(buildings, inputs.shocks) | _inventory_doubts(buildings, parameters.year))
    yield warnings(inputs.record_doubts)
    yield "city_shocks", _shock_rows(inputs.shocks)

    simulation = Simulation(classes=inputs.classes, shocks=inputs.shocks, parameters=parameters)
    chunks = _chunks(buildings, parameters.samples)
    totals = Totals(parameters.samples)
    too_tall: dict[str, str] = {}
    for answer in map_chunks(Simulation.solve, simulation, chunks, "Shaking the buildings", parameters.scheduler):
        yield from answer.tables
        totals.add(answer.outcomes)
        too_tall |= answer.doubts
    yield findings("doubtful", too_tall.keys(), too_tall.values())
    yield "city_groups", totals.group_rows()
    closed_days = inputs.classes.repair_days + parameters.delay_days
    yield "city_recovery", totals.recovery_rows(closed_days, parameters.horizon_days)

    summary = _damage_summary(inputs, totals.whole_city())
    if len(without_vs30):
        summary += f" {len(without_vs30):,} stand on the Vs30 of `vs30`, {parameters.vs30:g} m/s."
    if too_tall:
        summary += f" {len(too_tall):,} are too tall for the model; see data_quality."
    return summary
