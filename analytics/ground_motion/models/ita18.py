"""ITA18: Lanzano et al. (2019) for spectral acceleration, and Lanzano et al. (2020, Eqs. 1-5) for Fourier spectra."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import Model, Scenarios, coefficients
from quakehouse.schema.published import published_table
from quakehouse.schema.units import G_CM_S2, Floats

VS30_CAP_M_S = 1500.0
GENERIC_ROCK_M_S = 800.0


def predictors(at: Scenarios, mh: Any, mref: Any, h: Any) -> dict[str, Floats]:
    """What each coefficient multiplies. Normal faulting is the zero class, and stands in for an unknown one."""
    r = np.hypot(at.distance_km, h)
    return {
        "a": np.ones(1),
        "b1": np.minimum(at.magnitude - mh, 0),
        "b2": np.maximum(at.magnitude - mh, 0),
        "c1": (at.magnitude - mref) * np.log10(r),
        "c2": np.log10(r),
        "c3": r,
        "k": np.log10(np.minimum(at.vs30_m_s, VS30_CAP_M_S) / GENERIC_ROCK_M_S),
        "f1_strike_slip": at.is_strike_slip,
        "f2_reverse": at.is_reverse,
    }


def _kernel(table: pd.DataFrame, rows: Any, at: Scenarios) -> tuple[Floats, Floats]:
    c = coefficients(table, rows)
    log10_y = sum(c[name] * value for name, value in predictors(at, c["mh"], c["mref"], c["h"]).items())
    to_g = np.log(G_CM_S2) if "period_s" in c else 0.0
    return np.log(10) * log10_y - to_g, np.log(10) * np.sqrt(c["tau"] ** 2 + c["phi_s2s"] ** 2 + c["phi_0"] ** 2)


def of_form(name: str, table: pd.DataFrame, distance: str) -> Model:
    """A model of the ITA18 form with these coefficients."""
    component = "rotd50" if "period_s" in table else "geometric_mean"
    return Model(name, table, _kernel, distance, component, (3.5, 8.0), 200.0)


def published(distance: str, domain: str = "sa") -> Model:
    table = published_table(f"ita18_{domain}_{distance}")
    if domain == "fas":
        table = table.assign(mh=6.0, mref=5.0, h=6.5 if distance == "rjb" else 2.0)
    return of_form("ita18" if distance == "rjb" else "ita18-rrup", table, distance)


def on_reference_rock(name: str, correction: pd.DataFrame) -> Model:
    """ITA18 at 800 m/s plus `delta` (Lanzano et al. 2020, Eq. 9), with ITA18's sigma. It takes no Vs30."""
    ordinate = correction.columns[0]
    table = published("rjb", "sa" if ordinate == "period_s" else "fas").table.merge(correction[[ordinate, "delta"]])
    return replace(of_form(name, table.assign(a=table.a + table.delta, k=0.0), "rjb"), uses_vs30=False)


MODELS = {
    "ita18": lambda domain: published("rjb", domain),
    "ita18-rrup": lambda domain: published("rrup", domain),
    "ita18-ref": lambda domain: on_reference_rock("ita18-ref", published_table(f"reference_rock_correction_{domain}")),
}
