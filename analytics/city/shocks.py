"""An earthquake that shakes a city, and how strongly it reaches each building."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.models import boore_atkinson_2008
from quakehouse.schema.units import Floats, distance_km


@dataclass(frozen=True, kw_only=True)
class Shock:
    """Every building gets the same record, scaled by the median of Boore and Atkinson (2008) where it stands."""

    record_id: str
    magnitude: float
    longitude: float
    latitude: float
    mechanism: str | None
    step_s: float
    motions: Floats  # 2 x samples: both horizontals, scaled so that the geometric mean of their peaks is 1
    period_s: float  # of the median
    pga_per_median: float  # the scaled record's PGA over that median

    def median_g(self, distances_km: Floats | float, vs30_m_s: Floats | float) -> Floats:
        model = boore_atkinson_2008.model()
        ln_medians, _ = model.predict([self.period_s], self.magnitude, distances_km, vs30_m_s, self.mechanism)
        return np.exp(ln_medians[..., 0])

    def distances_km(self, buildings: pd.DataFrame) -> Floats:
        """Of each building from the epicentre."""
        return distance_km(self.longitude, self.latitude, buildings.longitude, buildings.latitude)

    def pga_g(self, buildings: pd.DataFrame) -> Floats:
        """At each building, on its own Vs30."""
        return self.pga_per_median * self.median_g(self.distances_km(buildings), buildings.vs30_m_s.to_numpy())
