"""Three ways to group earthquakes into sequences.

Events come sorted by time, with positions in km from the Earth's centre. Those of one sequence get the same number.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from quakehouse.analytics.studies.compiled import compiled_with
from quakehouse.schema.units import Bools, Floats, Ints

Point = tuple[float, float, float]

_NONE = -1  # in place of an event's number

# Reasenberg (1985)
_CHANCE_OF_MISSING = 0.05  # the next event of a cluster, within the look-ahead time: his 1 - P
_CUT_OFF_RISE = 0.5  # within a cluster, as a share of its largest magnitude: his x_k

# Zaliapin et al. (2008). The floors keep the proximity of simultaneous or coincident events finite.
_NEAREST_KM = 0.1
_SOONEST_YEARS = 3e-8  # about a second
_LEAST_DISTINCT_PROXIMITIES = 50
_LEAST_MODE_GAP = 1.5  # in log10 proximity
_FAR = 1e300  # fast arithmetic does not allow infinity


def gardner_knopoff_windows(magnitudes: Floats) -> tuple[Floats, Floats]:
    """The reach in km and the duration in days. These are the usual fits to the table of Gardner and Knopoff (1974)."""
    reach_km = 10 ** (0.1238 * magnitudes + 0.983)
    days_if_small = 10 ** (0.5409 * magnitudes - 0.547)
    days_if_large = 10 ** (0.032 * magnitudes + 2.7389)
    return reach_km, np.where(magnitudes >= 6.5, days_if_large, days_if_small)


def gardner_knopoff(days: Floats, points_km: Floats, magnitudes: Floats, foreshock_window: float) -> Ints:
    """From the largest down, each event that is still free takes the free events within its windows.

    The window before an event is `foreshock_window` times as long as the one after it.
    """
    reach_km, duration_days = gardner_knopoff_windows(magnitudes)
    starts = np.searchsorted(days, days - foreshock_window * duration_days)
    ends = np.searchsorted(days, days + duration_days, "right")
    groups = np.full(len(days), _NONE)
    for event in np.argsort(-magnitudes, kind="stable"):
        if groups[event] == _NONE:
            window = slice(starts[event], ends[event])
            is_near = np.square(points_km[window] - points_km[event]).sum(axis=1) <= reach_km[event] ** 2
            is_free = groups[window] == _NONE
            groups[window][is_near & is_free] = event
    return groups


@compiled_with()
def _point(points_km: Floats, event: int) -> Point:
    """A tuple stays in the processor's registers, which a row of an array does not."""
    return points_km[event, 0], points_km[event, 1], points_km[event, 2]


@compiled_with()
def _squared_km(first: Point, second: Point) -> float:
    return (second[0] - first[0]) ** 2 + (second[1] - first[1]) ** 2 + (second[2] - first[2]) ** 2


@compiled_with()
def _root(parents: Ints, event: int) -> int:
    """The event that stands for this one's cluster. The path to it is shortened on the way."""
    while parents[event] != event:
        parents[event] = parents[parents[event]]
        event = parents[event]
    return event


@compiled_with()
def _larger(magnitudes: Floats, first: int, second: int) -> int:
    """The larger of two events, or the first of equals. Either may be none."""
    if first == _NONE or (second != _NONE and magnitudes[second] > magnitudes[first]):
        return second
    return first


@compiled_with()
def _look_ahead_days(days_since_largest: float, largest_magnitude: float, cut_off: float) -> float:
    """How long to wait for a cluster's next event, if its rate decays as 1 / t (Reasenberg 1985)."""
    raised_cut_off = cut_off + _CUT_OFF_RISE * largest_magnitude
    excess = max(largest_magnitude - raised_cut_off, 0.0)  # the cut-off cannot pass the largest event
    return -np.log(_CHANCE_OF_MISSING) * days_since_largest / 10 ** (2 * (excess - 1) / 3)


