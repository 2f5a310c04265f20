"""Sources as ground-motion models see them, and the models' chances of exceedance.

For one Vs30, that chance depends only on the kind of a rupture and on its distance. So it is tabulated once, with a
column for each kind and distance node.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import shapely

from quakehouse.analytics.ground_motion.intensity import Measure
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.hazard.cells import Cells, cells_of
from quakehouse.analytics.hazard.distances import Scale
from quakehouse.analytics.hazard.faults import Fault
from quakehouse.analytics.hazard.kinds import HazardParameters
from quakehouse.analytics.hazard.planes import Rectangles, Style
from quakehouse.analytics.hazard.regions import GroundMotion
from quakehouse.analytics.hazard.sightings import Ruler, Sightings, Viewpoints
from quakehouse.analytics.hazard.versions import Versions
from quakehouse.analytics.studies.compiled import compiled_with
from quakehouse.schema.units import Floats, Ints

_MOST_EXACT_DEPTHS = 30
_DEPTH_STEP_KM = 5.0  # to which more depths than that are rounded


@compiled_with(nogil=True)
def _fill_chances(ln_levels: Floats, ln_means: Floats, sigmas: Floats, truncation: float, out: Floats) -> None:
    """Fill `out`, which is levels x columns. The scatter is normal, and truncated on both sides."""
    tails = math.erfc(truncation / math.sqrt(2))
    for level in range(len(ln_levels)):
        for column in range(len(ln_means)):
            epsilon = (ln_levels[level] - ln_means[column]) / sigmas[column]
            if abs(epsilon) < truncation:
                out[level, column] = (math.erfc(epsilon / math.sqrt(2)) - tails) / (2 - 2 * tails)
            else:
                out[level, column] = epsilon <= 0


def chances_above(epsilons: Floats, truncation: float) -> Floats:
    """Of a standard normal."""
    chances = np.empty((len(epsilons), 1))
    _fill_chances(epsilons, np.zeros(1), np.ones(1), truncation, chances)
    return chances.ravel()


@dataclass(frozen=True, kw_only=True)
class Motions:
    """What one model predicts on one Vs30."""

    ln_means: Floats  # measures x columns
    sigmas: Floats
    chances: Floats  # measures x levels x columns, of exceedance


class Layer:
    """The sources of some regions, for those of their models that measure ruptures alike."""

    def __init__(
        self,
        models: tuple[int, ...],
        regions: list[str],
        span_km: tuple[float, float],
        groups: list[Rectangles | Fault],
    ) -> None:
        self.models, self.regions, self._groups = models, regions, groups
        self._nearest_km, self.reach_km = span_km
        own_kinds = pd.DataFrame([kind for group in groups for kind in group.kinds])
        if own_kinds.depth_km.nunique() > _MOST_EXACT_DEPTHS:
            own_kinds["depth_km"] = (own_kinds.depth_km / _DEPTH_STEP_KM).round() * _DEPTH_STEP_KM
        grouped = own_kinds.groupby(list(own_kinds))
        self.kinds = grouped.size().index.to_frame(index=False)
        self.magnitude_numbers: Ints = self.kinds.magnitude.to_numpy(copy=True)
        self._kind_numbers = np.split(
            grouped.ngroup().to_numpy(copy=True), np.cumsum([len(group.kinds) for group in groups])[:-1]
        )

    def set_scale(self, scale: Scale) -> None:
        farthest_km = self.reach_km + max(group.margin_km for group in self._groups)
        self.nodes_km = scale.nodes_km(self.reach_km)
        self._ruler = Ruler(
            nearest_km=float(self._nearest_km),
            reach_km=float(self.reach_km),
            n_nodes=len(self.nodes_km),
            nodes_km=scale.nodes_km(farthest_km),
            positions=scale.positions(farthest_km),
        )

    def usual_values(self, at: Viewpoints) -> Floats:
        """About how many each site's sightings fill."""
        return np.sum([group.usual_values(at, self._ruler) for group in self._groups], axis=0)

    def sight(self, at: Viewpoints) -> list[Sightings]:
        found = (group.sight(at, self._ruler, own) for group, own in zip(self._groups, self._kind_numbers, strict=True))
        return [seen for seen in found if seen is not None]

    def predict(
        self, model: Model, magnitudes: Floats, measure: Measure, correlations: Floats, vs30_m_s: float
    ) -> tuple[Floats, Floats]:
        """The mean and sigma of a measure's logarithm, for each column."""
        distances_km = np.minimum(self.nodes_km, self.reach_km)
        if model.is_tabulated:  # which need not hold the distances that no rupture has
            shallowest_km = min(group.shallowest_km for group in self._groups)
            distances_km = np.maximum(distances_km, min(model.table.distance_km.min(), shallowest_km + 0.01))
        number, mechanism, depth_km = (self.kinds[name].to_numpy()[:, None] for name in self.kinds)
        ln_sa, sigmas = model.predict(
            measure.periods_s, magnitudes[number], distances_km, vs30_m_s, mechanism, depth_km
        )
        ln_means, sigmas = measure.moments(ln_sa, sigmas, correlations)
        return ln_means.ravel(), sigmas.ravel()


