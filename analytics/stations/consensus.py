"""Stable clusters: the majority of many reweighted runs of k-means.

A single k-means has several nearly equal solutions on site curves, and the border of A and B jumps between them.
Here each run weighs the stations at random (a Bayesian bootstrap), and places each station where its own site
terms, redrawn within their errors, fall. A station is in A if half of the runs say so, and else in B if half say
A or B. The same shares give p_reference, so the two cannot contradict each other.
"""

import hashlib
import os
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from quakehouse.analytics.stations import voting
from quakehouse.analytics.stations.clusters import Clusters, Curves, bands_of, error_mixing
from quakehouse.schema.progress import track
from quakehouse.schema.units import Floats, Ints

_AXES = 10  # principal components, which hold over 99% of the variance of such smooth curves
_REDRAWS = 200  # half of them the mirror images of the others
_BATCHES = 8
_STARTS_FOR_THE_REST = 30


def _keys(names: list[str], seed: int) -> voting.Keys:
    digests = b"".join(hashlib.sha256(f"{seed} {name}".encode()).digest()[:8] for name in names)
    return np.frombuffer(digests, dtype="<u8").copy()


def _coordinates(curves: Curves, seed: int) -> tuple[voting.Points, voting.Points]:
    """The amplifications in principal components, as they are and redrawn.

    The errors are applied in linear form, so that a station is moved up and down alike.
    """
    amplifications = 10**curves.terms
    centred = amplifications - amplifications.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, -_AXES:]
    points = (centred @ axes).T
    normals = np.random.default_rng(seed).standard_normal((_REDRAWS // 2, len(axes))) @ error_mixing(curves.remaining)
    errors = (np.log(10) * amplifications * curves.std_errors).T
    moves = (normals[:, None, :] * axes.T) @ errors
    redrawn = np.stack([points + moves, points - moves], axis=1).reshape(_REDRAWS, *points.shape)
    return np.ascontiguousarray(points, dtype=np.float32), np.ascontiguousarray(redrawn, dtype=np.float32)


def _other_clusters(points: voting.Points, keys: voting.Keys, levels: Floats, k: int) -> Ints:
    """Plain k-means of the stations outside A and B, numbered from the lowest cluster to the highest."""
    k, weights = min(k, len(keys)), np.ones(len(keys), np.float32)
    best, least = np.zeros(len(keys), np.int32), np.inf
    for run in range(_STARTS_FOR_THE_REST):
        centres, labels = np.empty((k, len(points)), np.float32), np.zeros(len(keys), np.int32)
        sum_of_squares = voting.k_means(points, keys, run, voting.EXPONENTIALS, weights, centres, labels)
        if sum_of_squares < least:
            best, least = labels, sum_of_squares
    used, numbers = np.unique(best, return_inverse=True)
    means = [levels[numbers == number].mean() for number in range(len(used))]
    return np.argsort(np.argsort(means))[numbers]


def consensus(curves: Curves, k: int, runs: int, band: float, seed: int) -> tuple[Clusters, Floats]:
    """The clusters, and each station's chances of A within the band, A beyond it, B within and B beyond."""
    keys, (points, redrawn) = _keys(curves.codes, seed), _coordinates(curves, seed)
    amplifications = np.ascontiguousarray(10**curves.terms)

    def votes_of(batch: tuple[int, int]) -> Ints:
        return voting.count_votes(amplifications, points, redrawn, keys, voting.EXPONENTIALS, k, *batch)

    batches = pairwise(np.linspace(0, runs, _BATCHES + 1).astype(int).tolist())
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _BATCHES)) as threads:
        for_a, for_b = np.sum(list(track(threads.map(votes_of, batches), "Clustering", _BATCHES)), axis=0)
    labels = np.select([2 * for_a >= runs, 2 * (for_a + for_b) >= runs], [0, 1], 2)
    if (rest := labels == 2).any():
        levels = curves.terms[rest].mean(axis=1)
        labels[rest] += _other_clusters(np.ascontiguousarray(points[:, rest]), keys[rest], levels, k - 2)
    clusters = bands_of(curves.terms, labels, k, band)
    fits_a, fits_b = (clusters.contain(curves.terms, label) for label in (0, 1))
    return clusters, np.column_stack([for_a * fits_a, for_a * ~fits_a, for_b * fits_b, for_b * ~fits_b]) / runs
