"""Sizes the members of a regular frame, as its builders would have, and gives their stiffness and strength.

Units are kN and m. Sizes come from the class's nominal strength, and resistances from the drawn one.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.schema.units import Floats

_KPA = 1000.0  # in an MPa
_CEMENT = 0.25  # s of Eurocode 2, Eq. 3.2, for normal cement
_CAPACITY_DESIGN = 1.3  # a seismic frame's columns are this much stronger than the beams at a joint
_RELATIVE_MOMENT = 0.15  # the most M / (b d² fc) that a concrete section is designed for
# Rolled sections of depth d, after the proportions of HE 300 B and IPE 300: A / d², I / d⁴ and Wpl / d³.
_COLUMN_SHAPE, _BEAM_SHAPE = (0.166, 0.031, 0.069), (0.060, 0.0103, 0.023)


@dataclass(frozen=True)
class Demands:
    """What the design starts from. Moments include the safety factor."""

    axial_kn: Floats  # on the most loaded column
    mean_axial_kn: Floats
    sway_knm: Floats  # on a column; 0 without seismic design
    beam_knm: Floats
    span_m: Floats

    def column_knm(self, beam_resistance_knm: Floats) -> Floats:
        return np.where(self.sway_knm > 0, np.maximum(_CAPACITY_DESIGN * beam_resistance_knm, self.sway_knm), 0)


def ageing(years: Floats) -> Floats:
    """Concrete's strength over that at 28 days (Eurocode 2, Eq. 3.2). It grows with time."""
    return np.exp(_CEMENT * (1 - np.sqrt(28 / np.maximum(365.25 * years, 28))))


def demands(s: pd.DataFrame, along_m: Floats, across_m: Floats) -> tuple[Demands, pd.DataFrame]:
    """The demands on the frames that run along one side, and their layout."""
    bays, cross_bays = (np.round(side / s.span_m).clip(1) for side in (along_m, across_m))
    span, columns = along_m / bays, (bays + 1) * (cross_bays + 1)
    strip = s.floor_weight_kn / np.maximum(cross_bays, 2)  # what one frame carries of each floor
    sway = s.design_shear * s.floor_weight_kn * s.storeys / columns * s.storey_height_m / 2
    beam = s.safety_factor * (strip / bays * span / 12 + sway)
    found = Demands(
        strip / np.maximum(bays, 2) * s.storeys,
        s.floor_weight_kn * s.storeys / columns,
        s.safety_factor * sway,
        beam,
        span,
    )
    return found, pd.DataFrame({"bays": bays.astype(int), "n_frames": (cross_bays + 1).astype(int), "span_m": span})


def _members(
    column: Floats, beam: Floats, stiffness: tuple[Floats, Floats], strength: tuple[Floats, Floats]
) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "column_depth_m": column,
            "beam_depth_m": beam,
            "column_ei_knm2": stiffness[0],
            "beam_ei_knm2": stiffness[1],
            "column_moment_knm": strength[0],
            "beam_moment_knm": strength[1],
        }
    )


def concrete(s: pd.DataFrame, on: Demands) -> pd.DataFrame:
    """Square columns and rectangular beams, reinforced for the demand or with the least usual steel."""
    design, gain = s.design_strength_mpa * _KPA, ageing(s.years_old)
    bars = 0.4 * s.rebar_ratio * s.rebar_mpa * _KPA  # half the steel, on a lever of 0.8 d
    depth = np.maximum(on.span_m / s.span_to_depth, np.sqrt(on.beam_knm / (_RELATIVE_MOMENT * design * s.beam_width_m)))
    depth = np.maximum(depth, s.beam_width_m)
    beam = np.maximum(bars * s.beam_width_m * depth**2, on.beam_knm)
    for_axial = np.sqrt(on.axial_kn / (s.axial_ratio * design))
    side = np.maximum(s.min_column_m, np.maximum(for_axial, np.cbrt(on.column_knm(beam) / (_RELATIVE_MOMENT * design))))
    crushing = side**2 * s.strength_mpa * _KPA * gain
    column = bars * side**3 + 0.5 * on.mean_axial_kn * side * (1 - on.mean_axial_kn / crushing).clip(0)
    modulus = 22e6 * (s.strength_mpa / 10) ** 0.3 * gain**0.3 * s.stiffness_factor  # Eurocode 2, Table 3.1 and Eq. 3.5
    stiffness = (modulus * side**4 / 12, modulus * s.beam_width_m * depth**3 / 12)
    return _members(side, depth, stiffness, (np.maximum(column, on.column_knm(beam)), beam))


def steel(s: pd.DataFrame, on: Demands) -> pd.DataFrame:
    """Wide-flange columns, bent about their strong axis, and I beams."""
    (area, inertia, plastic), (_, beam_inertia, beam_plastic) = _COLUMN_SHAPE, _BEAM_SHAPE
    design, strength = s.design_strength_mpa * _KPA, s.strength_mpa * _KPA
    beam = np.maximum(on.span_m / s.span_to_depth, np.cbrt(on.beam_knm / (design * beam_plastic)))
    column = np.maximum(s.min_column_m, np.sqrt(on.axial_kn / (s.axial_ratio * design * area)))

    def spare(depth: Floats, stress: Floats) -> Floats:
        """The share of the plastic moment that the axial load leaves."""
        return (1.1 * (1 - on.mean_axial_kn / (area * depth**2 * stress))).clip(0.1, 1)

    needed = on.column_knm(design * beam_plastic * beam**3) / spare(column, design)
    column = np.maximum(column, np.cbrt(needed / (design * plastic)))
    modulus = s.modulus_mpa * _KPA * s.stiffness_factor
    return _members(
        column,
        beam,
        (modulus * inertia * column**4, modulus * beam_inertia * beam**4),
        (spare(column, strength) * strength * plastic * column**3, strength * beam_plastic * beam**3),
    )
