"""The distribution of ln Sa given a level of an intensity measure (Šipčić et al. 2023, Eqs. 1-4)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, softmax

from quakehouse.schema.units import Floats, Ints


@dataclass(frozen=True)
class Mixture:
    """One multivariate normal for each model and rupture."""

    weights: Floats  # models x ruptures, summing to 1
    means: Floats  # models x ruptures x periods
    covariances: Floats  # models x ruptures x periods x periods

    @property
    def variances(self) -> Floats:
        return np.diagonal(self.covariances, axis1=-2, axis2=-1).clip(0)

    def moments(self) -> tuple[Floats, Floats]:
        """Mean and standard deviation over all ruptures (Eqs. 3 and 4)."""
        mean = np.tensordot(self.weights, self.means, 2)
        return mean, np.sqrt(np.tensordot(self.weights, self.variances + (self.means - mean) ** 2, 2))


def condition(
    ln_medians: Floats,
    sigmas: Floats,
    rho: Floats,
    im_weights: Floats,
    ln_level: float,
    model_weights: Floats,
    shares: Floats,
) -> Mixture:
    """Condition on ln IM = im_weights . ln Sa. For Sa at one period this is Eqs. 1 and 2.

    Within a rupture, each model counts by its weight and its chance of exceeding the level.
    """
    covariances = sigmas[..., :, None] * rho * sigmas[..., None, :]
    with_im = covariances @ im_weights
    variance = (with_im @ im_weights)[..., None]
    excess = ln_level - (ln_medians @ im_weights)[..., None]
    with np.errstate(divide="ignore"):
        by_model = softmax(np.log(model_weights)[:, None] + log_ndtr(-excess / np.sqrt(variance))[..., 0], axis=0)
    return Mixture(
        by_model * shares / shares.sum(),
        ln_medians + with_im * excess / variance,
        covariances - with_im[..., :, None] * (with_im / variance)[..., None, :],
    )


def draw_ruptures(shares: Floats, size: int, random: np.random.Generator) -> Ints:
    """A systematic sample: each rupture comes up within one of its expected number of times."""
    return np.searchsorted(np.cumsum(shares) / shares.sum(), (np.arange(size) + random.random()) / size).clip(
        max=len(shares) - 1
    )


def apportion(shares: Floats, size: int) -> Ints:
    """Whole numbers in proportion to the shares, by largest remainders, as a rupture for each record."""
    exact = size * shares / shares.sum()
    counts = np.floor(exact).astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: size - counts.sum()]] += 1
    return np.repeat(np.arange(len(shares)), counts)
