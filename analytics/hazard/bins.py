"""The bins of a disaggregation: magnitude x Joyner-Boore distance x epsilon."""

import numpy as np
import pandas as pd

from quakehouse.analytics.hazard import distances
from quakehouse.analytics.hazard.kinds import HazardParameters
from quakehouse.schema.units import Floats

EPSILON_EDGES = np.array([-np.inf, -2, -1, 0, 1, 2, np.inf])
_EPSILON_LABELS = np.array([-2.5, -1.5, -0.5, 0.5, 1.5, 2.5])
_ROUNDING = 1e-9
_TINY = 1e-300


class Bins:
    """Gathers distance nodes and kinds of rupture into bins. The kinds come sorted by magnitude."""

    def __init__(self, magnitudes: Floats, n_nodes: int, parameters: HazardParameters) -> None:
        self._width = parameters.magnitude_bin
        multiples = np.floor(magnitudes / self._width + _ROUNDING)
        self._multiples, self._first_kinds = np.unique(multiples, return_index=True)
        reach_km = parameters.max_distance
        self._edges_km = np.append(np.arange(0, reach_km - _ROUNDING, parameters.distance_bin), reach_km)
        overlaps = distances.overlaps(n_nodes, self._edges_km)
        self.within_reach = overlaps.sum(axis=1)  # the share of each node that counts at all
        self._nodes_to_bins = overlaps / np.maximum(self.within_reach, _TINY)[:, None]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self._multiples), len(self._edges_km) - 1, len(_EPSILON_LABELS)

    def __len__(self) -> int:
        return int(np.prod(self.shape))

    def table(self) -> pd.DataFrame:
        """Each bin's number and edges."""
        numbers = np.arange(len(self))
        magnitude, distance, epsilon = np.unravel_index(numbers, self.shape)
        return pd.DataFrame(
            {
                "bin": numbers,
                "min_magnitude": (self._multiples[magnitude] * self._width).round(6),
                "max_magnitude": ((self._multiples[magnitude] + 1) * self._width).round(6),
                "min_distance_km": self._edges_km[distance],
                "max_distance_km": self._edges_km[distance + 1],
                "epsilon": _EPSILON_LABELS[epsilon],
            }
        )

    def exceedance_rates(self, rupture_rates: Floats, chances: Floats) -> Floats:
        """sites x bins, from rates (sites x nodes x kinds) and chances of exceedance (nodes x kinds x epsilons)."""
        by_node = rupture_rates.transpose(1, 0, 2)
        ends = [*self._first_kinds[1:], None]
        by_magnitude = [
            by_node[..., start:end] @ chances[:, start:end] for start, end in zip(self._first_kinds, ends, strict=True)
        ]
        at_nodes = np.stack(by_magnitude, axis=2)  # nodes x sites x magnitudes x epsilons
        in_bins = np.tensordot(self._nodes_to_bins, at_nodes, (0, 0))  # distances x sites x magnitudes x epsilons
        return in_bins.transpose(1, 2, 0, 3).reshape(len(rupture_rates), -1)
