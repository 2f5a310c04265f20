"""Sa, Sa_avg and I_Np as weighted sums of ln Sa (Castellanos et al. 2019, Eqs. 1-8)."""

from dataclasses import dataclass

import numpy as np

from quakehouse.analytics.hazard.kinds import HazardParameters
from quakehouse.schema.units import Floats


@dataclass(frozen=True)
class Measure:
    """ln IM = weights . ln Sa(periods). The first period is T1."""

    im: str
    periods_s: Floats
    weights: Floats

    @property
    def period_s(self) -> float:
        return float(self.periods_s[0])

    def weights_at(self, periods_s: Floats) -> Floats:
        """The weights on a longer list of periods, which includes this measure's."""
        return self.weights @ np.isclose(self.periods_s[:, None], periods_s, rtol=0, atol=1e-8)

    def moments(self, ln_medians: Floats, sigmas: Floats, rho: Floats) -> tuple[Floats, Floats]:
        """Mean and standard deviation of ln IM. The quadratic form is Eq. 6, whose cross term has one rho."""
        scaled = sigmas * self.weights
        return ln_medians @ self.weights, np.sqrt(np.sum((scaled @ rho) * scaled, axis=-1))


def measure(im: str, period_s: float, alpha: float = 0.5, ratio: float = 2.0, n_periods: int = 10) -> Measure:
    """Sa_avg is the geometric mean from T1 to `ratio` x T1, and I_Np = Sa^(1 - alpha) x Sa_avg^alpha."""
    if im == "sa":
        return Measure(im, np.array([period_s]), np.ones(1))
    share = alpha if im == "inp" else 1.0
    weights = np.full(n_periods, share / n_periods)
    weights[0] += 1 - share
    return Measure(im, np.linspace(period_s, ratio * period_s, n_periods), weights)


def measure_of(im: str, period_s: float, hazard: HazardParameters | None) -> Measure:
    """The measure as a hazard study's parameters define it, or by default."""
    if hazard is None:
        return measure(im, period_s)
    return measure(im, period_s, hazard.alpha, hazard.period_ratio, hazard.averaged_periods)
