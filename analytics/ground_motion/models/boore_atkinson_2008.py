"""Boore and Atkinson (2008), Earthquake Spectra 24(1). Its GMRotI50 is taken as RotD50."""

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import Coefficients, Model, Scenarios
from quakehouse.schema.published import published_table
from quakehouse.schema.units import Floats, Ints

_PGA_ROW = 0
_REFERENCE_MAGNITUDE = 4.5
_REFERENCE_DISTANCE_KM = 1.0
_REFERENCE_VS30_M_S = 760.0
# The slope of the nonlinear site term is b1 up to V1, b2 at V2, and zero from the reference Vs30.
_V1_M_S = 180.0
_V2_M_S = 300.0
# Below a rock PGA of A1 the soil is linear, as if that PGA were PGA_LOW. Above A2 it is fully nonlinear.
_A1_G = 0.03
_A2_G = 0.09
_PGA_LOW_G = 0.06
_REFERENCE_PGA_G = 0.1


def _ln_on_rock(c: Coefficients, at: Scenarios) -> Floats:
    """ln Sa in g at the reference Vs30 (Eqs. 3-5)."""
    is_unknown = 1 - at.is_strike_slip - at.is_normal - at.is_reverse
    style = c.e1 * is_unknown + c.e2 * at.is_strike_slip + c.e3 * at.is_normal + c.e4 * at.is_reverse
    above_hinge = at.magnitude - c.mh
    source = np.where(above_hinge <= 0, c.e5 * above_hinge + c.e6 * above_hinge**2, c.e7 * above_hinge)
    r_km = np.hypot(at.distance_km, c.h)
    spreading = (c.c1 + c.c2 * (at.magnitude - _REFERENCE_MAGNITUDE)) * np.log(r_km / _REFERENCE_DISTANCE_KM)
    return style + source + spreading + c.c3 * (r_km - _REFERENCE_DISTANCE_KM)


def _nonlinear_slope(c: Coefficients, vs30_m_s: Floats) -> Floats:
    """b_nl of Eq. 13, which is piecewise linear in ln Vs30."""
    vs30_m_s = vs30_m_s.clip(_V1_M_S, _REFERENCE_VS30_M_S)
    on_soft = (c.b1 - c.b2) * np.log(vs30_m_s / _V2_M_S) / np.log(_V1_M_S / _V2_M_S) + c.b2
    on_stiff = c.b2 * np.log(vs30_m_s / _REFERENCE_VS30_M_S) / np.log(_V2_M_S / _REFERENCE_VS30_M_S)
    return np.where(vs30_m_s <= _V2_M_S, on_soft, on_stiff)


def _shaking(ln_rock_pga: Floats) -> Floats:
    """What that slope multiplies (Eqs. 8-12): a constant up to A1, a cubic up to A2, and then a line in ln PGA."""
    dx = np.log(_A2_G / _A1_G)
    dy = np.log(_A2_G / _PGA_LOW_G)
    x = np.maximum(ln_rock_pga - np.log(_A1_G), 0)
    weak = np.log(_PGA_LOW_G / _REFERENCE_PGA_G) + (3 * dy - dx) / dx**2 * x**2 - (2 * dy - dx) / dx**3 * x**3
    strong = ln_rock_pga - np.log(_REFERENCE_PGA_G)
    return np.where(x <= dx, weak, strong)


def _kernel(table: pd.DataFrame, rows: Ints, at: Scenarios) -> tuple[Floats, Floats]:
    c = Coefficients(table, rows)
    ln_rock_pga = _ln_on_rock(Coefficients(table, [_PGA_ROW]), at)
    linear = c.blin * np.log(at.vs30_m_s / _REFERENCE_VS30_M_S)
    nonlinear = _nonlinear_slope(c, at.vs30_m_s) * _shaking(ln_rock_pga)
    site = linear + nonlinear
    return _ln_on_rock(c, at) + site, c.std


def model() -> Model:
    rock, site = published_table("boore_atkinson_2008"), published_table("boore_atkinson_2008_site")
    return Model(
        name="ba08",
        table=rock.merge(site, on="period_s"),
        kernel=_kernel,
        distance="rjb",
        component="rotd50",
        magnitudes=(5.0, 8.0),
        max_distance_km=200.0,
        vs30_range_m_s=(180, 1300),
    )


MODELS = {"ba08": lambda domain: model()}
