"""The city study: reads an inventory and its shocks, runs it in chunks, and adds up the damage."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.city import damage
from quakehouse.analytics.city.classes import AGES, CLASS_TABLES, MATERIALS, SECTORS, STATES, Classes, read_classes
from quakehouse.analytics.city.kinds import BUILDINGS, VS30_GRID, CityParameters
from quakehouse.analytics.city.shocks import Shock, read_shocks
from quakehouse.analytics.ground_motion.models import boore_atkinson_2008
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.executors import map_chunks
from quakehouse.analytics.studies.results import Inputs, Results, findings, warnings
from quakehouse.schema.database.tables import scalar
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count, some
from quakehouse.schema.units import Floats, distance_km, points_km

_BUILDING_COLUMNS = """building_id, longitude, latitude, footprint, area_m2, length_x_m, length_y_m, perimeter_m, storeys,
    height_m, sector, material, age, year_built, knowledge_level, vs30_m_s"""
_SAMPLES_AT_ONCE = 20_000
_SHOWN_BUILDINGS = 400  # around the centre, whose sway is kept for the report
_STATES = [f"p_{state}" for state in STATES]
_PER_BUILDING = [*_STATES, "p_collapse", "floor_area_m2", "height_m", "period_s", "code_period_s"]
_PER_AREA = [*_STATES, "repair_cost_ratio", "closed_share"]


@dataclass(frozen=True, kw_only=True)
class CityInputs(Inputs):
    buildings: pd.DataFrame
    classes: Classes
    shocks: list[Shock]


def _centre(buildings: pd.DataFrame) -> tuple[float, float]:
    return float(buildings.longitude.median()), float(buildings.latitude.median())


def _grid_vs30(grid: pd.DataFrame, buildings: pd.DataFrame, parameters: CityParameters) -> Floats:
    from scipy.spatial import KDTree

    grid = grid.dropna(subset="vs30_m_s")
    tree = KDTree(points_km(grid.longitude, grid.latitude))
    apart, nearest = tree.query(points_km(buildings.longitude, buildings.latitude))
    if not (apart <= parameters.grid_reach).any():
        raise StudyError(
            f'"{parameters.vs30_grid}" has no Vs30 within {parameters.grid_reach:g} km of a building. Check it, or raise `grid_reach`.'
        )
    return np.where(apart <= parameters.grid_reach, grid.vs30_m_s.to_numpy()[nearest], np.nan)


def read(reader: Reader, parameters: CityParameters) -> CityInputs:
    inventory = reader.stored(BUILDINGS, parameters.buildings)
    buildings = inventory.rows("buildings", _BUILDING_COLUMNS, order="building_id")
    if len(twice := buildings.building_id[buildings.building_id.duplicated()]):
        raise StudyError(f'Two sheets of "{inventory.name}" hold building {twice.iloc[0]}. Give each its own id.')
    if unknown := sorted(set(parameters.histories) - set(buildings.building_id)):
        raise StudyError(f'`histories` names {some(unknown)}, which "{inventory.name}" lacks. See the view buildings.')
    classes = read_classes(reader.tables(*CLASS_TABLES))
    if parameters.vs30_grid:
        grid = reader.stored(VS30_GRID, parameters.vs30_grid).rows("sites", "site, longitude, latitude, vs30_m_s")
        buildings["vs30_m_s"] = buildings.vs30_m_s.fillna(pd.Series(_grid_vs30(grid, buildings, parameters)))
    by_year = np.searchsorted(
        classes.years[1:, 0], buildings.year_built.to_numpy(dtype=float, na_value=np.nan), "right"
    )
    buildings["age"] = buildings.age.astype("Int64").mask(buildings.year_built.notna(), by_year + 1)
    known = 1 + buildings.material.notna().astype(int) + buildings.age.notna().astype(int)
    buildings["knowledge_level"] = buildings.knowledge_level.fillna(known)
    shocks = read_shocks(reader, parameters, _centre(buildings))
    query = "select bool_or(is_synthetic) from store.record_facts where list_contains(?, record_id)"
    is_synthetic = bool(scalar(reader.archive(), query, [shock.record_id for shock in shocks]))
    return CityInputs(buildings=buildings, classes=classes, shocks=shocks, uses_synthetic_records=is_synthetic)


def _doubts(buildings: pd.DataFrame, shocks: list[Shock], parameters: CityParameters) -> dict[str, str]:
    doubts, model = {}, boore_atkinson_2008.model()
    distances, pgas = np.stack([shock.at(buildings) for shock in shocks], axis=1)
    if beyond := model.beyond_validity([shock.magnitude for shock in shocks], distances):
        doubts["model"] = beyond
    if beyond := model.beyond_vs30(buildings.vs30_m_s):
        doubts["ground"] = beyond
    on_rock = buildings.assign(vs30_m_s=np.maximum(buildings.vs30_m_s, 760))
    if n := max(int((own < shock.at(on_rock)[1] * (1 - 1e-9)).sum()) for own, shock in zip(pgas, shocks, strict=True)):
        doubts["soft ground"] = (
            f"soft ground lowers the shaking of {count(n, 'building')} below that on rock, though it raises the motion at "
            "longer periods. Their damage is understated; give a `scale_period` near the buildings' own"
        )
    drawn = [f"{name} for {n:,}" for name in ("sector", "material", "age") if (n := buildings[name].isna().sum())]
    if drawn:
        doubts["inventory"] = (
            f"of {count(len(buildings), 'building')}, the inventory lacks {', '.join(drawn)}. They are drawn from the "
            "shares in building_types and building_sectors, which as shipped describe central Turin"
        )
    if n := int((buildings.year_built > parameters.year).sum()):
        doubts["year"] = f"{count(n, 'building')} date from after `year` {parameters.year}, and are shaken as new"
    return doubts


def _groups(sums: Floats) -> pd.DataFrame:
    names = ["n_buildings", *(f"sum_{name}" for name in _PER_BUILDING), *(f"area_{name}" for name in _PER_AREA)]
    cells = pd.MultiIndex.from_product([SECTORS, MATERIALS, AGES], names=["sector", "material", "age"])
    return pd.DataFrame(sums.reshape(len(cells), -1), cells, names)


def compute(inputs: CityInputs, parameters: CityParameters) -> Results:
    from quakehouse.analytics.city.simulation import Simulation

    buildings, no_vs30 = inputs.buildings, inputs.buildings.vs30_m_s.isna()
    if parameters.vs30_grid:
        yield findings(
            "doubtful", buildings.building_id[no_vs30], f"no grid point is near, so its Vs30 is {parameters.vs30:g} m/s"
        )
    from_centre = pd.Series(distance_km(*_centre(buildings), buildings.longitude, buildings.latitude))
    buildings = buildings.assign(
        vs30_m_s=buildings.vs30_m_s.fillna(parameters.vs30),
        is_shown=from_centre.rank(method="first") <= _SHOWN_BUILDINGS,
    )
    yield warnings(_doubts(buildings, inputs.shocks, parameters))
    described = [
        {key: getattr(shock, key) for key in ("record_id", "magnitude", "longitude", "latitude")}
        for shock in inputs.shocks
    ]
    yield "city_shocks", pd.DataFrame(described).assign(shock=np.arange(len(described)) + 1)
    size = max(_SAMPLES_AT_ONCE // parameters.samples, 1)
    chunks = [buildings.iloc[start : start + size] for start in range(0, len(buildings), size)]
    sums = np.zeros((len(SECTORS), len(MATERIALS), len(AGES), 1 + len(_PER_BUILDING) + len(_PER_AREA)))
    unfit: dict[str, str] = {}
    simulation = Simulation(inputs.classes, inputs.shocks, parameters)
    for answer in map_chunks(Simulation.solve, simulation, chunks, "Shaking the buildings", parameters.scheduler):
        yield from answer.tables
        unfit |= answer.doubts
        each = answer.tallies
        terms = np.column_stack(
            [np.ones(len(each)), each[_PER_BUILDING], each[_PER_AREA].mul(each.floor_area_m2, axis=0)]
        )
        # One by one, so that chunks cannot change the rounding.
        np.add.at(sums, (each.sector, each.material, each.age), terms)
    yield findings("doubtful", unfit, unfit.values())
    groups = _groups(sums / parameters.samples)
    areas = [f"area_{name}" for name in _STATES]
    yield "city_groups", groups[groups.n_buildings > 0].drop(columns=areas).reset_index()
    sectors, total = groups.groupby("sector", sort=False).sum(), groups.sum()
    damaged_m2, closed_days = (
        damage.exactly(sectors[areas].to_numpy()),
        inputs.classes.repair_days + parameters.delay_days,
    )
    yield (
        "city_recovery",
        damage.recovery(damaged_m2, sectors.sum_floor_area_m2.to_numpy(), closed_days, parameters.horizon_days),
    )
    ground = f" {no_vs30.sum():,} stand on the Vs30 of `vs30`, {parameters.vs30:g} m/s." if no_vs30.any() else ""
    ground += f" {len(unfit):,} are too tall for the model; see data_quality." if unfit else ""
    return (
        f"{count(len(buildings), 'building')} under {count(len(inputs.shocks), 'shock')}: {total.sum_p_moderate:,.0f} with at least "
        f"moderate damage, {total.sum_p_complete:,.0f} complete. Repair cost ratio {total.area_repair_cost_ratio / total.sum_floor_area_m2:.3f}, "
        f"resilience index {1 - total.area_closed_share / total.sum_floor_area_m2:.3f}, by the US values of Hazus.{ground}"
    )
