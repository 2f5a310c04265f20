"""Reads the editable tables that describe buildings, and checks that they are whole."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.schema.messages import QuakehouseError
from quakehouse.schema.tables import Connection, frame
from quakehouse.schema.units import Floats

SECTORS = ("housing", "education", "business", "public")
MATERIALS = ("concrete", "steel", "masonry")
AGES = (1, 2, 3, 4, 5, 6)
STATES = ("slight", "moderate", "extensive", "complete")
_ALL = ("storey_height_m", "max_storeys", "ductility", "stiffness_factor", "decay_per_century")
_FRAME = (
    *("span_m", "strength_mpa", "axial_ratio", "min_column_m", "span_to_depth", "safety_factor", "cladding_share"),
    *("design_shear_low", "design_shear_medium", "design_shear_high"),
)
_NEEDED = {
    "concrete": (*_ALL, *_FRAME, "rebar_mpa", "rebar_ratio", "beam_width_m"),
    "steel": (*_ALL, *_FRAME, "modulus_mpa"),
    "masonry": (*_ALL, "wall_ratio", "modulus_mpa", "strength_mpa", "unit_weight_kn_m3", "overstrength"),
}
_MAY_BE_ZERO = ("decay_per_century", "cladding_share", "design_shear_low", "design_shear_medium", "design_shear_high")
PARAMETERS = tuple(dict.fromkeys(name for names in _NEEDED.values() for name in names))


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
    rows = frame(con, f"select * from store.{table} {join}").set_index(list(keys))
    wanted = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
    found = rows.reindex(wanted if len(keys) > 1 else wanted.get_level_values(0))[list(columns)]
    if (lacking := found.isna().any(axis=1).to_numpy()).any():
        where = ", ".join(f"{key} {value}" for key, value in zip(keys, wanted[lacking][0], strict=True))
        raise QuakehouseError(f"store.{table} leads to no {columns[0]} for {where}. Add the row with sql --write.")
    return found.to_numpy(dtype=float).T.reshape(len(columns), *map(len, keys.values()))


def _parameters(con: Connection) -> Floats:
    found = np.ones((2, len(PARAMETERS), len(MATERIALS), len(AGES)))
    for m, material in enumerate(MATERIALS):
        names = _NEEDED[material]
        keys: dict[str, tuple[object, ...]] = {"material": (material,), "parameter": names, "age": AGES}
        own = _grid(con, "building_classes", keys, "value", "variation")[:, 0]
        for name, least in zip(names, own[0].min(axis=1), strict=True):
            if (least == 0 and name not in _MAY_BE_ZERO) or (least < 1 and name in ("ductility", "overstrength")):
                raise QuakehouseError(f"store.building_classes gives {material} a {name} of {least:g}. Raise it.")
        found[:, [PARAMETERS.index(name) for name in names], m] = own
    return found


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
        _grid(con, "building_ages", {"age": AGES}, "first_year", "last_year").T,
        frame(con, "select * exclude (source) from store.building_elements order by element, name"),
        _grid(con, "building_types", by_class, "share")[0],
        sector_shares,
        live_loads,
        np.stack(drifts, axis=-1),
        dispersions,
        costs,
        days,
    )
