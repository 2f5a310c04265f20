"""What follows from hazard curves: the level at a return period, and the curve at a soil site."""

import numpy as np
from scipy.stats import norm

from quakehouse.schema.units import Floats, Ints

_SIGMAS = 5.0  # of the spectral ratio, on each side
_QUADRATURE_POINTS = 401
_TINY_RATE = 1e-300  # stands for zero in a logarithm


def level_at(levels_g: Floats, rates: Floats, target: float) -> tuple[Floats, Ints]:
    """The level that each curve (last axis) exceeds at the target rate, and the index of the level below it.

    Linear in log-log, or in rate where the curve drops to zero. NaN where the target is off the curve.
    """
    n_exceeded = (rates >= target).sum(axis=-1)
    below = (n_exceeded - 1).clip(0, len(levels_g) - 2)
    rate_below = np.take_along_axis(rates, below[..., None], axis=-1)[..., 0]
    rate_above = np.take_along_axis(rates, below[..., None] + 1, axis=-1)[..., 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        share_in_log = np.log(rate_below / target) / np.log(rate_below / rate_above)
        share = np.where(rate_above > 0, share_in_log, 1 - target / rate_below)
        level_g = levels_g[below] * (levels_g[below + 1] / levels_g[below]) ** share.clip(0, 1)
    is_on_curve = (rate_below >= target) & (rate_above <= target)
    return np.where(is_on_curve, level_g, np.nan), below


def _rates_at(ln_wanted: Floats, ln_levels: Floats, rates: Floats) -> Floats:
    """A curve between its levels, interpolated as in `level_at`."""
    in_log = np.exp(np.interp(ln_wanted, ln_levels, np.log(np.maximum(rates, _TINY_RATE))))
    in_rate = np.interp(ln_wanted, ln_levels, rates)
    last_positive = ln_levels[rates > 0].max(initial=-np.inf)
    return np.where(ln_wanted > last_positive, in_rate, in_log)


def esteva(levels_g: Floats, rates: Floats, median_ratio: float, sigma_ln: float) -> tuple[Floats, Floats]:
    """Levels and annual rates of Y = Z X, from the curve of X and a lognormal ratio Z.

    This is the method of Esteva (1970), as in Eq. 13 of Castellanos et al. (2019). Only those levels are given for
    which the curve of X is known over five sigmas of Z. One that has fallen to zero is known for all higher levels.
    """
    ln_levels = np.log(levels_g)
    epsilons = np.linspace(-_SIGMAS, _SIGMAS, _QUADRATURE_POINTS)
    densities = norm.pdf(epsilons)
    ln_needed = ln_levels[:, None] - sigma_ln * epsilons  # the X that gives each level of Y, at each epsilon of Z
    is_known_below = ln_needed.min(axis=1) >= ln_levels[0]
    is_known_above = (ln_needed.max(axis=1) <= ln_levels[-1]) | (rates[-1] == 0)
    is_known = is_known_below & is_known_above
    mean_rates = _rates_at(ln_needed, ln_levels, rates) @ densities / densities.sum()
    return levels_g[is_known] * median_ratio, mean_rates[is_known]
