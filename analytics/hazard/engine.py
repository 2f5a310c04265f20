"""The hazard integral.

For one Vs30, the chance of exceedance depends only on the kind of rupture and its distance. So each
site's rates are binned once by those two, and curves and disaggregations are products with one table.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtr

from quakehouse.analytics.ground_motion.intensity import Measure
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.hazard import distances
from quakehouse.analytics.hazard.curves import level_at
from quakehouse.analytics.hazard.kinds import HazardParameters
from quakehouse.analytics.hazard.ruptures import rupture_size_km
from quakehouse.analytics.hazard.sources import cells_of, rupture_rates
from quakehouse.schema.units import Floats, points_km

_EPSILON_EDGES = np.array([-np.inf, -2, -1, 0, 1, 2, np.inf])
_EPSILONS = np.arange(-2.5, 3)


@dataclass(frozen=True)
class Answer:
    """For a chunk of sites."""

    curves: Floats  # sites x measures x levels
    spectra: Floats  # sites x measures x return periods
    shares: dict[tuple[int, int], Floats]  # by measure and return period: sites x bins


@dataclass
class _Table:
    """For one Vs30. Means and sigmas are models x measures x nodes x kinds of rupture."""

    vs30: float
    means: Floats
    sigmas: Floats
    exceedance: Floats  # (nodes x kinds) x (measures x levels), over the weighted models
    by_epsilon: dict[tuple[int, int], Floats] = field(default_factory=dict)


class Engine:
    def __init__(
        self,
        sources: pd.DataFrame,
        models: list[Model],
        measures: list[Measure],
        correlations: list[Floats],
        disaggregated: list[int],
        parameters: HazardParameters,
    ) -> None:
        self.models, self.measures, self.correlations = models, measures, correlations
        self.disaggregated, self.parameters = disaggregated, parameters
        weights = np.array(parameters.weights or [1.0] * len(models))
        self.weights = weights / weights.sum()
        self.levels_g = np.unique(parameters.levels) if parameters.levels else np.logspace(-4, 1, 41)
        self.return_periods = np.unique(parameters.return_periods)
        self.cells = cells_of(sources.geometry, parameters.cell_size)
        self.kinds, self.rates = rupture_rates(sources, any(model.distance != "rjb" for model in models))
        sizes = rupture_size_km(self.kinds.magnitude.to_numpy(), self.kinds.mechanism.to_numpy())
        length, breadth, height = (size * (parameters.rupture == "finite") for size in sizes)
        self.top_km = np.maximum(self.kinds.depth_km.to_numpy() - height / 2, 0)
        self.epicentral_nodes = distances.nodes_km(parameters.max_distance + np.hypot(length, breadth).max() / 2)
        self.nodes = distances.nodes_km(parameters.max_distance)
        far = parameters.max_distance
        self.distance_edges = np.append(np.arange(0, far - 1e-9, parameters.distance_bin), far)
        overlaps = distances.overlaps(len(self.nodes), self.distance_edges)
        self.within = overlaps.sum(axis=1)
        self.to_bins = overlaps / np.maximum(self.within, 1e-300)[:, None]
        self.magnitude_bins = np.floor(self.kinds.magnitude.to_numpy() / parameters.magnitude_bin + 1e-9)
        self.finite = None
        if parameters.rupture == "finite":
            matrices = [
                distances.to_joyner_boore(self.epicentral_nodes, *size) for size in zip(length, breadth, strict=True)
            ]
            self.finite = np.ascontiguousarray(np.array(matrices)[..., : len(self.nodes)])
        self._last: _Table | None = None

    def bins(self) -> pd.DataFrame:
        """The disaggregation's bins, in the order of `Answer.shares`."""
        width, edges = self.parameters.magnitude_bin, self.distance_edges
        m, r, epsilon = (
            axis.ravel()
            for axis in np.meshgrid(np.unique(self.magnitude_bins), np.arange(len(edges) - 1), _EPSILONS, indexing="ij")
        )
        return pd.DataFrame(
            {
                "bin": np.arange(len(m)),
                "min_magnitude": (m * width).round(6),
                "max_magnitude": ((m + 1) * width).round(6),
                "min_distance_km": edges[r],
                "max_distance_km": edges[r + 1],
                "epsilon": epsilon,
            }
        )

    def _survival(self, epsilon: Floats) -> Floats:
        tail = ndtr(-self.parameters.truncation)
        return ((ndtr(-epsilon) - tail) / (1 - 2 * tail)).clip(0, 1)

    def _table(self, vs30: float) -> _Table:
        if (last := self._last) and last.vs30 == vs30:
            return last
        shape = (len(self.models), len(self.measures), len(self.nodes), len(self.kinds))
        means, sigmas = np.empty(shape), np.empty(shape)
        exceedance = np.zeros((*shape[2:], len(self.measures), len(self.levels_g)))
        rjb = np.minimum(self.nodes, self.parameters.max_distance)[:, None]
        for i, model in enumerate(self.models):
            r = rjb if model.distance == "rjb" else np.hypot(rjb, self.top_km)
            for j, (measure, rho) in enumerate(zip(self.measures, self.correlations, strict=True)):
                predicted = model.predict(measure.periods_s, self.kinds.magnitude, r, vs30, self.kinds.mechanism)
                means[i, j], sigmas[i, j] = measure.moments(*predicted, rho)
                epsilon = (np.log(self.levels_g) - means[i, j][..., None]) / sigmas[i, j][..., None]
                exceedance[:, :, j] += self.weights[i] * self._survival(epsilon)
        self._last = table = _Table(vs30, means, sigmas, exceedance.reshape(shape[2] * shape[3], -1))
        return table

    def _by_epsilon(self, table: _Table, measure: int, level: int) -> Floats:
        """nodes x kinds x bins of epsilon: the chance that the motion exceeds the level and lies in the bin."""
        if (measure, level) not in table.by_epsilon:
            exceeds = self._survival(
                (np.log(self.levels_g[level]) - table.means[:, measure]) / table.sigmas[:, measure]
            )
            bands = -np.diff(np.minimum(exceeds[..., None], self._survival(_EPSILON_EDGES)), axis=-1)
            table.by_epsilon[measure, level] = np.tensordot(self.weights, bands, 1)
        return table.by_epsilon[measure, level]

    def _binned_rates(self, sites: pd.DataFrame) -> Floats:
        """sites x nodes x kinds."""
        shares = distances.source_shares(points_km(sites.longitude, sites.latitude), self.cells, self.epicentral_nodes)
        rates = np.tensordot(self.rates, shares, (0, 1))
        if self.finite is not None:
            rates = rates @ self.finite
        return np.ascontiguousarray((rates * self.within).transpose(1, 2, 0))

    def _contributions(self, rates: Floats, chances: Floats) -> Floats:
        """sites x bins."""
        starts = np.flatnonzero(np.diff(self.magnitude_bins, prepend=-1))
        by_node = rates.transpose(1, 0, 2)
        parts = [by_node[..., a:b] @ chances[:, a:b] for a, b in zip(starts, [*starts[1:], None], strict=True)]
        return np.tensordot(self.to_bins, np.stack(parts, axis=2), (0, 0)).transpose(1, 2, 0, 3).reshape(len(rates), -1)

    def _disaggregate(self, table: _Table, rates: Floats, curves: Floats, measure: int, target: float) -> Floats:
        """The mix of the two levels around the target whose contributions sum to exactly the target rate."""
        found, below = level_at(self.levels_g, curves, target)
        shares = np.zeros(
            (len(rates), len(np.unique(self.magnitude_bins)) * self.to_bins.shape[1] * len(_EPSILONS)), np.float32
        )
        for level in np.unique(below[~np.isnan(found)]):
            rows = np.flatnonzero((below == level) & ~np.isnan(found))
            more, less = (self._contributions(rates[rows], self._by_epsilon(table, measure, level + i)) for i in (0, 1))
            weight = (curves[rows, level] - target) / (curves[rows, level] - curves[rows, level + 1])
            shares[rows] = (more + weight[:, None] * (less - more)) / target
        return shares

    def solve(self, sites: pd.DataFrame) -> Answer:
        """Sites that share one Vs30."""
        table, rates = self._table(sites.table_vs30.iloc[0]), self._binned_rates(sites)
        curves = (rates.reshape(len(sites), -1) @ table.exceedance).reshape(len(sites), len(self.measures), -1)
        spectra = np.stack([level_at(self.levels_g, curves, 1 / years)[0] for years in self.return_periods], axis=-1)
        shares = {
            (j, k): self._disaggregate(table, rates, curves[:, j], j, 1 / years)
            for j in self.disaggregated
            for k, years in enumerate(self.return_periods)
        }
        return Answer(curves, spectra, shares)
