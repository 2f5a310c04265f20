"""The hazard integral.

A site's rates are gathered by kind of rupture and distance node, for each component of the logic tree. Their product
with a model's table of chances is a term, and the curve of a path is the sum of its terms.
"""

from dataclasses import dataclass
from threading import Lock
from typing import NamedTuple

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.intensity import Measure
from quakehouse.analytics.hazard import trees
from quakehouse.analytics.hazard.curves import level_at
from quakehouse.analytics.hazard.disaggregation import Bins, Bracket, Disaggregation, Setting, Tally, add_sources
from quakehouse.analytics.hazard.distances import USUAL_LN_STEP, Scale
from quakehouse.analytics.hazard.kinds import HazardParameters
from quakehouse.analytics.hazard.layers import Layer, Motions, layers_of, motions_of
from quakehouse.analytics.hazard.regions import GroundMotion
from quakehouse.analytics.hazard.sightings import Sightings, Viewpoints, add_rates
from quakehouse.analytics.hazard.sources import SourceBranchSet
from quakehouse.analytics.hazard.versions import versions_of
from quakehouse.schema.units import Floats

_DEFAULT_LEVELS_G = np.logspace(-4, 1, 41)
_MOST_NUMBERS = 1.2e7  # in any one array, which bounds the memory of a chunk of sites
_MOST_CHANCES = 2e7  # in the tables, where closer nodes are a choice
_MOST_CHUNK_SITES = 160
_PROBED_SITES = 200  # to size the chunks
_LEAST_EXACT_MAGNITUDES, _MOST_MAGNITUDE_CURVES = 60, 75_000  # the latter counts each measure and level
_SMOOTHING_SIGMAS = 0.5  # with less scatter a rupture's chance is a step in distance, which needs closer nodes
_LEAST_LN_STEP = 0.0005
_TABULATING = Lock()  # threads share an engine, and its tables are made once


_Tables = dict[tuple[int, int], Motions]  # by the numbers of a layer and a model


class _Term(NamedTuple):
    layer: int
    component: int
    model: int


@dataclass(frozen=True, kw_only=True)
class SiteHazard:
    """The hazard at some sites. A spectrum is sites x measures x return periods: levels in g, or NaN beyond the curve."""

    curves: Floats  # sites x measures x levels: annual rates of exceedance
    spectra: Floats
    disaggregations: dict[tuple[int, int], Disaggregation]  # by the numbers of the measure and the return period
    # Each of these has a further first axis, by the engine's quantiles, regions or branches.
    quantile_curves: Floats
    quantile_spectra: Floats
    region_spectra: Floats
    branch_spectra: Floats  # of the disaggregated measures alone


