"""A seismic source, from whichever format. A bad one stops the load: hazard without it would be too low."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from quakehouse.etl.formats.batch import Batch
from quakehouse.etl.formats.common.vocabulary import mechanism_of_rake
from quakehouse.etl.formats.sources._geometry import DEEPEST_KM, Surface, shape_fault, surface_fault
from quakehouse.etl.tables.rows import Finding, findings_frame
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import some
from quakehouse.schema.scaling_laws import SCALING_LAWS

if TYPE_CHECKING:
    from shapely import Geometry

MECHANISMS = ("normal", "reverse", "strike_slip")
GUTENBERG_RICHTER = ("a_value", "b_value", "min_magnitude", "max_magnitude")

_PROBABILITY_TOLERANCE = 1e-3
_WEIGHT_DECIMALS = 9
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

    @property
    def annual_rate(self) -> float:
        if self.rates is not None:
            return sum(self.rates)
        above_low, above_high = (
            10 ** (self.a_value - self.b_value * m) for m in (self.min_magnitude, self.max_magnitude)
        )
        return above_low - above_high

    def fault(self, may_be_quiet: bool = False) -> str | None:
        """What makes no sense in it, if anything."""
        low, high = self.min_magnitude, self.max_magnitude
        has_no_range = low > high or (low == high and self.rates is None)
        if has_no_range or high <= 0 or high > _LARGEST_MAGNITUDE:
            return f"its magnitudes run from {low:g} to {high:g}"
        if self.rates is not None:
            return self._fault_of_total(sum(self.rates) if min(self.rates) >= 0 else math.nan, may_be_quiet)
        if math.isnan(self.a_value) and math.isnan(self.b_value):
            return None
        if any(map(math.isnan, (self.a_value, self.b_value, low, high))):
            return f"it needs all of {some(GUTENBERG_RICHTER)}, or neither a_value nor b_value"
        if not _LOWEST_B <= self.b_value <= _HIGHEST_B:
            return f"its b_value is {self.b_value:g}, outside {_LOWEST_B} to {_HIGHEST_B}"
        return self._fault_of_total(10 ** min(self.a_value - self.b_value * low, _LARGEST_EXPONENT), may_be_quiet)

    def _fault_of_total(self, annual_rate: float, may_be_quiet: bool) -> str | None:
        earths_rate = 10 ** min(_EARTHS_A_VALUE - self.min_magnitude, _LARGEST_EXPONENT)
        if (0 if may_be_quiet else _LOWEST_ANNUAL_RATE) <= annual_rate < earths_rate:
            return None
        return f"its rates make no sense ({annual_rate:g} a year above magnitude {self.min_magnitude:g})"


def _are_probabilities(weights: Sequence[float]) -> bool:
    return abs(sum(weights) - 1) <= _PROBABILITY_TOLERANCE and min(weights) >= 0


class Plane(NamedTuple):
    """Its angles are in degrees. It dips to the right of its strike."""

    weight: float
    strike: float
    dip: float
    rake: float


@dataclass(frozen=True, kw_only=True)
class Ruptures:
    """How a source's ruptures are shaped. A fault has surfaces, and one plane, of which only the rake counts."""

    scaling_law: str
    aspect_ratio: float  # length over width
    upper_depth_km: float
    lower_depth_km: float
    planes: list[Plane]
    surfaces: Sequence[Surface] = ()

    @classmethod
    def on_fault(cls, surfaces: list[Surface], rake: float, scaling_law: str, aspect_ratio: float) -> "Ruptures":
        depths_km = [point[2] for edges in surfaces for edge in edges for point in edge] or [0.0]
        return cls(
            scaling_law=scaling_law,
            aspect_ratio=aspect_ratio,
            upper_depth_km=min(depths_km),
            lower_depth_km=max(depths_km),
            planes=[Plane(weight=1.0, strike=0.0, dip=90.0, rake=rake)],
            surfaces=surfaces,
        )

    @property
    def middle_depth_km(self) -> float:
        return (self.upper_depth_km + self.lower_depth_km) / 2

    def fault(self) -> str | None:
        if fault := next(filter(None, map(surface_fault, self.surfaces)), None):
            return fault
        if not 0 <= self.upper_depth_km < self.lower_depth_km:
            return f"its seismogenic depths run from {self.upper_depth_km:g} to {self.lower_depth_km:g} km"
        if odd := [plane.dip for plane in self.planes if not 0 < plane.dip <= 90]:
            return f"its dip is {odd[0]:g}, outside 0 to 90"
        if min((plane.weight for plane in self.planes), default=0) < 0:
            return "a nodal plane has a negative probability"
        return None if self.aspect_ratio > 0 else f"its aspect ratio is {self.aspect_ratio:g}"

    def row(self) -> dict[str, object]:
        surfaces = [[edge.tolist() for edge in edges] for edges in self.surfaces]
        return vars(self) | {"planes": json.dumps(self.planes), "surfaces": json.dumps(surfaces) if surfaces else None}


