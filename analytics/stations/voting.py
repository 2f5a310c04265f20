"""Many runs of reweighted k-means, each of which votes on who is in cluster A and who in B.

A station's random numbers follow from its own key and the number of the run. So a new station disturbs no
other's, and the order of the stations plays no part.
"""

import numpy as np
from numpy.typing import NDArray

from quakehouse.analytics.studies.compiled import compiled
from quakehouse.schema.units import Floats, Ints

Points = NDArray[np.float32]  # coordinates x stations, so that the inner loops run over stations
Keys = NDArray[np.uint64]

_MOST_STEPS = 50
_SETTLED_SHARE = 0.0025  # a run ends once no more of the stations than this change their cluster
_TABLE_BITS = 16
_DRAWS_PER_RUN = 32  # one for the weight, and one for the choice of each centre
# Evenly spaced quantiles of the exponential distribution. Looking one up is quicker than taking a logarithm.
EXPONENTIALS = -np.log((np.arange(2**_TABLE_BITS) + 0.5) / 2**_TABLE_BITS).astype(np.float32)


@compiled
def _draw(keys: Keys, run: int, number: int, exponentials: Points, out: Points) -> None:
    """An exponential random number for each station, by the SplitMix64 generator."""
    offset = np.uint64(run * _DRAWS_PER_RUN + number + 1) * np.uint64(0x9E3779B97F4A7C15)
    for station in range(len(keys)):
        bits = keys[station] + offset
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        out[station] = exponentials[bits >> np.uint64(64 - _TABLE_BITS)]


@compiled
def _claim(points: Points, centre: Points, label: int, nearest: Points, labels: Ints, squares: Points) -> None:
    """Give this label to the stations that are nearer to the centre than to any so far. `squares` is scratch."""
    for station in range(len(squares)):
        squares[station] = 0
    for axis in range(len(centre)):
        along, middle = points[axis], centre[axis]
        for station in range(len(squares)):
            gap = along[station] - middle
            squares[station] += gap * gap
    for station in range(len(squares)):
        is_nearer = squares[station] < nearest[station]
        labels[station] = label if is_nearer else labels[station]
        nearest[station] = squares[station] if is_nearer else nearest[station]


@compiled
def _assign(points: Points, centres: Points, nearest: Points, labels: Ints, squares: Points) -> None:
    for station in range(len(nearest)):
        nearest[station] = 1e30
    for label in range(len(centres)):
        _claim(points, centres[label], label, nearest, labels, squares)


@compiled
def k_means(
    points: Points, keys: Keys, run: int, exponentials: Points, weights: Points, centres: Points, labels: Ints
) -> float:
    """Weighted k-means from a k-means++ start. Fills `centres` and `labels`, and returns the sum of squares."""
    (n_axes, n_stations), k = points.shape, len(centres)
    nearest = np.ones(n_stations, np.float32)
    scratch = np.empty(n_stations, np.float32)
    for label in range(k):
        # The winner of an exponential race is drawn in proportion to its weight times its squared distance.
        _draw(keys, run, label + 1, exponentials, scratch)
        winner, best = 0, -1.0
        for station in range(n_stations):
            speed = weights[station] * nearest[station] / scratch[station]
            if speed > best:
                winner, best = station, speed
        for axis in range(n_axes):
            centres[label, axis] = points[axis, winner]
        for station in range(n_stations if label == 0 else 0):
            nearest[station] = 1e30
        _claim(points, centres[label], label, nearest, labels, scratch)

    # The last column holds each cluster's weight. Only stations that change their cluster are added and removed.
    sums = np.zeros((k + 1, n_axes + 1))
    counted = np.full(n_stations, k, labels.dtype)
    for _ in range(_MOST_STEPS):
        n_moved = 0
        for station in range(n_stations):
            old, new = counted[station], labels[station]
            if old != new:
                n_moved += 1
                counted[station] = new
                for axis in range(n_axes + 1):
                    share = weights[station] * (points[axis, station] if axis < n_axes else 1.0)
                    sums[old, axis] -= share
                    sums[new, axis] += share
        if n_moved <= _SETTLED_SHARE * n_stations:
            break
        for label in range(k):
            for axis in range(n_axes if sums[label, n_axes] > 1e-7 else 0):
                centres[label, axis] = sums[label, axis] / sums[label, n_axes]
        _assign(points, centres, nearest, labels, scratch)
    return float(nearest.sum())


@compiled
def _flat_clusters(curves: Floats, weights: Points, labels: Ints, k: int) -> tuple[int, int]:
    """A has the lowest centroid. B is the one, of the others, that is nearest to an amplification of 1."""
    n_stations, n_ordinates = curves.shape
    sums, totals = np.zeros((k, n_ordinates)), np.zeros(k)
    for station in range(n_stations):
        totals[labels[station]] += weights[station]
        own = sums[labels[station]]
        for ordinate in range(n_ordinates):
            own[ordinate] += weights[station] * curves[station, ordinate]
    levels, departures = np.full(k, 1e30), np.full(k, 1e30)
    for label in range(k):
        if totals[label] > 0:
            levels[label] = departures[label] = 0
            for ordinate in range(n_ordinates):
                log_centroid = np.log(sums[label, ordinate] / totals[label])
                levels[label] += log_centroid
                departures[label] += log_centroid**2
    a = int(levels.argmin())
    departures[a] = 2e30
    return a, int(departures.argmin())


@compiled
def count_votes(
    curves: Floats,
    points: Points,
    redrawn: Points,
    keys: Keys,
    exponentials: Points,
    k: int,
    first_run: int,
    last_run: int,
) -> Ints:
    """How many of these runs put each station in A and in B, as two rows.

    `curves` are the amplifications, and `points` the same in fewer coordinates. `redrawn` holds versions of
    the points, moved by their errors. Each run fits the points, and then places one version among its clusters.
    """
    n_axes, n_stations = points.shape
    votes = np.zeros((2, n_stations), np.int64)
    weights, nearest, scratch = (
        np.empty(n_stations, np.float32),
        np.empty(n_stations, np.float32),
        np.empty(n_stations, np.float32),
    )
    centres, labels = np.empty((k, n_axes), np.float32), np.zeros(n_stations, np.int32)
    for run in range(first_run, last_run):
        _draw(keys, run, 0, exponentials, weights)
        k_means(points, keys, run, exponentials, weights, centres, labels)
        a, b = _flat_clusters(curves, weights, labels, k)
        _assign(redrawn[run % len(redrawn)], centres, nearest, labels, scratch)
        for station in range(n_stations):
            votes[0, station] += labels[station] == a
            votes[1, station] += labels[station] == b
    return votes
