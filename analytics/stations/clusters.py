"""Clusters of site amplification curves, and how firmly each station belongs to the two flat ones."""

from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans

from quakehouse.analytics.ground_motion.correlation import root
from quakehouse.schema.units import Bools, Floats, Ints

_STARTS_PER_DRAW = 4


@dataclass(frozen=True)
class Clusters:
    """Cluster 0 is A and 1 is B. The rest follow from the lowest to the highest."""

    labels: Ints
    within_band: Bools
    centroids: Floats
    band_low: Floats
    band_high: Floats

    @property
    def names(self) -> np.ndarray:
        return np.array(list(ascii_uppercase[: len(self.centroids)]), dtype=object)


def fill_ends(curves: Floats) -> Floats:
    """Fill each missing ordinate from its nearest neighbours."""
    return pd.DataFrame(curves).interpolate(axis=1, limit_direction="both").to_numpy()


def cluster(terms: Floats, k: int, starts: int, band: float, seed: int) -> Clusters:
    """k-means on amplification, 10^term. A is the lowest centroid, and B the other one nearest to 1."""
    fitted = KMeans(k, n_init=starts, random_state=seed).fit(10**terms)
    log_centroids = np.log10(fitted.cluster_centers_)
    order = list(np.argsort(log_centroids.mean(axis=1)))
    b = min(order[1:], key=lambda index: np.mean(log_centroids[index] ** 2))
    order = [order[0], b, *(index for index in order[1:] if index != b)]
    labels = np.argsort(order)[fitted.labels_]
    members = [terms[labels == index] for index in range(k)]
    mean = np.array([rows.mean(axis=0) for rows in members])
    half = band * np.array([rows.std(axis=0, ddof=int(len(rows) > 1)) for rows in members])
    within = (np.abs(terms - mean[labels]) <= half[labels] + 1e-12).all(axis=1)
    return Clusters(labels, within, fitted.cluster_centers_[order], 10 ** (mean - half), 10 ** (mean + half))


def class_chances(
    terms: Floats, std_errors: Floats, remaining: Floats, k: int, band: float, draws: int, seed: int
) -> Floats:
    """How often each station is in A within the band, A beyond, B within and B beyond, as four columns.

    Each draw moves the site terms by their standard errors and clusters them anew. The errors are
    correlated between ordinates as the remaining residuals are: independent ones would cancel.
    """
    correlation = np.nan_to_num(pd.DataFrame(remaining).corr().to_numpy())
    np.fill_diagonal(correlation, 1)
    mixing = root(correlation)
    mixing /= np.linalg.norm(mixing, axis=0)
    random = np.random.default_rng(seed)
    counts = np.zeros((len(terms), 2 * k))
    for _ in range(draws):
        moved = terms + std_errors * (random.standard_normal(terms.shape) @ mixing)
        drawn = cluster(moved, k, _STARTS_PER_DRAW, band, int(random.integers(2**31)))
        counts[np.arange(len(terms)), 2 * drawn.labels + ~drawn.within_band] += 1
    return counts[:, :4] / draws