class Engine:
    """Everything that the sites of one study share. `solve` gives the hazard at some of them.

    `correlations` has a matrix for each measure, and `disaggregated` the numbers of the measures to disaggregate.
    The mean is over the chances in `averaged_years`, or with None over the rates.
    """

    def __init__(
        self,
        *,
        sources: pd.DataFrame,
        source_sets: list[SourceBranchSet],
        ground_motion: GroundMotion,
        measures: list[Measure],
        correlations: list[Floats],
        disaggregated: list[int],
        parameters: HazardParameters,
        averaged_years: float | None = None,
    ) -> None:
        self.parameters, self.measures, self.disaggregated = parameters, measures, disaggregated
        self.levels_g = np.unique(parameters.levels) if parameters.levels else _DEFAULT_LEVELS_G
        self.return_periods = np.unique(parameters.return_periods)
        self.models = ground_motion.models
        self.correlations, self._averaged_years, self._n_sources = correlations, averaged_years, len(sources)
        self._n_ordinates = len(measures) * len(self.levels_g)

        branch_sets = [*source_sets, *ground_motion.branch_sets]
        self.paths = trees.paths_through(branch_sets, parameters.max_paths, parameters.seed)
        most_magnitudes = max(_LEAST_EXACT_MAGNITUDES, _MOST_MAGNITUDE_CURVES // self._n_ordinates)
        self._versions = versions_of(sources, source_sets, self.paths, most_magnitudes)
        self.magnitudes = self._versions.magnitudes
        self.layers = layers_of(sources, self._versions, ground_motion, parameters)
        scale = self._scale()
        for layer in self.layers:
            layer.set_scale(scale)
        self._setting = Setting(self.magnitudes, self.levels_g, parameters.truncation, scale)
        self.bins = Bins(self.magnitudes, max((layer.reach_km for layer in self.layers), default=1), parameters)

        self._find_terms(branch_sets, ground_motion)
        self._find_statistics(branch_sets)
        self._last_motions: tuple[float, _Tables] | None = None

    def _scale(self) -> Scale:
        if self.parameters.truncation >= _SMOOTHING_SIGMAS:
            return Scale()
        n_columns = sum(len(one.kinds) * len(one.models) * len(Scale().nodes_km(one.reach_km)) for one in self.layers)
        affordable = USUAL_LN_STEP * n_columns * self._n_ordinates / _MOST_CHANCES
        return Scale(float(np.clip(affordable, _LEAST_LN_STEP, USUAL_LN_STEP)))

    def _find_terms(self, branch_sets: list[trees.BranchSet], ground_motion: GroundMotion) -> None:
        """The terms, the paths that have each, and for each layer and model the parts' mean rates."""
        versions, on_paths = self._versions, []
        self._terms: list[_Term] = []
        self._mean_rates: dict[tuple[int, int], Floats] = {}
        for component, region in enumerate(versions.regions):
            own_set, is_own = ground_motion.branch_set_of(region), versions.components == component
            models_of_paths = np.array(own_set.models)[self.paths.choices[:, branch_sets.index(own_set)]]
            for number, layer in enumerate(self.layers):
                for model in layer.models if region in layer.regions else ():
                    on_paths.append(versions.is_on_path[component] & (models_of_paths == model))
                    self._terms.append(_Term(number, component, model))
                    mean = self._mean_rates.setdefault(
                        (number, model), np.zeros((len(versions.sources), len(self.magnitudes)))
                    )
                    mean[versions.parts[is_own]] += self.paths.weights @ on_paths[-1] * versions.rates[is_own]
        self._terms_of_paths = np.array(on_paths, dtype=float).reshape(-1, len(self.paths.weights)).T

    def _find_statistics(self, branch_sets: list[trees.BranchSet]) -> None:
        """What is given beside the mean: nothing for a single path or a single region."""
        weights = self.paths.weights
        self.quantiles = np.unique(self.parameters.quantiles) if len(weights) > 1 else np.empty(0)
        self._term_weights = weights @ self._terms_of_paths
        regions = np.array([self._versions.regions[term.component] for term in self._terms])
        self.regions = list(np.unique(regions)) if len(set(regions)) > 1 else []
        self._terms_of_regions = (np.array(self.regions, str)[:, None] == regions) * self._term_weights

        rows, through = [], []
        for branch_set, choices in zip(branch_sets, self.paths.choices.T, strict=True):
            taken = np.unique(choices[choices != trees.NOT_TAKEN])
            for branch in taken if len(taken) > 1 else ():
                through.append(weights * (choices == branch) / weights[choices == branch].sum())
                rows.append((branch_set.name, branch_set.branches[branch], branch_set.weights[branch]))
        self.branches = pd.DataFrame(rows, columns=["branch_set", "branch", "weight"])
        self._paths_of_branches = np.array(through).reshape(-1, len(weights))

    def chunk_size(self, sites: pd.DataFrame) -> int:
        """How many of the sites can be solved at once."""
        probes = Viewpoints.of(sites.iloc[:: max(len(sites) // _PROBED_SITES, 1)])
        n_tallies = len(self.disaggregated) * len(self.return_periods)
        numbers_per_site = [
            np.sum([layer.usual_values(probes) for layer in self.layers], axis=0).max(),
            *(len(layer.nodes_km) * max(len(layer.kinds), 10 * self.bins.shape[0]) for layer in self.layers),
            self._n_ordinates * max(len(self._terms), 4 * len(self.paths.weights)),
            n_tallies * (self._n_sources + np.prod(self.bins.shape) * (1 + len(self.models))),
        ]
        return int(np.clip(_MOST_NUMBERS / max(numbers_per_site), 1, _MOST_CHUNK_SITES))

    def solve(self, sites: pd.DataFrame) -> SiteHazard:
        """The hazard at sites with a longitude, a latitude and one shared `table_vs30`."""
        motions, at = self._motions_on(sites.table_vs30.iloc[0]), Viewpoints.of(sites)
        sightings = [layer.sight(at) for layer in self.layers]
        terms = self._curves_of_terms(sightings, motions, len(sites))
        by_path = np.tensordot(self._terms_of_paths, terms, 1)
        curves = trees.mean_rates(self.paths.weights, by_path, self._averaged_years)
        quantile_curves: Floats = np.empty((0, *curves.shape))
        if len(self.quantiles):
            quantile_curves = trees.quantile_rates(self.paths.weights, by_path, self.quantiles, self._averaged_years)
        by_branch = trees.mean_rates(self._paths_of_branches, by_path[:, :, self.disaggregated], self._averaged_years)
        return SiteHazard(
            curves=curves,
            spectra=self._spectra(curves),
            disaggregations=self._disaggregate(sightings, motions, curves),
            quantile_curves=quantile_curves,
            quantile_spectra=self._spectra(quantile_curves),
            region_spectra=self._spectra(np.tensordot(self._terms_of_regions, terms, 1)),
            branch_spectra=self._spectra(by_branch),
        )

    def rates_by_source(self, sites: pd.DataFrame, levels_g: Floats) -> Floats:
        """Mean annual rates of exceeding levels, which are sites x measures x any number, with sources on a last axis."""
        motions, at = self._motions_on(sites.table_vs30.iloc[0]), Viewpoints.of(sites)
        sightings = [layer.sight(at) for layer in self.layers]
        positions = np.interp(np.log(levels_g), np.log(self.levels_g), np.arange(len(self.levels_g)))
        below = np.nan_to_num(positions.clip(max=len(self.levels_g) - 2), nan=-1).astype(np.int64)
        found = np.zeros((*levels_g.shape[1:], len(sites), self._n_sources))
        for measure, i in np.ndindex(levels_g.shape[1:]):
            bracket = Bracket(below[:, measure, i].copy(), (positions - below)[:, measure, i].copy())
            self._add_sources(sightings, motions, measure, bracket, found[measure, i])
        return np.moveaxis(found, 2, 0)

    def _spectra(self, curves: Floats) -> Floats:
        return np.stack([level_at(self.levels_g, curves, 1 / years)[0] for years in self.return_periods], axis=-1)

    def _motions_on(self, vs30_m_s: float) -> _Tables:
        """Sites come in order of Vs30, so the last tables are kept."""
        with _TABULATING:
            if self._last_motions is None or self._last_motions[0] != vs30_m_s:
                self._last_motions = None  # frees them
                tables = {key: self._predict(self.layers[key[0]], key[1], vs30_m_s) for key in self._mean_rates}
                self._last_motions = (vs30_m_s, tables)
            return self._last_motions[1]

    def _predict(self, layer: Layer, model: int, vs30_m_s: float) -> Motions:
        predictions = [
            layer.predict(self.models[model], self.magnitudes, measure, correlations, vs30_m_s)
            for measure, correlations in zip(self.measures, self.correlations, strict=True)
        ]
        return motions_of(predictions, self.levels_g, self.parameters.truncation)

    def _gathered(
        self, layer: int, sightings: list[Sightings], versions: np.ndarray, rates: Floats, n_sites: int
    ) -> Floats:
        """sites x columns: annual rates, where each part has the row of `rates` that `versions` gives it."""
        magnitudes = self.layers[layer].magnitude_numbers
        gathered = np.zeros((n_sites, len(magnitudes), len(self.layers[layer].nodes_km)))
        for seen in sightings:
            add_rates(seen, versions, rates, magnitudes, gathered)
        return gathered.reshape(n_sites, -1)

    def _curves_of_terms(self, sightings: list[list[Sightings]], motions: _Tables, n_sites: int) -> Floats:
        """terms x sites x measures x levels."""
        curves = np.zeros((len(self._terms), n_sites, self._n_ordinates))
        gathered_for = None
        for number, (layer, component, model) in enumerate(self._terms):
            if gathered_for != (layer, component):
                gathered_for, versions = (layer, component), self._versions.of_parts(component)
                rates = self._gathered(layer, sightings[layer], versions, self._versions.rates, n_sites)
                reached = np.flatnonzero(rates.any(axis=1))
                rates = rates[reached] if len(reached) < n_sites else rates
            curves[number, reached] = rates @ motions[layer, model].chances.reshape(self._n_ordinates, -1).T
        return curves.reshape(len(self._terms), n_sites, len(self.measures), len(self.levels_g))

    def _bracket(self, curves: Floats, target: float) -> Bracket:
        """The rates at the two levels around the target are mixed, so that they sum to the target."""
        level_g, below = level_at(self.levels_g, curves, target)
        rate_below, rate_above = (curves[np.arange(len(curves)), below + step] for step in (0, 1))
        weight_above = (rate_below - target) / np.maximum(rate_below - rate_above, 1e-300)
        return Bracket(np.where(np.isnan(level_g), -1, below), weight_above)

    def _add_sources(
        self, sightings: list[list[Sightings]], motions: _Tables, measure: int, bracket: Bracket, out: Floats
    ) -> None:
        for (layer, model), rates in self._mean_rates.items():
            chances, magnitudes = motions[layer, model].chances[measure], self.layers[layer].magnitude_numbers
            for seen in sightings[layer]:
                add_sources(seen, bracket, chances, rates, magnitudes, self._versions.sources, out)

    def _disaggregate(
        self, sightings: list[list[Sightings]], motions: _Tables, curves: Floats
    ) -> dict[tuple[int, int], Disaggregation]:
        tallies = {
            (measure, number): Tally(
                self.bins, self._bracket(curves[:, measure], 1 / years), len(self.models), self._n_sources
            )
            for measure in self.disaggregated
            for number, years in enumerate(self.return_periods)
        }
        for (layer, model), mean_rates in self._mean_rates.items() if tallies else ():
            rates = self._gathered(layer, sightings[layer], np.arange(len(mean_rates)), mean_rates, len(curves))
            for (measure, _), tally in tallies.items():
                tally.add(self.layers[layer], model, rates, motions[layer, model], measure, self._setting)
        for (measure, _), tally in tallies.items():
            self._add_sources(sightings, motions, measure, tally.bracket, tally.by_source)
        return {key: tally.result() for key, tally in tallies.items()}
