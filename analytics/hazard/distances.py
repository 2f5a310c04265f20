"""Distance nodes: the hazard is evaluated at a row of distances, evenly spaced in ln(1 + r / 5 km).

A position is a fractional node number. Whatever lies between two nodes is shared between them.
"""

from dataclasses import dataclass

import numpy as np

from quakehouse.schema.units import Floats

USUAL_LN_STEP = 0.03
LOOK_UPS_PER_KM = 50  # a table of positions is quicker than a logarithm for each rupture
_KNEE_KM = 5.0


@dataclass(frozen=True)
class Scale:
    ln_step: float = USUAL_LN_STEP

    def _position(self, distance_km: Floats | float) -> Floats:
        return np.log1p(np.asarray(distance_km) / _KNEE_KM) / self.ln_step

    def _distance_km(self, positions: Floats) -> Floats:
        return _KNEE_KM * np.expm1(self.ln_step * positions)

    def positions(self, reach_km: float) -> Floats:
        """Of the distances from zero to the reach, at LOOK_UPS_PER_KM."""
        return self._position(np.arange(int(reach_km * LOOK_UPS_PER_KM + 0.5) + 1) / LOOK_UPS_PER_KM)

    def nodes_km(self, reach_km: float) -> Floats:
        """The nodes from zero to the first beyond the reach."""
        last = int(self._position(reach_km + 1 / LOOK_UPS_PER_KM)) + 1
        return self._distance_km(np.arange(last + 1.0))

    def overlaps(self, n_nodes: int, edges_km: Floats) -> Floats:
        """nodes x bins: the share of each node's stretch of distance that lies in each bin. The last has no end."""
        nodes = np.arange(n_nodes)[:, None]
        start_km = self._distance_km(np.maximum(nodes - 0.5, 0))
        end_km = self._distance_km(nodes + 0.5)
        share_before_edge = ((edges_km - start_km) / (end_km - start_km)).clip(0, 1)
        share_before_edge[:, -1] = 1
        return np.diff(share_before_edge, axis=1)
