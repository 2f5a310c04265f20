"""Peak and integral measures of an accelerogram."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from quakehouse.schema.units import G_CM_S2, Floats


def velocity(motion: Floats, step_s: float) -> Floats:
    """By integration from rest. The archives' records are already filtered, so nothing is removed."""
    return cumulative_trapezoid(motion, dx=step_s, initial=0)


def integral_measures(motion_cm_s2: Floats, step_s: float) -> dict[str, float]:
    """PGV, Arias intensity (pi / 2g times the integral of a²), its 5-95% duration, and CAV, in cm and s."""
    arias = np.pi / (2 * G_CM_S2) * cumulative_trapezoid(motion_cm_s2**2, dx=step_s, initial=0)
    start, end = np.interp([0.05, 0.95], arias / arias[-1], np.arange(len(arias)) * step_s)
    return {
        "pgv": float(np.abs(velocity(motion_cm_s2, step_s)).max()),
        "arias": float(arias[-1]),
        "t90": float(end - start),
        "cav": float(np.abs(motion_cm_s2).sum() * step_s),
    }
