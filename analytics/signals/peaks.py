"""Peak and integral measures of an accelerogram."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from quakehouse.schema.units import G_CM_S2, Floats

_SIGNIFICANT_SHARES = (0.05, 0.95)  # of the Arias intensity


def velocity(motion: Floats, step_s: float) -> Floats:
    """By integration from rest, along the last axis. The archives' records are filtered, so nothing is removed."""
    return cumulative_trapezoid(motion, dx=step_s, initial=0)


def integral_measures(motion_cm_s2: Floats, step_s: float) -> dict[str, float]:
    """Four measures, by their names in the warehouse.

    pgv: Peak velocity, cm/s.
    arias: Arias intensity, which is pi / 2g times the integral of a², cm/s.
    t90: The time from 5% to 95% of that intensity, s.
    cav: Cumulative absolute velocity, which is the integral of |a|, cm/s.
    """
    running_arias = np.pi / (2 * G_CM_S2) * cumulative_trapezoid(motion_cm_s2**2, dx=step_s, initial=0)
    times_s = np.arange(len(motion_cm_s2)) * step_s
    start_s, end_s = np.interp(_SIGNIFICANT_SHARES, running_arias / running_arias[-1], times_s)
    return {
        "pgv": float(np.abs(velocity(motion_cm_s2, step_s)).max()),
        "arias": float(running_arias[-1]),
        "t90": float(end_s - start_s),
        "cav": float(np.abs(motion_cm_s2).sum() * step_s),
    }