@compiled_with()
def reasenberg(
    days: Floats, points_km: Floats, magnitudes: Floats, radii: float, shortest: float, longest: float
) -> Ints:
    """Reasenberg (1985), with the smallest magnitude as the cut-off.

    An event links to later ones within a look-ahead time of `shortest` to `longest` days. They must lie within
    `radii` crack radii of it or, once the look-ahead has grown, within one of the cluster's largest event so far.
    """
    n_events = len(days)
    parents = np.arange(n_events)
    largest_by_root = np.full(n_events, _NONE)  # among the events passed so far
    crack_radius_km = 0.011 * 10 ** (0.4 * magnitudes)
    cut_off = magnitudes.min()
    for event in range(n_events):
        root = _root(parents, event)
        largest = _larger(magnitudes, largest_by_root[root], event)
        largest_by_root[root] = largest
        look_ahead = _look_ahead_days(days[event] - days[largest], magnitudes[largest], cut_off)
        look_ahead = min(max(look_ahead, shortest), longest)
        at_event, at_largest = _point(points_km, event), _point(points_km, largest)
        event_reach_km = radii * crack_radius_km[event]
        largest_reach_km = crack_radius_km[largest] if look_ahead > shortest else 0.0
        for later in range(event + 1, n_events):
            if days[later] - days[event] >= look_ahead:
                break
            at_later = _point(points_km, later)
            is_near_event = _squared_km(at_event, at_later) < event_reach_km**2
            is_near_largest = _squared_km(at_largest, at_later) < largest_reach_km**2
            if is_near_event or is_near_largest:
                other_root = _root(parents, later)
                parents[other_root] = root
                largest_by_root[root] = _larger(magnitudes, largest_by_root[root], largest_by_root[other_root])
    for event in range(n_events):
        parents[event] = _root(parents, event)
    return parents


@compiled_with(fastmath=True)
def nearest_neighbours(
    years: Floats, points_km: Floats, magnitudes: Floats, dimension: float, b: float
) -> tuple[Ints, Floats]:
    """Each event's nearest earlier one, and log10 of their proximity t r^d 10^(-b m) (Zaliapin et al. 2008).

    t is in years, r in km, and m is the earlier event's magnitude. The first event has the parent -1.

    Proximities are compared to the power 2/d, which needs no root. The time factor only grows
    going back, so an old value of it rules out most events without a power being taken.
    """
    power = 2 / dimension
    magnitude_factors = 10 ** (-b * power * magnitudes)
    parents = np.full(len(years), _NONE)
    log_proximities = np.zeros(len(years))
    for event in range(1, len(years)):
        x, y, z = points_km[event]
        nearest = _FAR
        time_factor = 0.0
        for earlier in range(event - 1, -1, -1):
            squared_km = (
                (points_km[earlier, 0] - x) ** 2 + (points_km[earlier, 1] - y) ** 2 + (points_km[earlier, 2] - z) ** 2
            )
            space_factor = max(squared_km, _NEAREST_KM**2) * magnitude_factors[earlier]
            if space_factor * time_factor < nearest:
                time_factor = max(years[event] - years[earlier], _SOONEST_YEARS) ** power
                if space_factor * time_factor < nearest:
                    nearest = space_factor * time_factor
                    parents[event] = earlier
        log_proximities[event] = np.log10(nearest) / power
    return parents, log_proximities


def mixture_threshold(log_proximities: Floats) -> float | None:
    """Where the clustered and the background mode of a Gaussian mixture cross. None if they do not stand apart."""
    if len(np.unique(log_proximities)) < _LEAST_DISTINCT_PROXIMITIES:
        return None
    from sklearn.mixture import GaussianMixture

    mixture = GaussianMixture(n_components=2, n_init=3, random_state=0).fit(log_proximities[:, None])
    means = mixture.means_.ravel()
    between = np.linspace(means.min(), means.max(), 1000)
    is_background = mixture.predict(between[:, None]) == means.argmax()
    do_modes_cross = is_background.any() and not is_background[0]
    if np.ptp(means) <= _LEAST_MODE_GAP or not do_modes_cross:
        return None
    return float(between[is_background][0])


def linked_groups(parents: Ints, is_linked: Bools) -> Ints:
    """The trees that remain when the weak links to parents are cut (Zaliapin and Ben-Zion 2013)."""
    n_events = len(parents)
    children = np.flatnonzero(is_linked & (parents != _NONE))
    links = coo_array((np.ones(len(children)), (children, parents[children])), shape=(n_events, n_events))
    _, groups = connected_components(links, directed=False)
    return groups
