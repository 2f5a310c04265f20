"""The hazard integral.

For one Vs30, the chance of exceedance depends only on the kind of rupture (its magnitude, mechanism and depth) and
on its distance. So each site's rates are gathered once by kind and distance node, and curves and disaggregations
are products with one table of chances.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtr

from quakehouse.analytics.ground_motion.intensity import Measure
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.hazard import distances
from quakehouse.analytics.hazard.bins import EPSILON_EDGES, Bins
from quakehouse.analytics.hazard.curves import level_at
from quakehouse.analytics.hazard.kinds import HazardParameters
from quakehouse.analytics.hazard.ruptures import RuptureSize, rupture_size_km
from quakehouse.analytics.hazard.sources import cells_of, rupture_rates
from quakehouse.schema.units import Floats, points_km

_DEFAULT_LEVELS_G = np.logspace(-4, 1, 41)


@dataclass(frozen=True, kw_only=True)
class SiteHazard:
    """The hazard at some sites."""

    curves: Floats  # sites x measures x levels: annual rates of exceedance
    spectra: Floats  # sites x measures x return periods: levels in g, or NaN beyond the curve
    shares: dict[tuple[int, int], Floats]  # sites x bins, by the numbers of the measure and the return period


@dataclass(kw_only=True)
class _Motions:
    """What the models predict on one Vs30."""

    vs30_m_s: float
    ln_means: Floats  # models x measures x nodes x kinds
    sigmas: Floats  # likewise
    chances: Floats  # (nodes x kinds) x (measures x levels): of exceedance, over the weighted models
    chances_by_epsilon: dict[tuple[int, int], Floats] = field(default_factory=dict)  # by measure and level


def _sizes(kinds: pd.DataFrame, is_finite: bool) -> RuptureSize:
    if is_finite:
        return rupture_size_km(kinds.magnitude.to_numpy(), kinds.mechanism.to_numpy())
    zeros = np.zeros(len(kinds))
    return RuptureSize(length_km=zeros, breadth_km=zeros, height_km=zeros)


class Engine:
    """Everything that the sites of one study share. `solve` gives the hazard at some of them.

    `correlations` has a matrix for each measure, and `disaggregated` the numbers of the measures to disaggregate.
    """

    def __init__(
        self,
        *,
        sources: pd.DataFrame,
        models: list[Model],
        measures: list[Measure],
        correlations: list[Floats],
        disaggregated: list[int],
        parameters: HazardParameters,
    ) -> None:
        self.parameters = parameters
        self.measures = measures
        self.levels_g = np.unique(parameters.levels) if parameters.levels else _DEFAULT_LEVELS_G
        self.return_periods = np.unique(parameters.return_periods)
        self._correlations = correlations
        self._disaggregated = disaggregated

        self._models = models
        weights = np.array(parameters.weights or [1.0] * len(models))
        self._model_weights = weights / weights.sum()

        self._cells = cells_of(sources.geometry, parameters.cell_size)
        self.ruptures = rupture_rates(sources, needs_depth=any(model.distance != "rjb" for model in models))
        kinds = self.ruptures.kinds
        is_finite = parameters.rupture == "finite"
        sizes = _sizes(kinds, is_finite)
        self._top_depths_km = np.maximum(kinds.depth_km.to_numpy() - sizes.height_km / 2, 0)

        # A rupture can be within reach when its epicentre is not.
        longest_diagonal_km = np.hypot(sizes.length_km, sizes.breadth_km).max()
        self._epicentral_nodes_km = distances.nodes_km(parameters.max_distance + longest_diagonal_km / 2)
        self._nodes_km = distances.nodes_km(parameters.max_distance)
        self._to_joyner_boore = self._distance_conversions(sizes) if is_finite else None
        self.bins = Bins(kinds.magnitude.to_numpy(), len(self._nodes_km), parameters)
        self._last_motions: _Motions | None = None

    def solve(self, sites: pd.DataFrame) -> SiteHazard:
        """The hazard at sites with a longitude, a latitude and one shared `table_vs30`."""
        motions = self._motions_on(sites.table_vs30.iloc[0])
        rates = self._rupture_rates_at(sites)
        curves = rates.reshape(len(sites), -1) @ motions.chances
        curves = curves.reshape(len(sites), len(self.measures), len(self.levels_g))
        targets = 1 / self.return_periods
        spectra = np.stack([level_at(self.levels_g, curves, target)[0] for target in targets], axis=-1)
        shares = {
            (measure, return_period): self._disaggregate(motions, rates, curves[:, measure], measure, target)
            for measure in self._disaggregated
            for return_period, target in enumerate(targets)
        }
        return SiteHazard(curves=curves, spectra=spectra, shares=shares)

    def _distance_conversions(self, sizes: RuptureSize) -> Floats:
        """kinds x epicentral nodes x Joyner-Boore nodes."""
        matrices = [
            distances.to_joyner_boore(self._epicentral_nodes_km, length_km, breadth_km)
            for length_km, breadth_km in zip(sizes.length_km, sizes.breadth_km, strict=True)
        ]
        return np.ascontiguousarray(np.array(matrices)[..., : len(self._nodes_km)])

    def _rupture_rates_at(self, sites: pd.DataFrame) -> Floats:
        """sites x nodes x kinds: the annual rate of each kind of rupture at each Joyner-Boore distance."""
        sites_km = points_km(sites.longitude, sites.latitude)
        shares = distances.source_shares(sites_km, self._cells, self._epicentral_nodes_km)
        rates: Floats = np.tensordot(self.ruptures.annual_rates, shares, (0, 1))  # kinds x sites x nodes
        if self._to_joyner_boore is not None:
            rates = rates @ self._to_joyner_boore
        return np.ascontiguousarray((rates * self.bins.within_reach).transpose(1, 2, 0))

    def _chance_above(self, epsilon: Floats) -> Floats:
        """Of a standard normal that is truncated on both sides."""
        tail = ndtr(-self.parameters.truncation)
        return ((ndtr(-epsilon) - tail) / (1 - 2 * tail)).clip(0, 1)

    def _motions_on(self, vs30_m_s: float) -> _Motions:
        """Sites come in order of Vs30, so the last table is kept."""
        motions = self._last_motions  # read once, since a worker's threads share the engine
        if motions is None or motions.vs30_m_s != vs30_m_s:
            motions = self._last_motions = self._predict(vs30_m_s)
        return motions

    def _predict(self, vs30_m_s: float) -> _Motions:
        kinds = self.ruptures.kinds
        n_nodes, n_kinds, n_measures = len(self._nodes_km), len(kinds), len(self.measures)
        ln_means = np.empty((len(self._models), n_measures, n_nodes, n_kinds))
        sigmas = np.empty_like(ln_means)
        chances = np.zeros((n_nodes, n_kinds, n_measures, len(self.levels_g)))
        joyner_boore_km = np.minimum(self._nodes_km, self.parameters.max_distance)[:, None]
        for i, model in enumerate(self._models):
            distance_km = joyner_boore_km if model.distance == "rjb" else np.hypot(joyner_boore_km, self._top_depths_km)
            for j, measure in enumerate(self.measures):
                ln_sa, sigma_sa = model.predict(
                    measure.periods_s, kinds.magnitude, distance_km, vs30_m_s, kinds.mechanism
                )
                ln_means[i, j], sigmas[i, j] = measure.moments(ln_sa, sigma_sa, self._correlations[j])
                epsilon = (np.log(self.levels_g) - ln_means[i, j][..., None]) / sigmas[i, j][..., None]
                chances[:, :, j] += self._model_weights[i] * self._chance_above(epsilon)
        return _Motions(
            vs30_m_s=vs30_m_s, ln_means=ln_means, sigmas=sigmas, chances=chances.reshape(n_nodes * n_kinds, -1)
        )

    def _chances_by_epsilon(self, motions: _Motions, measure: int, level: int) -> Floats:
        """nodes x kinds x bins of epsilon: the chance that the motion exceeds the level and lies in the bin."""
        if (measure, level) not in motions.chances_by_epsilon:
            epsilon = (np.log(self.levels_g[level]) - motions.ln_means[:, measure]) / motions.sigmas[:, measure]
            above_both = np.minimum(self._chance_above(epsilon)[..., None], self._chance_above(EPSILON_EDGES))
            by_model = -np.diff(above_both, axis=-1)
            motions.chances_by_epsilon[measure, level] = np.tensordot(self._model_weights, by_model, 1)
        return motions.chances_by_epsilon[measure, level]

    def _disaggregate(self, motions: _Motions, rates: Floats, curves: Floats, measure: int, target: float) -> Floats:
        """sites x bins: shares of the target rate. They are zero at a site whose curve does not reach it.

        The rates at the two levels around the target are mixed, so that they sum to exactly the target.
        """
        level_g, level_below = level_at(self.levels_g, curves, target)
        is_on_curve = ~np.isnan(level_g)
        shares = np.zeros((len(rates), len(self.bins)), np.float32)
        for level in np.unique(level_below[is_on_curve]):
            sites = np.flatnonzero(is_on_curve & (level_below == level))
            below = self.bins.exceedance_rates(rates[sites], self._chances_by_epsilon(motions, measure, level))
            above = self.bins.exceedance_rates(rates[sites], self._chances_by_epsilon(motions, measure, level + 1))
            weight_above = (curves[sites, level] - target) / (curves[sites, level] - curves[sites, level + 1])
            shares[sites] = (below + weight_above[:, None] * (above - below)) / target
        return shares
