"""Tells a velocity pulse by its share of a record's energy, after Zhai et al. (2018)."""

import numpy as np

from quakehouse.analytics.signals.peaks import velocity
from quakehouse.schema.units import G_CM_S2, Floats

_LEAST_PGV_CM_S = 30.0
_LEAST_SHARES = (0.30, 0.42)  # in one half-cycle, or in two that follow each other


def has_pulse(horizontals_g: Floats, step_s: float) -> bool:
    """In the direction of the largest velocity."""
    pair_cm_s = velocity(horizontals_g * G_CM_S2, step_s)
    peak_cm_s = pair_cm_s[:, np.hypot(*pair_cm_s).argmax()]
    if np.hypot(*peak_cm_s) < _LEAST_PGV_CM_S:
        return False
    along = peak_cm_s @ pair_cm_s
    half_cycles = np.cumsum(np.diff(np.sign(along), prepend=0) != 0)
    shares = np.bincount(half_cycles, along**2) / (along @ along)
    return any(np.convolve(shares, np.ones(n)).max() >= least for n, least in enumerate(_LEAST_SHARES, 1))
