"""The distribution of ln Sa given a level of an intensity measure (Šipčić et al. 2023, Eqs. 1-4). Sa is in g."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, softmax

from quakehouse.schema.units import Floats, Ints

_NEAR_CUT = 0.3  # sigmas


@dataclass(frozen=True)
class Mixture:
    """The distribution of ln Sa: one multivariate normal for each ground-motion model and rupture."""

    weights: Floats  # models x ruptures, summing to 1
    means: Floats  # models x ruptures x periods
    covariances: Floats  # models x ruptures x periods x periods

    @property
    def variances(self) -> Floats:
        """models x ruptures x periods. At the conditioning period, rounding could take them below 0."""
        return np.diagonal(self.covariances, axis1=-2, axis2=-1).clip(0)

    def moments(self) -> tuple[Floats, Floats]:
        """Mean and standard deviation at each period, over all models and ruptures (Eqs. 3 and 4)."""
        mean = np.tensordot(self.weights, self.means, axes=2)
        variance = np.tensordot(self.weights, self.variances + (self.means - mean) ** 2, axes=2)
        return mean, np.sqrt(variance)


def _density_over_tail(epsilons: Floats, truncation: float) -> Floats:
    """Of a truncated standard normal. A bin's mean rupture may lie at the cut, where its others do not."""
    if truncation <= _NEAR_CUT:
        return np.ones_like(epsilons)
    within = np.minimum(epsilons, truncation - _NEAR_CUT)
    ln_tail = log_ndtr(-within) + np.log1p(-np.exp(log_ndtr(-truncation) - log_ndtr(-within)))
    return np.exp(-(within**2) / 2 - ln_tail) / np.sqrt(2 * np.pi)


def condition(
    ln_medians: Floats,
    sigmas: Floats,
    rho: Floats,
    im_weights: Floats,
    ln_level: float,
    model_weights: Floats,
    shares: Floats,
    occurrence_within: float | None = None,
) -> Mixture:
    """Condition the models' predictions on an intensity measure. For Sa at one period this is Eqs. 1 and 2.

    Within a rupture, each model counts by its weight and its chance of exceeding the level.

    Args:
        ln_medians: Of Sa, as models x ruptures x periods.
        sigmas: Of ln Sa, in the same shape.
        rho: The correlations between the periods.
        im_weights: The measure, as ln IM = im_weights . ln Sa.
        ln_level: The value that ln IM is given.
        model_weights: Of the models in the hazard.
        shares: Of the ruptures in the rate of exceeding the level.
        occurrence_within: The hazard's truncation in sigmas, to weigh by the chance of giving the level instead.
    """
    covariances = sigmas[..., :, None] * rho * sigmas[..., None, :]
    covariance_with_im = covariances @ im_weights
    im_variance = (covariance_with_im @ im_weights)[..., None]
    above_median = ln_level - (ln_medians @ im_weights)[..., None]

    ln_chance_to_exceed = log_ndtr(-above_median / np.sqrt(im_variance))[..., 0]
    with np.errstate(divide="ignore"):  # a model may have no weight
        weight_in_rupture = softmax(np.log(model_weights)[:, None] + ln_chance_to_exceed, axis=0)

    weights = weight_in_rupture * shares
    if occurrence_within is not None:
        im_sigmas = np.sqrt(im_variance)[..., 0]
        by_occurrence = weights * _density_over_tail(above_median[..., 0] / im_sigmas, occurrence_within) / im_sigmas
        weights = by_occurrence if by_occurrence.any() else weights

    slopes = covariance_with_im / im_variance
    return Mixture(
        weights=weights / weights.sum(),
        means=ln_medians + covariance_with_im * above_median / im_variance,
        covariances=covariances - covariance_with_im[..., :, None] * slopes[..., None, :],
    )


def draw_ruptures(shares: Floats, size: int, random: np.random.Generator) -> Ints:
    """A rupture for each of `size` records, as positions in `shares`.

    The sample is systematic: each rupture comes up within one of its expected number of times.
    """
    cumulative = np.cumsum(shares) / shares.sum()
    evenly_spaced = (np.arange(size) + random.random()) / size
    return np.searchsorted(cumulative, evenly_spaced).clip(max=len(shares) - 1)


def apportion(shares: Floats, size: int) -> Ints:
    """As `draw_ruptures`, but without chance: the counts are rounded by the method of largest remainders."""
    exact = size * shares / shares.sum()
    counts = np.floor(exact).astype(int)
    largest_remainder_first = np.argsort(counts - exact, kind="stable")
    n_missing = size - counts.sum()
    counts[largest_remainder_first[:n_missing]] += 1
    return np.repeat(np.arange(len(shares)), counts)
