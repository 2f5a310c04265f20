"""Sizes the members of a regular frame, as its builders would have, and gives their stiffness and strength.

Units are kN and m. `samples` has a row for each sampled building, with its class's parameters as columns.
Sizes come from the class's nominal strength, and resistances from the drawn one.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.schema.units import Floats

KPA_PER_MPA = 1000.0
_CAPACITY_DESIGN = 1.3  # a seismic frame's columns are this much stronger than the beams at a joint

_CEMENT_CLASS = 0.25  # s of Eurocode 2, Eq. 3.2, for normal cement
_CURING_DAYS = 28
_DAYS_PER_YEAR = 365.25
_MOST_RELATIVE_MOMENT = 0.15  # M / (b d² fc) that a concrete section is designed for
_BARS_LEVER = 0.4  # half of the bars are in tension, on a lever of 0.8 d


@dataclass(frozen=True, kw_only=True)
class _Section:
    """The proportions of a rolled steel section of depth d."""

    area: float  # A / d²
    inertia: float  # I / d⁴
    plastic_modulus: float  # Wpl / d³


_HE_300_B = _Section(area=0.166, inertia=0.031, plastic_modulus=0.069)
_IPE_300 = _Section(area=0.060, inertia=0.0103, plastic_modulus=0.023)


@dataclass(frozen=True, kw_only=True)
class Demands:
    """What the design starts from. Moments include the safety factor."""

    axial_kn: Floats  # on the most loaded column
    mean_axial_kn: Floats
    sway_knm: Floats  # on a column; 0 without seismic design
    beam_knm: Floats
    span_m: Floats

    def column_knm(self, beam_resistance_knm: Floats) -> Floats:
        """The moment that a column must resist beside such beams. It is 0 without seismic design."""
        seismic_knm = np.maximum(_CAPACITY_DESIGN * beam_resistance_knm, self.sway_knm)
        return np.where(self.sway_knm > 0, seismic_knm, 0)


def ageing(years: Floats) -> Floats:
    """Concrete's strength over that at 28 days (Eurocode 2, Eq. 3.2). It grows with time."""
    days = np.maximum(_DAYS_PER_YEAR * years, _CURING_DAYS)
    return np.exp(_CEMENT_CLASS * (1 - np.sqrt(_CURING_DAYS / days)))


def layout(samples: pd.DataFrame, along_m: Floats, across_m: Floats) -> pd.DataFrame:
    """The bays, n_frames and span_m of the frames that run along one side, with spans near the class's own."""
    bays = np.round(along_m / samples.span_m).clip(1)
    cross_bays = np.round(across_m / samples.span_m).clip(1)
    return pd.DataFrame({"bays": bays.astype(int), "n_frames": (cross_bays + 1).astype(int), "span_m": along_m / bays})


def demands(samples: pd.DataFrame, frames: pd.DataFrame) -> Demands:
    """The forces from gravity and the design shear on frames of that `layout`."""
    n_columns = (frames.bays + 1) * frames.n_frames
    # An inner frame or column carries one bay's width. With a single bay there is none, and each carries half.
    frame_floor_kn = samples.floor_weight_kn / np.maximum(frames.n_frames - 1, 2)
    column_floor_kn = frame_floor_kn / np.maximum(frames.bays, 2)

    column_shear_kn = samples.design_shear * samples.floor_weight_kn * samples.storeys / n_columns
    sway_knm = column_shear_kn * samples.storey_height_m / 2
    gravity_knm = frame_floor_kn / frames.bays * frames.span_m / 12  # at the ends of a fixed beam
    return Demands(
        axial_kn=column_floor_kn * samples.storeys,
        mean_axial_kn=samples.floor_weight_kn * samples.storeys / n_columns,
        sway_knm=samples.safety_factor * sway_knm,
        beam_knm=samples.safety_factor * (gravity_knm + sway_knm),
        span_m=frames.span_m,
    )


