"""What follows from hazard curves: the level at a return period, and the curve at a soil site."""

import numpy as np
from scipy.stats import norm

from quakehouse.schema.units import Floats, Ints

_SIGMAS = 5.0


def level_at(levels_g: Floats, rates: Floats, target: float) -> tuple[Floats, Ints]:
    """The level that each curve (last axis) exceeds at the target rate, and the index of the level below it.

    Linear in log-log, or in rate where the curve drops to zero. NaN where the target is off the curve.
    """
    below = ((rates >= target).sum(axis=-1) - 1).clip(0, len(levels_g) - 2)
    more, less = (np.take_along_axis(rates, below[..., None] + step, axis=-1)[..., 0] for step in (0, 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(less > 0, np.log(more / target) / np.log(more / less), 1 - target / more)
        found = levels_g[below] * (levels_g[below + 1] / levels_g[below]) ** share.clip(0, 1)
    return np.where((more >= target) & (less <= target), found, np.nan), below


def esteva(levels_g: Floats, rates: Floats, median_ratio: float, sigma_ln: float) -> tuple[Floats, Floats]:
    """The curve of Y = Z X for a lognormal ratio Z (Esteva 1970; Castellanos et al. 2019, Eq. 13).

    Only those levels are given for which the reference curve is known over five sigmas of Z. A curve
    that has fallen to zero is known for all higher levels.
    """
    x, z = np.log(levels_g), np.linspace(-_SIGMAS, _SIGMAS, 401)
    needed = x[:, None] - sigma_ln * z
    known = (needed[:, -1] >= x[0]) & ((needed[:, 0] <= x[-1]) | (rates[-1] == 0))
    positive = np.exp(np.interp(needed, x, np.log(np.maximum(rates, 1e-300))))
    values = np.where(needed > x[rates > 0].max(initial=-np.inf), np.interp(needed, x, rates), positive)
    return levels_g[known] * median_ratio, (values @ norm.pdf(z) / norm.pdf(z).sum())[known]