def mechanism_weights(rakes: Sequence[tuple[float, float]]) -> dict[str, float]:
    """Of rakes in degrees, each with its weight."""
    weights = dict.fromkeys(MECHANISMS, 0.0)
    for rake, weight in rakes:
        weights[mechanism_of_rake(rake)] += weight
    return {mechanism: round(weight, _WEIGHT_DECIMALS) for mechanism, weight in weights.items()}


@dataclass(frozen=True, kw_only=True)
class Source:
    source_id: str
    source_type: str
    name: str | None
    tectonic_region: str | None
    geometry: "Geometry"  # None if it could not be built
    recurrences: list[Recurrence]  # one, or one for each point of a multi_point
    depths_km: list[float]  # of hypocentres
    depth_weights: list[float]
    mechanism_weights: Mapping[str, float]  # for each of MECHANISMS
    ruptures: Ruptures | None = None

    def fault(self) -> str | None:
        """What makes no sense in it, if anything."""
        if fault := shape_fault(self.geometry):
            return fault
        if not (_are_probabilities(self.depth_weights) and _are_probabilities([*self.mechanism_weights.values()])):
            return "the probabilities of its depths or nodal planes are negative or do not sum to 1"
        if not all(0 <= depth_km <= DEEPEST_KM for depth_km in self.depths_km):
            return f"its depths are {some(self.depths_km)}, outside 0 to {DEEPEST_KM} km"
        faults = (one.fault(may_be_quiet=len(self.recurrences) > 1) for one in self.recurrences)
        return next(filter(None, faults), self.ruptures.fault() if self.ruptures else None)

    def _rates(self) -> dict[str, object]:
        if self.source_type != "multi_point":
            return vars(self.recurrences[0])
        whole = Recurrence(
            min_magnitude=min(point.min_magnitude for point in self.recurrences),
            max_magnitude=max(point.max_magnitude for point in self.recurrences),
            rates=[point.annual_rate for point in self.recurrences],
        )
        return vars(whole) | {"point_rates": json.dumps([vars(point) for point in self.recurrences])}

    def row(self) -> dict[str, object]:
        """As store.sources has it."""
        return {
            "source_id": self.source_id,
            "given_id": self.source_id,
            "source_type": self.source_type,
            "source_name": self.name,
            "tectonic_region": self.tectonic_region,
            "geometry": self.geometry.wkt,
            "depths_km": self.depths_km,
            "depth_weights": self.depth_weights,
            **{f"p_{mechanism}": weight for mechanism, weight in self.mechanism_weights.items()},
            **self._rates(),
            **(self.ruptures.row() if self.ruptures else {}),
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
    laws = {source.ruptures.scaling_law for source in sources if source.ruptures}
    doubts = doubts + [
        f"the scaling law {law} is not known, and that of Wells and Coppersmith (1994) stands in"
        for law in sorted(laws - SCALING_LAWS.keys())
    ]
    return Batch(
        file=file,
        format=format,
        tables=[("sources", pd.DataFrame([source.row() for source in sources]))],
        rows_read=len(sources),
        findings=findings_frame([Finding(line=None, outcome="doubtful", reason=doubt) for doubt in doubts]),
        is_synthetic=is_synthetic,
    )
