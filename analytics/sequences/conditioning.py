"""An aftershock's spectrum given the mainshock's (Šipčić et al. 2023, Eqs. 11-14, corrected).

All in epsilons. A joint matrix has the aftershock's periods first, then the mainshock's.
"""

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.correlation import LEAST_PAIRS, baker_jayaram
from quakehouse.schema.units import Floats

# An estimated matrix is nearly singular, since neighbouring ordinates move together. Treating the
# mainshock's epsilons as seen through noise of this variance keeps its sampling error from growing.
NOISE = 0.1


def joint(cross: Floats, periods_s: Floats) -> Floats:
    """Baker-Jayaram within each shock, and `cross` (aftershock x mainshock) between them."""
    within = baker_jayaram(periods_s)
    return np.block([[within, cross], [cross.T, within]])


def conditioned(matrix: Floats, noise: float = 0.0) -> tuple[Floats, Floats]:
    """S12 S22⁻¹, which takes the mainshock's epsilons to the aftershock's mean, and S11 - S12 S22⁻¹ S21."""
    n = len(matrix) // 2
    gain = matrix[:n, n:] @ np.linalg.pinv(matrix[n:, n:] + noise * np.eye(n), rcond=1e-10, hermitian=True)
    return gain, matrix[:n, :n] - gain @ matrix[n:, :n]


def estimate(aftershocks: Floats, mainshocks: Floats) -> Floats:
    """The joint matrix from pairs of epsilons, each entry from the pairs that have both. NaN where they are few."""
    return pd.DataFrame(np.hstack([aftershocks, mainshocks])).corr(min_periods=LEAST_PAIRS).to_numpy()


def best_rho0(matrix: Floats, periods_s: Floats) -> float:
    """Least squares of rho0 x Baker-Jayaram to the matrix's block between the shocks."""
    within = baker_jayaram(periods_s)
    return float(np.sum(matrix[: len(periods_s), len(periods_s) :] * within) / np.sum(within**2))
