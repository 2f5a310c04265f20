"""Sa, Sa_avg and I_Np as weighted sums of ln Sa (Castellanos et al. 2019, Eqs. 1-8)."""

from dataclasses import dataclass

import numpy as np

from quakehouse.analytics.hazard.kinds import HazardParameters
from quakehouse.schema.units import Floats

_SAME_PERIOD_S = 1e-8


@dataclass(frozen=True)
class Measure:
    """An intensity measure whose logarithm is the sum of `weights` times ln Sa at `periods_s`."""

    im: str  # sa, sa_avg or inp
    periods_s: Floats
    weights: Floats

    @property
    def period_s(self) -> float:
        """T1, the period that the measure is known by."""
        return float(self.periods_s[0])

    def weights_at(self, periods_s: Floats) -> Floats:
        """The weights on a longer list of periods, which includes this measure's."""
        is_same = np.isclose(self.periods_s[:, None], periods_s, rtol=0, atol=_SAME_PERIOD_S)
        return self.weights @ is_same

    def moments(self, ln_medians: Floats, sigmas: Floats, rho: Floats) -> tuple[Floats, Floats]:
        """Mean and standard deviation of the measure's logarithm, from those of ln Sa and their correlations.

        The periods are on the last axis. Eq. 6 of Castellanos et al. (2019) has the correlation twice in its
        cross term. The variance of a sum has it once, and so does this.
        """
        weighted_sigmas = sigmas * self.weights
        variance = np.sum((weighted_sigmas @ rho) * weighted_sigmas, axis=-1)
        return ln_medians @ self.weights, np.sqrt(variance)


def measure(im: str, period_s: float, alpha: float = 0.5, ratio: float = 2.0, n_periods: int = 10) -> Measure:
    """Sa_avg is the geometric mean from T1 to `ratio` x T1, and I_Np = Sa(T1)^(1 - alpha) x Sa_avg^alpha."""
    if im == "sa":
        return Measure(im=im, periods_s=np.array([period_s]), weights=np.ones(1))
    weight_of_average = alpha if im == "inp" else 1.0
    weights = np.full(n_periods, weight_of_average / n_periods)
    weights[0] += 1 - weight_of_average
    return Measure(im=im, periods_s=np.linspace(period_s, ratio * period_s, n_periods), weights=weights)


def measure_of(im: str, period_s: float, hazard: HazardParameters | None) -> Measure:
    """The measure as a hazard study's parameters define it, or by default."""
    if hazard is None:
        return measure(im, period_s)
    return measure(im, period_s, alpha=hazard.alpha, ratio=hazard.period_ratio, n_periods=hazard.averaged_periods)
