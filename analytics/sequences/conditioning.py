"""An aftershock's spectrum given the mainshock's (Šipčić et al. 2023, Eqs. 11-14, corrected).

All is in epsilons: ln Sa less the model's median, over the model's sigma. A joint matrix holds the
correlations of both shocks, with the aftershock's periods first (block 1) and then the mainshock's (block 2).
"""

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.correlation import LEAST_PAIRS, baker_jayaram
from quakehouse.schema.units import Floats

# An estimated matrix is nearly singular, since neighbouring ordinates move together. Treating the
# mainshock's epsilons as seen through noise of this variance keeps its sampling error from growing.
NOISE = 0.1
_SINGULAR_BELOW = 1e-10  # as a share of the largest eigenvalue


def _halves(matrix: Floats) -> tuple[slice, slice]:
    """Where a joint matrix has the aftershock's periods, and where the mainshock's."""
    n_periods = len(matrix) // 2
    return slice(0, n_periods), slice(n_periods, None)


def joint(cross: Floats, periods_s: Floats) -> Floats:
    """The joint matrix with Baker-Jayaram within each shock, and `cross` (aftershock x mainshock) between them."""
    within = baker_jayaram(periods_s)
    return np.block([[within, cross], [cross.T, within]])


def conditioned(matrix: Floats, noise: float = 0.0) -> tuple[Floats, Floats]:
    """The gain and the covariance of the aftershock's epsilons, given the mainshock's.

    The gain S12 S22⁻¹ takes the mainshock's epsilons to the aftershock's mean (Eq. 13).
    The covariance is S11 - S12 S22⁻¹ S21 (Eq. 14). `noise` is added to the diagonal of S22.
    """
    after, main = _halves(matrix)
    of_mainshock = matrix[main, main] + noise * np.eye(len(matrix) // 2)
    gain = matrix[after, main] @ np.linalg.pinv(of_mainshock, rcond=_SINGULAR_BELOW, hermitian=True)
    return gain, matrix[after, after] - gain @ matrix[main, after]


def estimate(aftershocks: Floats, mainshocks: Floats) -> Floats:
    """The joint matrix from two arrays of epsilons, each as pairs x periods.

    Each entry comes from the pairs that have both of its values, and is NaN where those are few.
    """
    epsilons = pd.DataFrame(np.hstack([aftershocks, mainshocks]))
    return epsilons.corr(min_periods=LEAST_PAIRS).to_numpy()


def best_rho0(matrix: Floats, periods_s: Floats) -> float:
    """The rho0 for which rho0 x Baker-Jayaram is nearest, in least squares, to the block between the shocks."""
    after, main = _halves(matrix)
    within = baker_jayaram(periods_s)
    return float(np.sum(matrix[after, main] * within) / np.sum(within**2))
