"""An area or point source, from whichever format. A bad one stops the load: hazard without it would be too low."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from quakehouse.etl.formats.batch import Batch
from quakehouse.etl.tables.rows import Finding, findings_frame
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import some

if TYPE_CHECKING:
    from shapely import Geometry

MECHANISMS = ("normal", "reverse", "strike_slip")
GUTENBERG_RICHTER = ("a_value", "b_value", "min_magnitude", "max_magnitude")
DEEPEST_KM = 700

_PROBABILITY_TOLERANCE = 1e-3
_LARGEST_MAGNITUDE = 10
_LOWEST_B, _HIGHEST_B = 0.2, 3
_LOWEST_ANNUAL_RATE = 1e-12
_EARTHS_A_VALUE = 8.2  # the whole Earth has about 10^(8.2 - m) earthquakes a year above magnitude m
_LARGEST_EXPONENT = 99  # keeps an absurd a-value from overflowing


@dataclass(frozen=True, kw_only=True)
class Recurrence:
    """How often a source breaks: by Gutenberg and Richter's a and b, or as an annual rate for each magnitude.

    A zone with neither awaits a study that fits its rates.
    """

    a_value: float = math.nan
    b_value: float = math.nan
    min_magnitude: float
    max_magnitude: float
    magnitudes: list[float] | None = None
    rates: list[float] | None = None

    def fault(self) -> str | None:
        """What makes no sense in it, if anything."""
        low, high = self.min_magnitude, self.max_magnitude
        has_no_range = low > high or (low == high and self.rates is None)
        if has_no_range or high <= 0 or high > _LARGEST_MAGNITUDE:
            return f"its magnitudes run from {low:g} to {high:g}"
        if self.rates is not None:
            return self._fault_of_total(sum(self.rates) if min(self.rates) >= 0 else math.nan)
        if math.isnan(self.a_value) and math.isnan(self.b_value):
            return None
        if any(map(math.isnan, (self.a_value, self.b_value, low, high))):
            return f"it needs all of {some(GUTENBERG_RICHTER)}, or neither a_value nor b_value"
        if not _LOWEST_B <= self.b_value <= _HIGHEST_B:
            return f"its b_value is {self.b_value:g}, outside {_LOWEST_B} to {_HIGHEST_B}"
        return self._fault_of_total(10 ** min(self.a_value - self.b_value * low, _LARGEST_EXPONENT))

    def _fault_of_total(self, annual_rate: float) -> str | None:
        earths_rate = 10 ** min(_EARTHS_A_VALUE - self.min_magnitude, _LARGEST_EXPONENT)
        if _LOWEST_ANNUAL_RATE < annual_rate < earths_rate:
            return None
        return f"its rates make no sense ({annual_rate:g} a year above magnitude {self.min_magnitude:g})"


def _geometry_fault(shape: "Geometry | None") -> str | None:
    import shapely

    if shape is None or shape.is_empty:
        return "its geometry is missing or broken"
    if shape.geom_type not in ("Polygon", "MultiPolygon", "Point"):
        return f"it is a {shape.geom_type}, and only areas and points are supported"
    if not shape.is_valid:
        return f"its outline crosses itself or is degenerate ({shapely.is_valid_reason(shape)})"
    west, south, east, north = shape.bounds
    is_on_the_globe = -180 <= west <= east <= 180 and -90 <= south <= north <= 90
    if not is_on_the_globe or east - west > 180:
        return "its coordinates are not longitudes and latitudes on one side of the date line"
    return None


def _are_probabilities(weights: Sequence[float]) -> bool:
    return abs(sum(weights) - 1) <= _PROBABILITY_TOLERANCE and min(weights) >= 0


@dataclass(frozen=True, kw_only=True)
class Source:
    source_id: str
    name: str | None
    tectonic_region: str | None
    geometry: "Geometry"  # None if it could not be built
    recurrence: Recurrence
    depths_km: list[float]  # of hypocentres
    depth_weights: list[float]
    mechanism_weights: Mapping[str, float]  # for each of MECHANISMS

    def fault(self) -> str | None:
        """What makes no sense in it, if anything."""
        if fault := _geometry_fault(self.geometry):
            return fault
        if not (_are_probabilities(self.depth_weights) and _are_probabilities([*self.mechanism_weights.values()])):
            return "the probabilities of its depths or nodal planes are negative or do not sum to 1"
        if not all(0 <= depth_km <= DEEPEST_KM for depth_km in self.depths_km):
            return f"its depths are {some(self.depths_km)}, outside 0 to {DEEPEST_KM} km"
        return self.recurrence.fault()

    def row(self) -> dict[str, object]:
        """As store.sources has it."""
        return {
            "source_id": self.source_id,
            "source_name": self.name,
            "tectonic_region": self.tectonic_region,
            "geometry": self.geometry.wkt,
            "depths_km": self.depths_km,
            "depth_weights": self.depth_weights,
            **{f"p_{mechanism}": weight for mechanism, weight in self.mechanism_weights.items()},
            **vars(self.recurrence),
        }


def batch_of_sources(
    file: str, format: str, sources: list[Source], doubts: list[str], is_synthetic: bool = False
) -> Batch:
    """The batch of a file's sources, provided that every one of them makes sense."""
    seen_ids = set()
    for source in sources:
        fault = "another source has this id" if source.source_id in seen_ids else source.fault()
        if fault:
            raise InputFileError(f"{file}, source {source.source_id}: {fault}. Correct it; no source is ever skipped.")
        seen_ids.add(source.source_id)
    return Batch(
        file=file,
        format=format,
        tables=[("sources", pd.DataFrame([source.row() for source in sources]))],
        rows_read=len(sources),
        findings=findings_frame([Finding(line=None, outcome="doubtful", reason=doubt) for doubt in doubts]),
        is_synthetic=is_synthetic,
    )
