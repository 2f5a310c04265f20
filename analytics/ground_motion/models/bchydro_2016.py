"""BC Hydro (Abrahamson, Gregor and Addo 2016), Earthquake Spectra 32(1): subduction, at forearc sites."""

from functools import partial

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import Coefficients, Model, Scenarios
from quakehouse.schema.published import published_table
from quakehouse.schema.units import Floats, Ints

_PGA_ROW = 0
_HINGE_MAGNITUDE = 7.8
_REFERENCE_DEPTH_KM, _DEEPEST_KM = 60.0, 120.0
_ROCK_VS30_M_S = 1000.0
# The coefficients that are the same at all periods.
_N, _C = 1.18, 1.88
_THETA_3, _THETA_4, _THETA_9 = 0.1, 0.9, 0.4
_C4_KM = 10.0


def _without_site(c: Coefficients, at: Scenarios, is_slab: bool) -> Floats:
    hinge_shift = c.dc1_slab if is_slab else c.dc1_interface
    below_hinge = np.minimum(at.magnitude - _HINGE_MAGNITUDE - hinge_shift, 0)
    source = c.t1 + _THETA_4 * (hinge_shift + below_hinge) + c.t13 * (10 - at.magnitude) ** 2
    spreading = c.t2 + c.t14 * is_slab + _THETA_3 * (at.magnitude - _HINGE_MAGNITUDE)
    near_field_km = _C4_KM * np.exp(_THETA_9 * (at.magnitude - 6))
    path = spreading * np.log(at.distance_km + near_field_km) + c.t6 * at.distance_km
    depth = c.t10 + c.t11 * (np.minimum(at.depth_km, _DEEPEST_KM) - _REFERENCE_DEPTH_KM) if is_slab else 0
    return source + path + depth


def _linear_site(c: Coefficients, vs30_m_s: Floats | float) -> Floats:
    return (c.t12 + _N * c.b) * np.log(vs30_m_s / c.vlin)


def _kernel(is_slab: bool, table: pd.DataFrame, rows: Ints, at: Scenarios) -> tuple[Floats, Floats]:
    """The terms add up to ln Sa in g."""
    c, of_pga = Coefficients(table, rows), Coefficients(table, [_PGA_ROW])
    rock_pga_g = np.exp(_without_site(of_pga, at, is_slab) + _linear_site(of_pga, _ROCK_VS30_M_S))
    vs30_m_s = np.minimum(at.vs30_m_s, _ROCK_VS30_M_S)
    ratio = vs30_m_s / c.vlin
    nonlinear = c.t12 * np.log(ratio) + c.b * np.log((rock_pga_g + _C * ratio**_N) / (rock_pga_g + _C))
    site = np.where(at.vs30_m_s >= c.vlin, _linear_site(c, vs30_m_s), nonlinear)
    return _without_site(c, at, is_slab) + site, c.sigma


def model(region: str) -> Model:
    is_slab = region == "slab"
    return Model(
        name=f"bchydro16-{region}",
        table=published_table("abrahamson_2016_bchydro"),
        kernel=partial(_kernel, is_slab),
        distance="rhypo" if is_slab else "rrup",
        component="geometric_mean",
        magnitudes=(5.0, 9.5),
        max_distance_km=1000.0,
        region=region,
        uses_depth=is_slab,
    )


MODELS = {"bchydro16-interface": lambda domain: model("interface"), "bchydro16-slab": lambda domain: model("slab")}
