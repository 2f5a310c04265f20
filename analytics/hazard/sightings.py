"""What sites see of sources: how each source's ruptures of each magnitude are spread over the distance nodes.

That depends on no rate, so the branches of a logic tree share it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from quakehouse.analytics.studies.compiled import compiled
from quakehouse.schema.units import EARTH_RADIUS_KM, Floats, Ints, points_km


class Kind(NamedTuple):
    """All that a ground-motion model knows of a rupture, beside its distance."""

    magnitude: int  # its number among the study's magnitudes
    mechanism: str
    depth_km: float  # of the hypocentre, or 0 for a model without depth


class Ruler(NamedTuple):
    """How distances are counted: above `nearest_km`, up to `reach_km`, and at which nodes."""

    nearest_km: float
    reach_km: float
    n_nodes: int
    nodes_km: Floats  # these two go on beyond the reach, as far as the epicentre of a rupture within it
    positions: Floats


class Sightings(NamedTuple):
    """Runs of values at successive nodes. Each is of one site, one part of a source and one kind of rupture.

    A value is a share of the part's rate at the kind's magnitude.
    """

    runs: Ints  # rows of site, part, kind, first node, and the start and the end among the values
    values: Floats

    @classmethod
    def with_room(cls, n_runs: int, n_nodes: int) -> "Sightings":
        return cls(np.empty((n_runs, 6), np.int32), np.empty(n_runs * n_nodes))

    def cut_to(self, n_runs: int) -> "Sightings | None":
        """Frees the room that they have not filled."""
        return Sightings(self.runs[:n_runs].copy(), self.values[: self.runs[n_runs - 1, 5]].copy()) if n_runs else None


@dataclass(frozen=True)
class Viewpoints:
    """Sites as vectors from the Earth's centre, with the directions of east and north at each."""

    points_km: Floats
    easts: Floats
    norths: Floats

    @classmethod
    def of(cls, sites: pd.DataFrame) -> "Viewpoints":
        points = points_km(sites.longitude, sites.latitude)
        easts = points_km(sites.longitude + 90, np.zeros(len(sites))) / EARTH_RADIUS_KM
        return cls(points, easts, np.cross(points / EARTH_RADIUS_KM, easts))

    def near(self, centres_km: Floats, within_km: Floats) -> tuple[Ints, Ints]:
        """The pairs of a site and a centre that are within that centre's distance."""
        squared = EARTH_RADIUS_KM**2 + (centres_km**2).sum(axis=1) - 2 * self.points_km @ centres_km.T
        sites, centres = np.nonzero(squared <= within_km**2)
        return np.ascontiguousarray(sites), np.ascontiguousarray(centres)


@compiled
def append_runs(seen: Sightings, n_runs: int, site: int, part: int, kinds: Ints, shares: Floats) -> int:
    """Move `shares`, which is kinds x nodes, into the room after the first runs. Returns how many there are then."""
    for slot in range(len(kinds)):
        own, first, end = shares[slot], 0, shares.shape[1]
        while first < end and own[first] == 0:
            first += 1
        while first < end and own[end - 1] == 0:
            end -= 1
        if first < end:
            start = seen.runs[n_runs - 1, 5] if n_runs else 0
            for i, value in enumerate((site, part, kinds[slot], first, start, start + end - first)):
                seen.runs[n_runs, i] = value
            for node in range(first, end):
                seen.values[start + node - first] = own[node]
                own[node] = 0
            n_runs += 1
    return n_runs


@compiled
def add_rates(seen: Sightings, versions: Ints, rates: Floats, magnitudes: Ints, out: Floats) -> None:
    """Add annual rates to `out`, which is sites x kinds x nodes.

    `versions` gives each part's row of `rates`, or -1, and `magnitudes` each kind's place in such a row.
    """
    for run in range(len(seen.runs)):
        site, part, kind, first, start, end = seen.runs[run]
        if versions[part] >= 0:
            rate, values, sums = (
                rates[versions[part], magnitudes[kind]],
                seen.values[start:end],
                out[site, kind, first:],
            )
            for i in range(len(values)):
                sums[i] += rate * values[i]