def motions_of(predictions: list[tuple[Floats, Floats]], levels_g: Floats, truncation: float) -> Motions:
    """From the means and sigmas of each measure."""
    ln_means, sigmas = map(np.array, zip(*predictions, strict=True))
    chances = np.empty((len(predictions), len(levels_g), ln_means.shape[1]))
    for measure in range(len(predictions)):
        _fill_chances(np.log(levels_g), ln_means[measure], sigmas[measure], truncation, chances[measure])
    return Motions(ln_means=ln_means, sigmas=sigmas, chances=chances)


def _way_of_measuring(model: Model) -> tuple[object, ...]:
    return model.distance, model.hypocentral_below, model.uses_depth, model.strike_slip_within_deg


def layers_of(
    sources: pd.DataFrame, versions: Versions, ground_motion: GroundMotion, parameters: HazardParameters
) -> list[Layer]:
    """Regions with the same models and reach share their layers."""
    regions_by_key = defaultdict(list)
    for region in dict.fromkeys(versions.regions):
        alike = defaultdict(list)
        for number in dict.fromkeys(ground_motion.branch_set_of(region).models):
            alike[_way_of_measuring(ground_motion.models[number])].append(number)
        for models in alike.values():
            span_km = ground_motion.nearest_km.get(region, 0.0), ground_motion.reaches_km[region]
            regions_by_key[tuple(models), span_km].append(region)

    numbers_by_source = versions.magnitudes_by_source()
    first_parts = np.searchsorted(versions.sources, np.arange(len(sources) + 1))

    @cache
    def cells(geometry: str) -> Cells:
        return cells_of(shapely.from_wkt(geometry), parameters.cell_size)

    def groups_of(regions: list[str], model: Model) -> list[Rectangles | Fault]:
        groups: list[Rectangles | Fault] = []
        by_style = defaultdict(list)
        for row, (source, numbers) in enumerate(zip(sources.itertuples(), numbers_by_source, strict=True)):
            if source.tectonic_region not in regions or not len(numbers):
                continue
            if isinstance(source.surfaces, str):
                groups.append(
                    Fault.of(source, first_parts[row], numbers, versions.magnitudes, model, parameters.mesh_size)
                )
            else:
                by_style[Style.of(source), tuple(numbers)].append((row, cells(source.geometry)))
        for (style, own_numbers), members in by_style.items():
            parts = np.concatenate([np.arange(first_parts[row], first_parts[row + 1]) for row, _ in members])
            joined, is_finite = Cells.joined([own for _, own in members]), parameters.rupture == "finite"
            groups.append(
                Rectangles.of(style, joined, parts, np.array(own_numbers), versions.magnitudes, model, is_finite)
            )
        return groups

    layers = []
    for (numbers, span_km), regions in regions_by_key.items():
        if groups := groups_of(regions, ground_motion.models[numbers[0]]):
            layers.append(Layer(numbers, regions, span_km, groups))
    return layers
