"""From a sampled building to its trilinear backbone and equivalent oscillator, in one direction.

The backbone is base shear against roof displacement. It is elastic up to u1, hardens by the factor
`overstrength` up to u2, and is flat from there to collapse at u3. Equations are those of Marasco et al. (2017).

The load is proportional to mass, which is what their Eq. 3 sums to, and the floors weigh alike.
Units are kN, t, m and s. `samples` has a row for each sampled building, as `sampling.draw` gives it.
"""

import numpy as np
import pandas as pd

from quakehouse.analytics.city import frames, members
from quakehouse.analytics.city.classes import MATERIALS
from quakehouse.analytics.city.members import KPA_PER_MPA
from quakehouse.schema.units import G_M_S2, Floats

_STIFF_BELOW_S = 0.5
_CELLS_AT_ONCE = 4_000_000  # of the frames' matrices
_CELLS_PER_STOREY_PAIR = 6

# Masonry
_WALL_DIRECTIONS = 2  # `wall_ratio` counts the walls that run one way
_TENSILE_PER_SHEAR_STRENGTH = 1.5
_SLENDER_PIER_FACTOR = 1.5  # the peak shear stress in a pier over the mean
_SHEAR_SHAPE_FACTOR = 1.2  # of a rectangular section


def corner_displacements(overstrength: Floats, ductility: Floats, period_s: Floats) -> tuple[Floats, Floats]:
    """u2 / u1 and u3 / u1, by Eqs. 6, 8 and 7 applied once.

    Iterated as Marasco et al. (2017) describe, they always end at a reduction factor of 1.
    """
    reduction = np.where(period_s < _STIFF_BELOW_S, np.sqrt(2 * ductility - 1), ductility)
    second = reduction * overstrength
    third = second + (second - 1) * (reduction - 1) / 2
    return second, third


def _sways(stiffness: Floats) -> Floats:
    """buildings x storeys: the displacements under a unit force on each floor."""
    forces = np.ones((*stiffness.shape[:2], 1))
    return np.linalg.solve(stiffness, forces)[..., 0]


def _unit_response(stiffness: Floats, sways: Floats) -> dict[str, Floats]:
    """The periods and the deflected shape of buildings whose floors have unit mass. All is without dimension."""
    periods = 2 * np.pi / np.sqrt(np.linalg.eigvalsh(stiffness))
    n_buildings, storeys = sways.shape
    roof_sway = sways[:, -1]
    shape = sways / roof_sway[:, None]
    participation = shape.sum(axis=1) / np.square(shape).sum(axis=1)
    return {
        "period": periods[:, 0],
        "second_period": periods[:, 1] if storeys > 1 else np.full(n_buildings, np.nan),
        "oscillator_period": 2 * np.pi * np.sqrt(roof_sway / participation),
        "participation": participation,
        "roof_sway": roof_sway,
        "steepest_storey": np.diff(shape, prepend=0).max(axis=1),  # its share of the roof's displacement
    }


def _elastic_branch(
    samples: pd.DataFrame, unit: pd.DataFrame, stiffness_kn_m: Floats, yield_kn: Floats
) -> pd.DataFrame:
    """Give dimensions to a `_unit_response` whose unit of stiffness is `stiffness_kn_m`."""
    unit_time_s = np.sqrt(samples.floor_weight_kn / G_M_S2 / stiffness_kn_m)
    return pd.DataFrame(
        {
            "period_s": unit.period * unit_time_s,
            "second_period_s": unit.second_period * unit_time_s,
            "oscillator_period_s": unit.oscillator_period * unit_time_s,
            "participation": unit.participation,
            "drift_per_m": unit.steepest_storey / samples.storey_height_m,
            "yield_shear_kn": yield_kn,
            "u1_m": unit.roof_sway * yield_kn / samples.storeys / stiffness_kn_m,
        }
    )


