"""k-means on spectra, three criteria for the number of zones K, and principal components.

`spectra` always has a row for each site and a column for each period, in g.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import silhouette_score

from quakehouse.schema.units import Floats, Ints

_STARTS = 30
_REFERENCE_STARTS = 2  # a uniform set has no deep minimum to miss
_SILHOUETTE_SITES = 6000  # the cost grows with the square, so larger grids are sampled
_WORSE_THAN_ANY_SILHOUETTE = -2  # they lie between -1 and 1
_NO_SPREAD_G = 1e-12
_NO_SUM_OF_SQUARES = 1e-20
_SMALLEST_FOR_LOG = 1e-300


@dataclass(frozen=True, kw_only=True)
class Zoning:
    """One division of the sites into K zones."""

    zones: Ints  # of each site; zone 1 has the highest centroid
    sum_of_squares: float  # of the distances from each spectrum to its centroid, g²


@dataclass(frozen=True, kw_only=True)
class Components:
    """Principal components, the one with the most variance first."""

    scores: Floats  # sites x components
    loadings: Floats  # components x periods
    variance_shares: Floats


def divide(spectra: Floats, k: int) -> Zoning:
    """Group the sites by k-means. The starts are always the same, so a given K always gives the same zones."""
    fitted = KMeans(k, n_init=_STARTS, tol=0, random_state=0).fit(spectra)
    highest_first = np.argsort(-fitted.cluster_centers_.mean(axis=1), kind="stable")
    zone_of_cluster = np.argsort(highest_first) + 1
    return Zoning(zones=zone_of_cluster[fitted.labels_], sum_of_squares=float(fitted.inertia_))


def _mean_silhouette(spectra: Floats, zones: Ints, k: int, seed: int) -> float:
    """NaN where it is not defined: for one zone, and for a zone to each site."""
    if not 1 < k < len(spectra):
        return np.nan
    sample_size = _SILHOUETTE_SITES if len(spectra) > _SILHOUETTE_SITES else None
    return silhouette_score(spectra, zones, sample_size=sample_size, random_state=seed)


def _reference_logs(spectra: Floats, ks: list[int], references: int, seed: int) -> Floats:
    """ln sum of squares of sets without clusters, as references x K.

    Each set is uniform in the box of the principal axes (Tibshirani et al. 2001, method b).
    """
    random = np.random.default_rng(seed)
    scores = PCA(svd_solver="full").fit_transform(spectra)
    logs = np.empty((references, len(ks)))
    for reference in range(references):
        uniform = random.uniform(scores.min(axis=0), scores.max(axis=0), scores.shape)
        for column, k in enumerate(ks):
            fitted = KMeans(k, n_init=_REFERENCE_STARTS, random_state=seed).fit(uniform)
            logs[reference, column] = np.log(max(fitted.inertia_, _SMALLEST_FOR_LOG))
    return logs


def criteria(spectra: Floats, zonings: dict[int, Zoning], references: int, seed: int) -> pd.DataFrame:
    """A row for each K of `zonings`: sum_of_squares, silhouette, gap and gap_std_error.

    The gap is how far the ln sum of squares lies below its mean over `references` sets without clusters.
    """
    ks = list(zonings)
    table = pd.DataFrame(index=pd.Index(ks, name="k"))
    table["sum_of_squares"] = [zoning.sum_of_squares for zoning in zonings.values()]
    table["silhouette"] = [_mean_silhouette(spectra, zoning.zones, k, seed) for k, zoning in zonings.items()]

    has_choice = len(ks) > 1
    reference_logs = _reference_logs(spectra, ks, references, seed) if has_choice else np.full((1, 1), np.nan)
    own_logs = np.log(table.sum_of_squares.where(table.sum_of_squares > _NO_SUM_OF_SQUARES))
    table["gap"] = reference_logs.mean(axis=0) - own_logs
    table["gap_std_error"] = reference_logs.std(axis=0) * np.sqrt(1 + 1 / references)
    return table


def _elbow_choice(table: pd.DataFrame) -> int:
    """The K whose sum of squares lies farthest below the line between the ends of the curve."""
    ks = table.index.to_numpy()
    squares = table.sum_of_squares.to_numpy()
    chord = np.interp(ks, ks[[0, -1]], squares[[0, -1]])
    return int(ks[np.argmax(chord - squares)])


def _gap_choice(table: pd.DataFrame) -> int:
    """The first K whose gap is at least the next one's less its standard error, or else the last K."""
    to_reach = (table.gap - table.gap_std_error).shift(-1)
    enough = table.index[table.gap >= to_reach]
    return int(enough[0] if len(enough) else table.index[-1])


def choices(table: pd.DataFrame) -> dict[str, int]:
    """The K that each criterion chooses from a table of `criteria`."""
    return {
        "elbow": _elbow_choice(table),
        "silhouette": int(table.silhouette.fillna(_WORSE_THAN_ANY_SILHOUETTE).idxmax()),
        "gap": _gap_choice(table),
    }


def principal_components(spectra: Floats) -> Components:
    """The components of the standardised ordinates. There are none if all spectra are alike."""
    n_sites, n_periods = spectra.shape
    spread = spectra.std(axis=0)
    varies = spread > _NO_SPREAD_G
    if not varies.any():
        return Components(scores=np.zeros((n_sites, 0)), loadings=np.zeros((0, n_periods)), variance_shares=np.zeros(0))
    standardised = (spectra - spectra.mean(axis=0)) / np.where(varies, spread, 1)
    pca = PCA(svd_solver="full")
    scores = pca.fit_transform(standardised)
    return Components(scores=scores, loadings=pca.components_, variance_shares=pca.explained_variance_ratio_)