def concrete(samples: pd.DataFrame, demands: Demands) -> pd.DataFrame:
    """Square columns and rectangular beams, reinforced for the demand or with the least usual steel.

    Returns the depth, the EI and the moment of resistance of a column and of a beam.
    """
    design_kpa = samples.design_strength_mpa * KPA_PER_MPA
    bending_kpa = _MOST_RELATIVE_MOMENT * design_kpa  # both of these are M / (b d²)
    least_bars_kpa = _BARS_LEVER * samples.rebar_ratio * samples.rebar_mpa * KPA_PER_MPA

    width_m = samples.beam_width_m
    depth_for_span_m = demands.span_m / samples.span_to_depth
    depth_for_moment_m = np.sqrt(demands.beam_knm / (bending_kpa * width_m))
    depth_m = np.maximum.reduce([depth_for_span_m, depth_for_moment_m, width_m])
    beam_knm = np.maximum(least_bars_kpa * width_m * depth_m**2, demands.beam_knm)

    needed_knm = demands.column_knm(beam_knm)
    side_for_axial_m = np.sqrt(demands.axial_kn / (samples.axial_ratio * design_kpa))
    side_for_moment_m = np.cbrt(needed_knm / bending_kpa)
    side_m = np.maximum.reduce([samples.min_column_m, side_for_axial_m, side_for_moment_m])

    gain = ageing(samples.years_old)
    crushing_kn = side_m**2 * samples.strength_mpa * KPA_PER_MPA * gain
    from_axial_knm = 0.5 * demands.mean_axial_kn * side_m * (1 - demands.mean_axial_kn / crushing_kn).clip(0)
    column_knm = np.maximum(least_bars_kpa * side_m**3 + from_axial_knm, needed_knm)

    uncracked_kpa = 22e6 * (samples.strength_mpa / 10) ** 0.3 * gain**0.3  # Eurocode 2, Table 3.1 and Eq. 3.5
    modulus_kpa = uncracked_kpa * samples.stiffness_factor
    return pd.DataFrame(
        {
            "column_depth_m": side_m,
            "beam_depth_m": depth_m,
            "column_ei_knm2": modulus_kpa * side_m**4 / 12,
            "beam_ei_knm2": modulus_kpa * width_m * depth_m**3 / 12,
            "column_moment_knm": column_knm,
            "beam_moment_knm": beam_knm,
        }
    )


def _share_left_for_bending(axial_kn: Floats, depth_m: Floats, yield_kpa: Floats) -> Floats:
    """The share of a steel column's plastic moment that the axial load leaves."""
    squash_kn = _HE_300_B.area * depth_m**2 * yield_kpa
    return (1.1 * (1 - axial_kn / squash_kn)).clip(0.1, 1)


def steel(samples: pd.DataFrame, demands: Demands) -> pd.DataFrame:
    """Wide-flange columns, bent about their strong axis, and I beams. Returns the same columns as `concrete`."""
    column, beam = _HE_300_B, _IPE_300
    design_kpa = samples.design_strength_mpa * KPA_PER_MPA

    beam_for_span_m = demands.span_m / samples.span_to_depth
    beam_for_moment_m = np.cbrt(demands.beam_knm / (design_kpa * beam.plastic_modulus))
    beam_m = np.maximum(beam_for_span_m, beam_for_moment_m)

    column_for_axial_m = np.sqrt(demands.axial_kn / (samples.axial_ratio * design_kpa * column.area))
    column_for_gravity_m = np.maximum(samples.min_column_m, column_for_axial_m)
    needed_knm = demands.column_knm(design_kpa * beam.plastic_modulus * beam_m**3)
    plastic_knm = needed_knm / _share_left_for_bending(demands.mean_axial_kn, column_for_gravity_m, design_kpa)
    column_m = np.maximum(column_for_gravity_m, np.cbrt(plastic_knm / (design_kpa * column.plastic_modulus)))

    yield_kpa = samples.strength_mpa * KPA_PER_MPA
    modulus_kpa = samples.modulus_mpa * KPA_PER_MPA * samples.stiffness_factor
    share_left = _share_left_for_bending(demands.mean_axial_kn, column_m, yield_kpa)
    return pd.DataFrame(
        {
            "column_depth_m": column_m,
            "beam_depth_m": beam_m,
            "column_ei_knm2": modulus_kpa * column.inertia * column_m**4,
            "beam_ei_knm2": modulus_kpa * beam.inertia * beam_m**4,
            "column_moment_knm": share_left * yield_kpa * column.plastic_modulus * column_m**3,
            "beam_moment_knm": yield_kpa * beam.plastic_modulus * beam_m**3,
        }
    )
