"""k-means on spectra, the three criteria for K, and principal components."""

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import silhouette_score

from quakehouse.schema.units import Floats, Ints

_STARTS = 30
_SILHOUETTE_SITES = 6000  # the cost grows with the square, so larger grids are sampled


def zone_numbers(spectra: Floats, k: int) -> tuple[Ints, float]:
    """Each site's zone, 1 for the highest centroid, and the sum of squares. The starts are always the same."""
    fitted = KMeans(k, n_init=_STARTS, tol=0, random_state=0).fit(spectra)
    order = np.argsort(-fitted.cluster_centers_.mean(axis=1), kind="stable")
    return np.argsort(order)[fitted.labels_] + 1, float(fitted.inertia_)


def _reference_logs(spectra: Floats, ks: list[int], references: int, seed: int) -> Floats:
    """ln sum of squares of uniform sets in the box of the principal axes (Tibshirani et al. 2001, method b)."""
    random, scores = np.random.default_rng(seed), PCA(svd_solver="full").fit_transform(spectra)
    logs = np.empty((references, len(ks)))
    for row in logs:
        uniform = random.uniform(scores.min(axis=0), scores.max(axis=0), scores.shape)
        row[:] = [np.log(max(KMeans(k, n_init=2, random_state=seed).fit(uniform).inertia_, 1e-300)) for k in ks]
    return logs


def criteria(spectra: Floats, zonings: dict[int, tuple[Ints, float]], references: int, seed: int) -> pd.DataFrame:
    """Sum of squares, mean silhouette and gap statistic, by K."""
    ks, n = list(zonings), len(spectra)
    table = pd.DataFrame({"sum_of_squares": [squares for _, squares in zonings.values()]}, index=pd.Index(ks, name="k"))
    sample = _SILHOUETTE_SITES if n > _SILHOUETTE_SITES else None
    table["silhouette"] = [
        silhouette_score(spectra, zones, sample_size=sample, random_state=seed) if 1 < k < n else np.nan
        for k, (zones, _) in zonings.items()
    ]
    logs = _reference_logs(spectra, ks, references, seed) if len(ks) > 1 else np.full((1, 1), np.nan)
    table["gap"] = logs.mean(axis=0) - np.log(table.sum_of_squares.where(table.sum_of_squares > 1e-20))
    table["gap_std_error"] = logs.std(axis=0) * np.sqrt(1 + 1 / references)
    return table


def choices(table: pd.DataFrame) -> dict[str, int]:
    """Each criterion's K.

    The elbow is the point farthest below the chord of the curve. The gap's is the first K whose gap
    is within one standard error of the next one's, or the last K.
    """
    ks, squares = table.index.to_numpy(), table.sum_of_squares.to_numpy()
    chord = np.interp(ks, ks[[0, -1]], squares[[0, -1]])
    is_enough = table.gap >= (table.gap - table.gap_std_error).shift(-1)
    return {
        "elbow": int(ks[np.argmax(chord - squares)]),
        "silhouette": int(table.silhouette.fillna(-2).idxmax()),
        "gap": int(is_enough.idxmax() if is_enough.any() else ks[-1]),
    }


def principal_components(spectra: Floats) -> tuple[Floats, Floats, Floats]:
    """Scores, loadings (a row per component) and shares of variance, of the standardised ordinates."""
    spread = spectra.std(axis=0)
    if not (spread > 1e-12).any():
        return np.zeros((len(spectra), 0)), np.zeros((0, spectra.shape[1])), np.zeros(0)
    pca = PCA(svd_solver="full")
    scores = pca.fit_transform((spectra - spectra.mean(axis=0)) / np.where(spread > 1e-12, spread, 1))
    return scores, pca.components_, pca.explained_variance_ratio_
