"""From a sampled building to its trilinear backbone and equivalent oscillator, in one direction.

The load is proportional to mass, which is what Eq. 3 of Marasco et al. (2017) sums to, and the floors
weigh alike. Units are kN, t, m and s.
"""

import numpy as np
import pandas as pd

from quakehouse.analytics.city import frames, members
from quakehouse.analytics.city.classes import MATERIALS
from quakehouse.schema.units import G_M_S2, Floats

_CELLS_AT_ONCE = 4_000_000
_STIFF_BELOW_S = 0.5


def corner_displacements(overstrength: Floats, ductility: Floats, period_s: Floats) -> tuple[Floats, Floats]:
    """u2 / u1 and u3 / u1, by Eqs. 6, 8 and 7 applied once. Iterated as in the paper, they end at R = 1."""
    reduction = np.where(period_s < _STIFF_BELOW_S, np.sqrt(2 * ductility - 1), ductility)
    second = reduction * overstrength
    return second, second + (second - 1) * (reduction - 1) / 2


def _elastic(stiffness: Floats) -> tuple[Floats, dict[str, Floats]]:
    """For unit floor masses: the displacements under a unit force on each floor, and what follows from them."""
    sways = np.linalg.solve(stiffness, np.ones((*stiffness.shape[:2], 1)))[..., 0]
    roots, shape = np.linalg.eigvalsh(stiffness), sways / sways[:, -1:]
    participation = shape.sum(axis=1) / np.square(shape).sum(axis=1)
    return sways, {
        "period_s": 2 * np.pi / np.sqrt(roots[:, 0]),
        "second_period_s": 2 * np.pi / np.sqrt(roots[:, 1]) if roots.shape[1] > 1 else np.full(len(roots), np.nan),
        "oscillator_period_s": 2 * np.pi * np.sqrt(sways[:, -1] / participation),
        "participation": participation,
        "roof": sways[:, -1],
        "steepest": np.diff(shape, prepend=0).max(axis=1),
    }


def _scaled(s: pd.DataFrame, unit: pd.DataFrame, stiffness_kn_m: Floats, yield_kn: Floats) -> pd.DataFrame:
    """Give dimensions to what `_elastic` found."""
    seconds = np.sqrt(s.floor_weight_kn / G_M_S2 / stiffness_kn_m)
    return (
        unit.filter(like="period_s")
        .mul(seconds, axis=0)
        .assign(
            participation=unit.participation,
            drift_per_m=unit.steepest / s.storey_height_m,
            yield_shear_kn=yield_kn,
            u1_m=unit.roof * yield_kn / s.storeys / stiffness_kn_m,
        )
    )


def _unit_frames(storeys: pd.Series, bays: pd.Series, ratios: pd.Series) -> pd.DataFrame:
    found: dict[str, Floats] = {}
    for (n, b), group in ratios.groupby([storeys, bays]).indices.items():
        for rows in np.array_split(group, min(1 + 6 * n * n * len(group) // _CELLS_AT_ONCE, len(group))):
            own = ratios.to_numpy()[rows]
            sways, more = _elastic(frames.condensed(n, b, own))
            for name, values in (more | {"moment": frames.base_moments(n, b, own, sways)}).items():
                found.setdefault(name, np.empty(len(ratios)))[rows] = values
    return pd.DataFrame(found, index=ratios.index)


def frame_backbones(s: pd.DataFrame, f: pd.DataFrame) -> pd.DataFrame:
    """Yield is the first hinge at the foot of a column. `f` has the layout and members of each sample's frames."""
    h, n = s.storey_height_m, s.storeys
    unit = _unit_frames(n, f.bays, (f.beam_ei_knm2 / f.span_m) / (f.column_ei_knm2 / h))
    first_hinge = n * f.column_moment_knm / (unit.moment * h)
    hinges = (f.bays + 1) * f.column_moment_knm
    whole = (hinges + 2 * f.bays * n * f.beam_moment_knm) / (h * (n + 1) / 2)  # Eq. 4, times the base shear
    ground_storey = 2 * hinges / h  # with equal columns, the weakest of the storey mechanisms
    capacity = np.minimum(ground_storey, whole)
    yielding = np.minimum(first_hinge, capacity)  # very weak beams: the elastic hinge force is never reached
    found = _scaled(s, unit, f.n_frames * f.column_ei_knm2 / h**3, f.n_frames * yielding)
    return found.join(f).assign(
        overstrength=capacity / yielding, collapse_mechanism=np.where(ground_storey < whole, "storey", "global")
    )


def _masonry(s: pd.DataFrame) -> pd.DataFrame:
    """Storey shear, with the diagonal-cracking strength of Turnšek and Čačovič for slender piers."""
    wall_m2, tension_kpa = s.wall_ratio * s.area_m2, 1.5 * 1000 * s.strength_mpa
    pressure_kpa = s.floor_weight_kn * s.storeys / (2 * wall_m2)
    capacity = wall_m2 * tension_kpa / 1.5 * np.sqrt(1 + pressure_kpa / tension_kpa)
    unit = pd.concat([pd.DataFrame(_elastic(frames.shear_building(n))[1], index=[n]) for n in s.storeys.unique()])
    stiffness = 1000 * s.modulus_mpa * s.stiffness_factor * wall_m2 / (1.2 * s.storey_height_m)
    overstrength = s.overstrength.clip(1)
    found = _scaled(s, unit.loc[s.storeys].set_axis(s.index), stiffness, capacity / overstrength)
    return found.assign(overstrength=overstrength, collapse_mechanism="storey")


def _of_material(s: pd.DataFrame, material: str, direction: str) -> pd.DataFrame:
    if material == "masonry":
        return _masonry(s)
    sides = (s.length_x_m, s.length_y_m) if direction == "x" else (s.length_y_m, s.length_x_m)
    demands, layout = members.demands(s, *sides)
    return frame_backbones(s, layout.join((members.concrete if material == "concrete" else members.steel)(s, demands)))


def backbones(samples: pd.DataFrame, direction: str, hazard_level: str, year: int) -> pd.DataFrame:
    """A row for each sample. Displacements are at the roof."""
    s = samples.assign(
        years_old=(year - samples.year_built).clip(0), design_shear=samples[f"design_shear_{hazard_level}"]
    )
    bearing = 2 * s.wall_ratio * s.area_m2 * s.unit_weight_kn_m3
    cladding = s.cladding_share * s.perimeter_m * s.wall_kpa
    walls = np.where(s.material == MATERIALS.index("masonry"), bearing, cladding)
    s["floor_weight_kn"] = s.deck_kpa * s.area_m2 + walls * s.storey_height_m
    found = pd.concat([_of_material(own, MATERIALS[m], direction) for m, own in s.groupby("material")]).sort_index()
    sound = np.exp(-s.decay_per_century * s.years_old / 100)  # decay takes strength and leaves stiffness
    found[["yield_shear_kn", "u1_m"]] = found[["yield_shear_kn", "u1_m"]].mul(sound, axis=0)
    ductility = np.where(found.period_s < _STIFF_BELOW_S, s.stiff_ductility, s.ductility).clip(1)
    second, third = corner_displacements(found.overstrength, ductility, found.period_s)
    return found.assign(
        mass_t=s.floor_weight_kn * s.storeys / G_M_S2,
        ductility=ductility,
        u2_m=second * found.u1_m,
        u3_m=third * found.u1_m,
    )
