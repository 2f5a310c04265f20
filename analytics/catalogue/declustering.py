"""Three ways to group earthquakes into sequences. Events come sorted by time; each gets a group number."""

import numpy as np
from numba import njit
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from quakehouse.schema.units import Floats, Ints


def gardner_knopoff(days: Floats, points_km: Floats, magnitudes: Floats, foreshock_window: float = 1.0) -> Ints:
    """Windows of Gardner and Knopoff (1974), in the usual closed form. Larger events claim first."""
    reach_km = 10 ** (0.1238 * magnitudes + 0.983)
    after = np.where(magnitudes >= 6.5, 10 ** (0.032 * magnitudes + 2.7389), 10 ** (0.5409 * magnitudes - 0.547))
    first, last = np.searchsorted(days, days - foreshock_window * after), np.searchsorted(days, days + after, "right")
    groups = np.full(len(days), -1)
    for i in np.argsort(-magnitudes, kind="stable"):
        if groups[i] < 0:
            window = slice(first[i], last[i])
            near = np.square(points_km[window] - points_km[i]).sum(axis=1) <= reach_km[i] ** 2
            groups[window][near & (groups[window] < 0)] = i
    return groups


@njit(cache=True)
def _root(parents: Ints, i: int) -> int:
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i


@njit(cache=True)
def reasenberg(
    days: Floats, points_km: Floats, magnitudes: Floats, radii: float, shortest: float, longest: float
) -> Ints:
    """Reasenberg (1985), with P = 0.95 and a cut-off that rises by half the largest magnitude in a cluster.

    An event links to later ones within a look-ahead time, if they lie within `radii` crack radii of
    it or, once the look-ahead has grown, within one of the cluster's largest event so far.
    """
    n = len(days)
    parents, largest = np.arange(n), np.full(n, -1)  # `largest` is by root, among the events passed
    crack_km = 0.011 * 10 ** (0.4 * magnitudes)
    cut_off = magnitudes.min()
    for i in range(n):
        root = _root(parents, i)
        if largest[root] < 0 or magnitudes[i] > magnitudes[largest[root]]:
            largest[root] = i
        main = largest[root]
        excess = max(0.5 * magnitudes[main] - cut_off, 0.0)  # the cut-off cannot pass the largest event
        ahead = min(max(-np.log(0.05) * (days[i] - days[main]) / 10 ** (2 * (excess - 1) / 3), shortest), longest)
        for j in range(i + 1, n):
            if days[j] - days[i] >= ahead:
                break
            to_event = to_main = 0.0
            for axis in range(3):
                to_event += (points_km[j, axis] - points_km[i, axis]) ** 2
                to_main += (points_km[j, axis] - points_km[main, axis]) ** 2
            if to_event < (radii * crack_km[i]) ** 2 or (ahead > shortest and to_main < crack_km[main] ** 2):
                other = _root(parents, j)
                parents[other] = root
                if largest[other] >= 0 and magnitudes[largest[other]] > magnitudes[largest[root]]:
                    largest[root] = largest[other]
    return np.array([_root(parents, i) for i in range(n)])


@njit(cache=True, fastmath=True)
def nearest_neighbours(
    years: Floats, points_km: Floats, magnitudes: Floats, dimension: float, b: float
) -> tuple[Ints, Floats]:
    """Each event's nearest earlier one, and log10 of their proximity t r^d 10^(-b m) (Zaliapin et al. 2008).

    Proximities are compared to the power 2/d, which needs no root. The time factor only grows
    going back, so an old value of it rules out most events without a power being taken.
    """
    power = 2 / dimension
    weights = 10 ** (-b * power * magnitudes)
    parents, proximities = np.full(len(years), -1), np.zeros(len(years))
    for i in range(1, len(years)):
        best, time_factor = 1e300, 0.0
        x, y, z = points_km[i]
        for j in range(i - 1, -1, -1):
            squared = (points_km[j, 0] - x) ** 2 + (points_km[j, 1] - y) ** 2 + (points_km[j, 2] - z) ** 2
            space = max(squared, 0.01) * weights[j]  # no closer than 100 m, and no sooner than a second
            if space * time_factor < best:
                time_factor = max(years[i] - years[j], 3e-8) ** power
                if space * time_factor < best:
                    best, parents[i] = space * time_factor, j
        proximities[i] = np.log10(best) / power
    return parents, proximities


def mixture_threshold(log_proximities: Floats) -> float | None:
    """Where the clustered and the background mode of a Gaussian mixture cross. None if they do not stand apart."""
    from sklearn.mixture import GaussianMixture

    if len(np.unique(log_proximities)) < 50:
        return None
    mixture = GaussianMixture(2, n_init=3, random_state=0).fit(log_proximities[:, None])
    means = mixture.means_.ravel()
    between = np.linspace(means.min(), means.max(), 1000)
    is_background = mixture.predict(between[:, None]) == means.argmax()
    return (
        float(between[is_background][0])
        if np.ptp(means) > 1.5 and is_background.any() and not is_background[0]
        else None
    )


def linked_groups(parents: Ints, is_linked: np.ndarray) -> Ints:
    """The trees that remain when the weak links are cut (Zaliapin and Ben-Zion 2013)."""
    children = np.flatnonzero(is_linked & (parents >= 0))
    links = coo_array((np.ones(len(children)), (children, parents[children])), shape=(len(parents), len(parents)))
    return connected_components(links, directed=False)[1]
