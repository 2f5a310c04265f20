"""Elastic response spectra in g, of NTC 2018 (3.2.3.2) and of EN 1998-1:2004 (3.2.2)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quakehouse.schema.units import Floats

LONGEST_PERIOD_S = 4.0
TOPOGRAPHY_FACTORS = {"t1": 1.0, "t2": 1.2, "t3": 1.2, "t4": 1.4}  # NTC 2018, Table 3.2.V, at the crest
_VERTICAL_CORNERS_S = (0.05, 0.15, 1.0)  # in both codes
_LEAST_DAMPING_FACTOR = 0.55


class _Soil(NamedTuple):
    """NTC 2018, Table 3.2.IV: Ss = start - slope F0 ag within its limits, and Cc = factor Tc*^exponent."""

    start: float
    slope: float
    lowest: float
    highest: float
    factor: float
    exponent: float


_NTC_SOILS = {
    "a": _Soil(1.0, 0.0, 1.0, 1.0, 1.0, 0.0),
    "b": _Soil(1.4, 0.4, 1.0, 1.2, 1.10, -0.20),
    "c": _Soil(1.7, 0.6, 1.0, 1.5, 1.05, -0.33),
    "d": _Soil(2.4, 1.5, 0.9, 1.8, 1.25, -0.50),
    "e": _Soil(2.0, 1.1, 1.0, 1.6, 1.15, -0.40),
}
# EN 1998-1, Tables 3.2 and 3.3: by the type of spectrum and the ground, S and the corners TB, TC and TD in s.
_EC8_GROUNDS = {
    (1, "a"): (1.0, 0.15, 0.4, 2.0),
    (1, "b"): (1.2, 0.15, 0.5, 2.0),
    (1, "c"): (1.15, 0.2, 0.6, 2.0),
    (1, "d"): (1.35, 0.2, 0.8, 2.0),
    (1, "e"): (1.4, 0.15, 0.5, 2.0),
    (2, "a"): (1.0, 0.05, 0.25, 1.2),
    (2, "b"): (1.35, 0.05, 0.25, 1.2),
    (2, "c"): (1.5, 0.1, 0.25, 1.2),
    (2, "d"): (1.8, 0.1, 0.3, 1.2),
    (2, "e"): (1.6, 0.05, 0.25, 1.2),
}
_EC8_PLATEAU, _EC8_VERTICAL_PLATEAU = 2.5, 3.0
_EC8_VERTICAL_SHARES = {1: 0.9, 2: 0.45}  # of ag, by Table 3.4


class Shape(NamedTuple):
    """It rises from the PGA to the plateau at TB, falls as 1/T after TC, and as 1/T² after TD."""

    pga_g: float
    plateau_g: float  # at 5% damping
    tb_s: float
    tc_s: float
    td_s: float

    def at(self, periods_s: ArrayLike, damping_percent: float = 5.0) -> Floats:
        """Its fields may be arrays that broadcast with the periods."""
        periods_s = np.maximum(np.asarray(periods_s, dtype=float), 1e-12)
        plateau_g = self.plateau_g * max(np.sqrt(10 / (5 + damping_percent)), _LEAST_DAMPING_FACTOR)
        rising = self.pga_g + (plateau_g - self.pga_g) * periods_s / self.tb_s
        falling = plateau_g * np.minimum(self.tc_s / periods_s, 1) * np.minimum(self.td_s / periods_s, 1)
        return np.where(periods_s < self.tb_s, rising, falling)


def ntc_horizontal(ag_g: float, f0: float, tc_star_s: float, soil: str = "a", topography: str = "t1") -> Shape:
    ground = _NTC_SOILS[soil]
    soil_factor = np.clip(ground.start - ground.slope * f0 * ag_g, ground.lowest, ground.highest)
    pga_g = ag_g * soil_factor * TOPOGRAPHY_FACTORS[topography]
    tc_s = ground.factor * tc_star_s ** (1 + ground.exponent)
    return Shape(pga_g, pga_g * f0, tc_s / 3, tc_s, 4 * ag_g + 1.6)


def ntc_on_rock(ag_g: Floats, f0: Floats, tc_star_s: Floats, periods_s: Floats) -> Floats:
    """nodes x periods, on flat ground of soil A."""
    return ntc_horizontal(*(values[:, None] for values in (ag_g, f0, tc_star_s))).at(periods_s)  # type: ignore[arg-type]


def ntc_vertical(ag_g: float, f0: float, topography: str) -> Shape:
    pga_g = ag_g * TOPOGRAPHY_FACTORS[topography] * 1.35 * np.sqrt(ag_g)
    return Shape(pga_g, pga_g * f0, *_VERTICAL_CORNERS_S)


def ec8_horizontal(ag_g: float, spectrum_type: int, soil: str, topography: str = "t1") -> Shape:
    """The factors of topography are those of EN 1998-5, Annex A."""
    soil_factor, tb_s, tc_s, td_s = _EC8_GROUNDS[spectrum_type, soil]
    pga_g = ag_g * soil_factor * TOPOGRAPHY_FACTORS[topography]
    return Shape(pga_g, pga_g * _EC8_PLATEAU, tb_s, tc_s, td_s)


def ec8_vertical(ag_g: float, spectrum_type: int, topography: str) -> Shape:
    pga_g = ag_g * _EC8_VERTICAL_SHARES[spectrum_type] * TOPOGRAPHY_FACTORS[topography]
    return Shape(pga_g, pga_g * _EC8_VERTICAL_PLATEAU, *_VERTICAL_CORNERS_S)
