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
    """A sparse matrix with a row for each pair of a site and a part of a source. A column is a kind and a node.

    A value is a share of the part's rate at the column's magnitude.
    """

    sites: Ints
    parts: Ints
    starts: Ints  # row i has the entries from starts[i] up to starts[i + 1]
    columns: Ints
    values: Floats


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
def add_rates(seen: Sightings, versions: Ints, rates: Floats, magnitudes: Ints, out: Floats) -> None:
    """Add annual rates to `out`, which is sites x columns.

    `versions` gives each part's row of `rates`, or -1, and `magnitudes` each column's place in such a row.
    """
    for row in range(len(seen.sites)):
        version = versions[seen.parts[row]]
        if version >= 0:
            own_rates, at_site = rates[version], out[seen.sites[row]]
            for entry in range(seen.starts[row], seen.starts[row + 1]):
                column = seen.columns[entry]
                at_site[column] += seen.values[entry] * own_rates[magnitudes[column]]
