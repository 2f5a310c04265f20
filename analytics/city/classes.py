"""Reads the editable tables that describe buildings, and checks that they are whole."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.schema.database.tables import Connection, frame
from quakehouse.schema.errors import StudyError
from quakehouse.schema.units import Floats

CLASS_TABLES = (
    "building_ages",
    "building_classes",
    "building_elements",
    "building_sectors",
    "building_types",
    "damage_drifts",
    "knowledge_levels",
    "repair_values",
)
SECTORS = ("housing", "education", "business", "public")
MATERIALS = ("concrete", "steel", "masonry")
AGES = (1, 2, 3, 4, 5, 6)
STATES = ("slight", "moderate", "extensive", "complete")
# Each material's parameters, with ranges wide enough for any building but not for a wrong unit.
_ALL = {
    "storey_height_m": (2, 10),
    "max_storeys": (1, 1000),
    "ductility": (1, 20),
    "stiff_ductility": (1, 200),
    "stiffness_factor": (0.02, 10),
    "decay_per_century": (0, 3),
}
_FRAME = {
    "span_m": (1.5, 40),
    "axial_ratio": (0.02, 1),
    "min_column_m": (0.05, 3),
    "span_to_depth": (3, 50),
    "safety_factor": (0.5, 10),
    "cladding_share": (0, 1),
} | {f"design_shear_{level}": (0, 1) for level in ("low", "medium", "high")}
_CONCRETE = {
    "strength_mpa": (3, 150),
    "rebar_mpa": (100, 2000),
    "rebar_ratio": (0.0005, 0.08),
    "beam_width_m": (0.1, 2),
}
_MASONRY = {
    "wall_ratio": (0.005, 0.4),
    "modulus_mpa": (20, 2e4),
    "strength_mpa": (0.005, 3),
    "unit_weight_kn_m3": (3, 30),
    "overstrength": (1, 10),
}
_RANGES = {
    "concrete": {**_ALL, **_FRAME, **_CONCRETE},
    "steel": {**_ALL, **_FRAME, "strength_mpa": (100, 1500), "modulus_mpa": (5e4, 3e5)},
    "masonry": {**_ALL, **_MASONRY},
}
PARAMETERS = tuple(dict.fromkeys(name for names in _RANGES.values() for name in names))


@dataclass(frozen=True)
class Classes:
    values: Floats  # parameter x material x age
    variations: Floats  # the same, as standard deviations of the logarithm
    knowledge_factors: Floats  # by level
    years: Floats  # age x (first, last)
    elements: pd.DataFrame  # decks and walls
    shares: Floats  # material x age
    sector_shares: Floats
    live_loads_kpa: Floats  # by sector
    drifts: Floats  # material x age x state
    dispersions: Floats  # material x age
    repair_costs: Floats  # sector x state
    repair_days: Floats  # sector x state


def _grid(con: Connection, table: str, keys: dict[str, tuple[object, ...]], *columns: str, join: str = "") -> Floats:
    """Columns of a table, with an axis for the columns and one for each key. Every combination must be there."""
    rows = frame(con, f"select {', '.join([*keys, *columns])} from store.{table} {join}").set_index(list(keys))
    wanted = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
    found = rows.reindex(wanted if len(keys) > 1 else wanted.get_level_values(0))[list(columns)]
    if (lacking := found.isna().any(axis=1).to_numpy()).any():
        where = ", ".join(f"{key} {value}" for key, value in zip(keys, wanted[lacking][0], strict=True))
        raise StudyError(f"store.{table} leads to no {columns[0]} for {where}. Add the row with `sql(write=True)`.")
    return found.to_numpy(dtype=float).T.reshape(len(columns), *map(len, keys.values()))


def _parameters(con: Connection) -> Floats:
    for material, age, name, value in con.execute(
        "select material, age, parameter, value from store.building_classes order by all"
    ).fetchall():
        span = _RANGES.get(material, {}).get(name) if age in AGES else None
        if not span or not span[0] <= value <= span[1]:
            fault = (
                f"{value:g} is outside {span[0]:g} to {span[1]:g}" if span else "there is no such class or parameter"
            )
            raise StudyError(
                f"store.building_classes, {material}, age {age}, {name}: {fault}. Correct it with `sql(write=True)`."
            )
    found = np.ones((2, len(PARAMETERS), len(MATERIALS), len(AGES)))
    for m, (material, names) in enumerate(_RANGES.items()):
        keys: dict[str, tuple[object, ...]] = {"material": (material,), "parameter": tuple(names), "age": AGES}
        found[:, [PARAMETERS.index(name) for name in names], m] = _grid(
            con, "building_classes", keys, "value", "variation"
        )[:, 0]
    return found


def _years(con: Connection) -> Floats:
    first, last = _grid(con, "building_ages", {"age": AGES}, "first_year", "last_year")
    if len(apart := np.flatnonzero(first[1:] != last[:-1] + 1)):
        raise StudyError(
            f"store.building_ages: age {apart[0] + 2} does not start in the year after age {apart[0] + 1} ends. Correct it."
        )
    return np.column_stack([first, last])


def read_classes(con: Connection) -> Classes:
    by_class: dict[str, tuple[object, ...]] = {"material": MATERIALS, "age": AGES}
    values, variations = _parameters(con)
    join = "join store.damage_drifts using (building_type, code_level)"
    *drifts, dispersions = _grid(con, "building_types", by_class, *STATES, "dispersion", join=join)
    costs, days = _grid(
        con,
        "building_sectors",
        {"sector": SECTORS, "damage_state": STATES},
        "repair_cost_ratio",
        "repair_days",
        join="join store.repair_values using (occupancy)",
    )
    sector_shares, live_loads = _grid(con, "building_sectors", {"sector": SECTORS}, "share", "live_load_kpa")
    return Classes(
        values,
        variations,
        _grid(con, "knowledge_levels", {"knowledge_level": (1, 2, 3)}, "variation_factor")[0],
        _years(con),
        frame(
            con,
            "select element, name, first_year, last_year, weight_kpa from store.building_elements order by element, name",
        ),
        _grid(con, "building_types", by_class, "share")[0],
        sector_shares,
        live_loads,
        np.stack(drifts, axis=-1),
        dispersions,
        costs,
        days,
    )