def _unit_frames(storeys: pd.Series, bays: pd.Series, stiffness_ratios: pd.Series) -> pd.DataFrame:
    """The `_unit_response` of each frame, and its base_moment. Frames of one layout are solved together."""
    all_ratios = stiffness_ratios.to_numpy()
    columns: dict[str, Floats] = {}
    for (n_storeys, n_bays), alike in stiffness_ratios.groupby([storeys, bays]).indices.items():
        n_cells = _CELLS_PER_STOREY_PAIR * n_storeys**2 * len(alike)
        n_batches = min(1 + n_cells // _CELLS_AT_ONCE, len(alike))
        for rows in np.array_split(alike, n_batches):
            stiffness = frames.condensed(n_storeys, n_bays, all_ratios[rows])
            sways = _sways(stiffness)
            response = _unit_response(stiffness, sways)
            response["base_moment"] = frames.base_moments(n_storeys, n_bays, all_ratios[rows], sways)
            for name, values in response.items():
                columns.setdefault(name, np.empty(len(all_ratios)))[rows] = values
    return pd.DataFrame(columns, index=stiffness_ratios.index)


def frame_backbones(samples: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    """The elastic branch and the overstrength of frame buildings. Yield is the first hinge at the foot of a column.

    `frame` has each sample's `members.layout`, and the stiffness and strength of its members.
    """
    storeys, storey_m = samples.storeys, samples.storey_height_m
    stiffness_ratios = (frame.beam_ei_knm2 / frame.span_m) / (frame.column_ei_knm2 / storey_m)
    unit = _unit_frames(storeys, frame.bays, stiffness_ratios)

    # The base shear of one frame at its first hinge, and at each mechanism.
    first_hinge_kn = storeys * frame.column_moment_knm / (unit.base_moment * storey_m)
    column_feet_knm = (frame.bays + 1) * frame.column_moment_knm
    beam_ends_knm = 2 * frame.bays * storeys * frame.beam_moment_knm
    load_height_m = storey_m * (storeys + 1) / 2
    global_kn = (column_feet_knm + beam_ends_knm) / load_height_m  # Eq. 4
    storey_kn = 2 * column_feet_knm / storey_m  # with equal columns, the ground storey is the weakest
    capacity_kn = np.minimum(storey_kn, global_kn)
    yield_kn = np.minimum(first_hinge_kn, capacity_kn)  # with very weak beams, the first is never reached

    stiffness_kn_m = frame.n_frames * frame.column_ei_knm2 / storey_m**3
    elastic = _elastic_branch(samples, unit, stiffness_kn_m, frame.n_frames * yield_kn)
    return elastic.join(frame).assign(
        overstrength=capacity_kn / yield_kn,
        collapse_mechanism=np.where(storey_kn < global_kn, "storey", "global"),
    )


def _unit_shear_buildings(storeys: pd.Series) -> pd.DataFrame:
    """The `_unit_response` of a shear building for each of these numbers of storeys."""
    responses = []
    for n_storeys in storeys.unique():
        stiffness = frames.shear_building(n_storeys)
        responses.append(pd.DataFrame(_unit_response(stiffness, _sways(stiffness)), index=[n_storeys]))
    return pd.concat(responses).loc[storeys].set_axis(storeys.index)


def masonry_backbones(samples: pd.DataFrame) -> pd.DataFrame:
    """As `frame_backbones`, for shear buildings with the diagonal-cracking strength of Turnšek and Čačovič."""
    wall_m2 = samples.wall_ratio * samples.area_m2
    tensile_kpa = _TENSILE_PER_SHEAR_STRENGTH * KPA_PER_MPA * samples.strength_mpa
    pressure_kpa = samples.floor_weight_kn * samples.storeys / (_WALL_DIRECTIONS * wall_m2)
    capacity_kn = wall_m2 * tensile_kpa / _SLENDER_PIER_FACTOR * np.sqrt(1 + pressure_kpa / tensile_kpa)
    overstrength = samples.overstrength.clip(1)

    shear_modulus_kpa = KPA_PER_MPA * samples.modulus_mpa * samples.stiffness_factor
    stiffness_kn_m = shear_modulus_kpa * wall_m2 / (_SHEAR_SHAPE_FACTOR * samples.storey_height_m)
    unit = _unit_shear_buildings(samples.storeys)
    elastic = _elastic_branch(samples, unit, stiffness_kn_m, capacity_kn / overstrength)
    return elastic.assign(overstrength=overstrength, collapse_mechanism="storey")


def _of_material(samples: pd.DataFrame, material: str, direction: str) -> pd.DataFrame:
    if material == "masonry":
        return masonry_backbones(samples)
    if direction == "x":
        layout = members.layout(samples, along_m=samples.length_x_m, across_m=samples.length_y_m)
    else:
        layout = members.layout(samples, along_m=samples.length_y_m, across_m=samples.length_x_m)
    design = members.concrete if material == "concrete" else members.steel
    sized = design(samples, members.demands(samples, layout))
    return frame_backbones(samples, layout.join(sized))


def _floor_weight_kn(samples: pd.DataFrame) -> pd.Series:
    """A deck with its live load, and one storey of walls: bearing walls for masonry, and cladding for frames."""
    bearing_kn_per_m = _WALL_DIRECTIONS * samples.wall_ratio * samples.area_m2 * samples.unit_weight_kn_m3
    cladding_kn_per_m = samples.cladding_share * samples.perimeter_m * samples.wall_kpa
    walls_kn_per_m = np.where(samples.material == MATERIALS.index("masonry"), bearing_kn_per_m, cladding_kn_per_m)
    return samples.deck_kpa * samples.area_m2 + walls_kn_per_m * samples.storey_height_m


def backbones(samples: pd.DataFrame, direction: str, hazard_level: str, year: int) -> pd.DataFrame:
    """A row for each sample, shaken along "x" or "y" in that year. Its columns are those of building_backbones."""
    samples = samples.assign(
        years_old=(year - samples.year_built).clip(0),
        design_shear=samples[f"design_shear_{hazard_level}"],
        floor_weight_kn=_floor_weight_kn(samples),
    )
    by_material = [_of_material(own, MATERIALS[number], direction) for number, own in samples.groupby("material")]
    backbone = pd.concat(by_material).sort_index()

    strength_left = np.exp(-samples.decay_per_century * samples.years_old / 100)  # decay leaves the stiffness
    backbone["yield_shear_kn"] *= strength_left
    backbone["u1_m"] *= strength_left

    is_stiff = backbone.period_s < _STIFF_BELOW_S
    ductility = np.where(is_stiff, samples.stiff_ductility, samples.ductility).clip(1)
    u2_per_u1, u3_per_u1 = corner_displacements(backbone.overstrength, ductility, backbone.period_s)
    return backbone.assign(
        mass_t=samples.floor_weight_kn * samples.storeys / G_M_S2,
        ductility=ductility,
        u2_m=u2_per_u1 * backbone.u1_m,
        u3_m=u3_per_u1 * backbone.u1_m,
    )
