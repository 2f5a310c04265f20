"""Clusters of site amplification curves, and the single k-means of Lanzano et al. (2020)."""

from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np

from quakehouse.schema.progress import track
from quakehouse.schema.units import Bools, Floats, Ints

_STARTS_PER_DRAW = 4


@dataclass(frozen=True, kw_only=True)
class Curves:
    """The site terms to cluster: a row for each station, a column for each ordinate, in log10 units."""

    codes: list[str]
    terms: Floats
    std_errors: Floats
    remaining: Floats  # the remaining residuals of the records, which show how errors go together


@dataclass(frozen=True, kw_only=True)
class Clusters:
    """Cluster 0 is A and 1 is B. The rest follow from the lowest to the highest. An empty one's curves are NaN."""

    labels: Ints
    centroids: Floats  # mean amplifications
    lowest_terms: Floats  # the edges of each cluster's band
    highest_terms: Floats

    @property
    def names(self) -> np.ndarray:
        return np.array(list(ascii_uppercase[: len(self.centroids)]), dtype=object)

    def contain(self, terms: Floats, labels: Ints | int) -> Bools:
        """Whether each curve lies within the band of a cluster at every ordinate."""
        is_inside = (terms >= self.lowest_terms[labels] - 1e-12) & (terms <= self.highest_terms[labels] + 1e-12)
        return np.asarray(is_inside.all(axis=1))


def fill_ends(curves: Floats) -> Floats:
    """Interpolate each gap in a curve, and let a missing end repeat its neighbour."""
    filled, columns = curves.copy(), np.arange(curves.shape[1])
    for curve in filled:
        is_known = ~np.isnan(curve)
        if is_known.any() and not is_known.all():
            curve[:] = np.interp(columns, columns[is_known], curve[is_known])
    return filled


def bands_of(terms: Floats, labels: Ints, k: int, band: float) -> Clusters:
    """Each cluster's centroid, and the band of so many standard deviations around its mean term."""
    centroids, means, half_widths = np.full((3, k, terms.shape[1]), np.nan)
    for label in np.unique(labels):
        members = terms[labels == label]
        centroids[label], means[label] = np.mean(10**members, axis=0), members.mean(axis=0)
        half_widths[label] = band * members.std(axis=0, ddof=min(len(members) - 1, 1))
    return Clusters(
        labels=labels, centroids=centroids, lowest_terms=means - half_widths, highest_terms=means + half_widths
    )


def _pairwise_correlation(table: Floats) -> Floats:
    """Between each two columns, over the rows that have both. It is 0 where there are too few."""
    is_known, known = (~np.isnan(table)).astype(float), np.nan_to_num(table)
    n_rows, sums = is_known.T @ is_known, known.T @ is_known
    with np.errstate(invalid="ignore", divide="ignore"):
        squares = (known**2).T @ is_known - sums**2 / n_rows
        correlation = (known.T @ known - sums * sums.T / n_rows) / np.sqrt(squares * squares.T)
    return np.where(np.isfinite(correlation), correlation, 0)


def error_mixing(remaining: Floats) -> Floats:
    """Turns independent normal draws into ones that are correlated between ordinates as the remaining residuals are.

    Independent errors would cancel along a curve.
    """
    correlation = _pairwise_correlation(remaining)
    np.fill_diagonal(correlation, 1)
    values, vectors = np.linalg.eigh(correlation)
    mixing = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    return mixing / np.linalg.norm(mixing, axis=0)


def cluster(terms: Floats, k: int, starts: int, band: float, seed: int) -> Clusters:
    """k-means on amplification, 10^term. A is the lowest centroid, and B the other one nearest to 1."""
    from sklearn.cluster import KMeans

    fitted = KMeans(k, n_init=starts, random_state=seed).fit(10**terms)
    log_centroids = np.log10(fitted.cluster_centers_)
    a, *others = np.argsort(log_centroids.mean(axis=1))
    b = min(others, key=lambda index: np.mean(log_centroids[index] ** 2))
    order = [a, b, *(index for index in others if index != b)]
    return bands_of(terms, np.argsort(order)[fitted.labels_], k, band)


def class_chances(curves: Curves, k: int, band: float, draws: int, seed: int) -> Floats:
    """How often k-means puts each station in A within the band, A beyond, B within and B beyond, as four columns.

    Each draw moves the site terms by their standard errors, and clusters them anew.
    """
    mixing, random = error_mixing(curves.remaining), np.random.default_rng(seed)
    stations = np.arange(len(curves.terms))
    counts = np.zeros((len(stations), 2 * k))
    for _ in track(range(draws), "Redrawing the clusters"):
        moved = curves.terms + curves.std_errors * (random.standard_normal(curves.terms.shape) @ mixing)
        drawn = cluster(moved, k, _STARTS_PER_DRAW, band, int(random.integers(2**31)))
        is_beyond = ~drawn.contain(moved, drawn.labels)
        counts[stations, 2 * drawn.labels + is_beyond] += 1
    return counts[:, :4] / draws
