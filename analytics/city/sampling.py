"""Monte Carlo samples of buildings: what the inventory does not say is drawn."""

import hashlib

import numpy as np
import pandas as pd

from quakehouse.analytics.city.classes import AGES, MATERIALS, PARAMETERS, SECTORS, Classes
from quakehouse.schema.errors import StudyError
from quakehouse.schema.units import Floats, Ints

_DRAWS = ("class", "sector", "year", "deck", "wall", *PARAMETERS)


def _uniforms(building_id: str, samples: int, seed: int) -> Floats:
    """A Latin hypercube, from a stream of the building's own, so that other buildings do not change it."""
    random = np.random.default_rng([seed, int.from_bytes(hashlib.sha256(building_id.encode()).digest()[:8])])
    strata = random.random((len(_DRAWS), samples)).argsort(axis=1, kind="stable")
    return (strata + random.random(strata.shape)) / samples


def _choose(weights: Floats, u: Floats, ids: pd.Series, lack: str) -> Ints:
    totals = weights.cumsum(axis=1)
    if not totals[:, -1].all():
        raise StudyError(
            f"Building {ids.iloc[totals[:, -1].argmin()]}: {lack}. Edit that table with `sql(write=True)`."
        )
    return (totals <= u[:, None] * totals[:, -1:]).sum(axis=1).clip(max=weights.shape[1] - 1)


def _fits(known: pd.Series, choices: tuple[object, ...]) -> Floats:
    """samples x choices: 1 for the choice that the inventory gives, or for all where it gives none."""
    return np.column_stack([known.isna() | (known == choice).fillna(False) for choice in choices]).astype(float)


def _material_and_age(rows: pd.DataFrame, classes: Classes, u: Floats) -> tuple[Ints, Ints]:
    """Drawn together, given whichever is known. A material is not drawn for a building too tall for it."""
    heights, limits = (classes.values[PARAMETERS.index(name)] for name in ("storey_height_m", "max_storeys"))
    storeys = rows.storeys.to_numpy(dtype=float, na_value=np.nan)[:, None, None]
    storeys = np.where(np.isnan(storeys), np.round(rows.height_m.to_numpy()[:, None, None] / heights), storeys)
    is_possible = (storeys <= limits) | rows.material.notna().to_numpy()[:, None, None]
    shares = np.where((rows.material.notna() & rows.age.notna()).to_numpy()[:, None, None], 1.0, classes.shares)
    weights = shares * is_possible * _fits(rows.material, MATERIALS)[:, :, None] * _fits(rows.age, AGES)[:, None, :]
    lack = "no class of its material, age and height has a share in store.building_types"
    return np.divmod(_choose(weights.reshape(len(rows), -1), u, rows.building_id, lack), len(AGES))


def _element_kpa(classes: Classes, element: str, years: Floats, u: Floats, ids: pd.Series) -> Floats:
    known = classes.elements[classes.elements.element == element]
    first, last = (known[end].to_numpy(dtype=float, na_value=np.nan) for end in ("first_year", "last_year"))
    in_use = np.pad(~(years[:, None] < first) & ~(years[:, None] > last), ((0, 0), (1, 0))).astype(float)
    lack = f"store.building_elements has no {element} for its years"
    return known.weight_kpa.to_numpy()[_choose(in_use, u, ids, lack) - 1]


def draw(buildings: pd.DataFrame, classes: Classes, samples: int, seed: int) -> pd.DataFrame:
    """A row for each building and sample. Sector, material and age become positions in SECTORS, MATERIALS and AGES."""
    rows = buildings.iloc[np.repeat(np.arange(len(buildings)), samples)].reset_index(drop=True)
    u = dict(zip(_DRAWS, np.hstack([_uniforms(name, samples, seed) for name in buildings.building_id]), strict=True))
    material, age = _material_and_age(rows, classes, u["class"])
    weights = _fits(rows.sector, SECTORS) * np.where(rows.sector.isna().to_numpy()[:, None], classes.sector_shares, 1)
    sector = _choose(weights, u["sector"], rows.building_id, "no sector has a share in store.building_sectors")
    first, last = classes.years[age].T
    year = rows.year_built.to_numpy(dtype=float, na_value=np.nan)
    year = np.where(np.isnan(year), np.floor(first + u["year"] * (last + 1 - first)), year)
    width = np.sqrt(3) * classes.knowledge_factors[rows.knowledge_level.to_numpy(dtype=int) - 1]
    drawn = {
        name: classes.values[i, material, age]
        * np.exp(classes.variations[i, material, age] * width * (2 * u[name] - 1))
        for i, name in enumerate(PARAMETERS)
    }
    storeys = rows.storeys.to_numpy(dtype=float, na_value=np.nan)
    storeys = np.where(np.isnan(storeys), np.round(rows.height_m / drawn["storey_height_m"]).clip(1), storeys)
    drawn["storey_height_m"] = np.where(rows.height_m.isna(), drawn["storey_height_m"], rows.height_m / storeys)
    return rows[["building_id", "area_m2", "length_x_m", "length_y_m", "perimeter_m"]].assign(
        sample=np.tile(np.arange(samples) + 1, len(buildings)),
        sector=sector,
        material=material,
        age=age,
        year_built=year,
        storeys=storeys.astype(int),
        deck_kpa=_element_kpa(classes, "deck", year, u["deck"], rows.building_id) + classes.live_loads_kpa[sector],
        wall_kpa=_element_kpa(classes, "wall", year, u["wall"], rows.building_id),
        design_strength_mpa=classes.values[PARAMETERS.index("strength_mpa"), material, age],
        **drawn,
    )
