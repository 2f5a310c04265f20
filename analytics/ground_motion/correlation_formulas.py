"""Published formulas for the correlation of ln Sa between periods. Each gives a matrix: periods x periods."""

import numpy as np
from scipy.optimize import least_squares

from quakehouse.schema.errors import StudyError
from quakehouse.schema.units import Floats

PGA_AS_S = 0.01
BAKER_JAYARAM_RANGE_S = (0.01, 10.0)
CASTELLANOS_RANGE_S = (0.1, 5.0)

_BAKER_JAYARAM_KNEE_S = 0.109
_BAKER_JAYARAM_SHORT_S = 0.2
# Castellanos et al. (2019), Table 1: a to f of Eq. 12.
_CASTELLANOS_ROWS = np.array(
    [
        (0.9881, 0.3988, 0.0126, 0.0921, 0.3126, -0.0275),
        (1.0494, 0.8771, -0.1968, 0.9700, -0.1667, 0.1694),
        (1.2438, -0.7038, -0.1415, 0.5173, -0.0920, 0.0813),
    ]
)


def _shorter_and_longer(periods_s: Floats) -> tuple[Floats, Floats]:
    """T_min and T_max of every pair of periods."""
    periods_s = np.maximum(periods_s, PGA_AS_S)
    return np.minimum.outer(periods_s, periods_s), np.maximum.outer(periods_s, periods_s)


def baker_jayaram(periods_s: Floats) -> Floats:
    """Baker and Jayaram (2008), Eqs. 5 and 6, whose symbols are kept. PGA is taken as 0.01 s."""
    t_min, t_max = _shorter_and_longer(periods_s)
    knee, short = _BAKER_JAYARAM_KNEE_S, _BAKER_JAYARAM_SHORT_S
    c1 = 1 - np.cos(np.pi / 2 - 0.366 * np.log(t_max / np.maximum(t_min, knee)))
    # c2 is used for short periods only. The cap keeps the exponential of the others finite.
    onset = 1 - 1 / (1 + np.exp(100 * np.minimum(t_max, short) - 5))
    c2 = 1 - 0.105 * onset * (t_max - t_min) / (t_max - 0.0099)
    # Their c3 equals c1 wherever c4 is used.
    c4 = c1 + 0.5 * (np.sqrt(c1.clip(0)) - c1) * (1 + np.cos(np.pi * t_min / knee))
    return np.select([t_max < knee, t_min > knee, t_max < short], [c2, c1, np.minimum(c2, c4)], default=c4)


def _equation_12(coefficients: Floats, t_min: Floats, t_max: Floats) -> Floats:
    """Of Castellanos et al. (2019)."""
    a, b, c, d, e, f = coefficients
    return (a + b * t_min + c * t_max) / (1 + d * t_min + e * t_max) - f * np.log(t_max / t_min)


def castellanos(periods_s: Floats) -> Floats:
    """Eq. 12 of Castellanos et al. (2019) with their Table 1, which has no row for many pairs of periods.

    Where rows 1 and 3 overlap, row 1 is used.
    """
    t_min, t_max = _shorter_and_longer(periods_s)
    row_applies = [
        t_min < 0.2,
        (t_min > 0.3) & (t_min <= 1.5) & (t_max >= 1.6),
        (t_min <= 0.3) & (t_max > 1.1),
    ]
    shortest, longest = CASTELLANOS_RANGE_S
    has_row = np.any(row_applies, axis=0) & (t_min >= shortest) & (t_max <= longest)
    lacks_row = ~has_row & (t_min != t_max)
    if lacks_row.any():
        raise StudyError(
            "Table 1 of Castellanos et al. has no row for the periods "
            f"{t_min[lacks_row][0]:.3g} and {t_max[lacks_row][0]:.3g} s. "
            'Use `correlation="baker-jayaram"`, or fitted:STUDY for Eq. 12 fitted to your records.'
        )
    rho = np.select(row_applies, [_equation_12(row, t_min, t_max) for row in _CASTELLANOS_ROWS])
    return np.where(t_min == t_max, 1, rho)


def castellanos_refitted(observed_periods_s: Floats, observed_rho: Floats, periods_s: Floats) -> Floats:
    """Eq. 12 of Castellanos et al. (2019) at `periods_s`, fitted by least squares to an observed matrix.

    The fit keeps to their range of periods. d and e may not be negative, so that the denominator has no zero.
    """
    t_min, t_max = _shorter_and_longer(observed_periods_s)
    shortest, longest = CASTELLANOS_RANGE_S
    is_used = (t_min >= shortest) & (t_max <= longest)

    def misfits(coefficients: Floats) -> Floats:
        return _equation_12(coefficients, t_min[is_used], t_max[is_used]) - observed_rho[is_used]

    first_guess = [1, 0.1, 0.1, 0.1, 0.1, 0.2]
    lower_bounds = [-np.inf, -np.inf, -np.inf, 0, 0, -np.inf]
    fitted = least_squares(misfits, first_guess, bounds=(lower_bounds, np.inf)).x
    shorter, longer = _shorter_and_longer(periods_s)
    return np.where(shorter == longer, 1, _equation_12(fitted, shorter, longer))
