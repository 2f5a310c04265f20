"""Splits the rate of exceeding a level by magnitude, distance, epsilon, model and source."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from quakehouse.analytics.hazard.distances import Scale
from quakehouse.analytics.hazard.kinds import HazardParameters
from quakehouse.analytics.hazard.layers import Layer, Motions, chance_above
from quakehouse.analytics.hazard.sightings import Sightings
from quakehouse.analytics.studies.compiled import compiled
from quakehouse.schema.units import Floats, Ints

_EPSILON_EDGES = np.array([-np.inf, -2, -1, 0, 1, 2, np.inf])
_EPSILON_LABELS = np.array([-2.5, -1.5, -0.5, 0.5, 1.5, 2.5])
_N_EPSILONS = len(_EPSILON_LABELS)
# What is summed for each bin and node, after its rates by epsilon: the rate, and that times magnitude and depth.
_RATE, _MAGNITUDE, _DEPTH = range(_N_EPSILONS, _N_EPSILONS + 3)
_LEAST_RUPTURE_SHARE = 1e-5
_ROUNDING = 1e-9


class Bracket(NamedTuple):
    """For each site, the levels around the one to disaggregate. Their rates are mixed."""

    below: Ints  # the number of the lower level, or -1 to leave the site out
    weight_above: Floats


class Setting(NamedTuple):
    """What all disaggregations of a study have in common."""

    magnitudes: Floats
    levels_g: Floats
    truncation: float
    scale: Scale


class Bins:
    """Magnitude x distance x epsilon."""

    def __init__(self, magnitudes: Floats, reach_km: float, parameters: HazardParameters) -> None:
        self._width = parameters.magnitude_bin
        multiples = np.floor(magnitudes / self._width + _ROUNDING)
        self._multiples, self.of_magnitudes = np.unique(multiples, return_inverse=True)
        self.edges_km = np.append(np.arange(0, reach_km - _ROUNDING, parameters.distance_bin), reach_km)
        self.shape = (len(self._multiples), len(self.edges_km) - 1, _N_EPSILONS)

    def table(self) -> pd.DataFrame:
        """Each bin's number and edges."""
        numbers = np.arange(np.prod(self.shape))
        magnitude, distance, epsilon = np.unravel_index(numbers, self.shape)
        return pd.DataFrame(
            {
                "bin": numbers,
                "min_magnitude": (self._multiples[magnitude] * self._width).round(6),
                "max_magnitude": ((self._multiples[magnitude] + 1) * self._width).round(6),
                "min_distance_km": self.edges_km[distance],
                "max_distance_km": self.edges_km[distance + 1],
                "epsilon": _EPSILON_LABELS[epsilon],
            }
        )


@dataclass(frozen=True, kw_only=True)
class Disaggregation:
    """Of one measure and return period. A site whose curve does not reach that has no shares."""

    shares: Floats  # sites x bins
    means: pd.DataFrame  # a row for each site
    sources: pd.DataFrame  # site, source and share
    ruptures: pd.DataFrame  # site, model, bin, share, magnitude, distance_km and depth_km


@compiled
def _add_columns(
    rates: Floats,
    bracket: Bracket,
    motions: tuple[Floats, Floats, Floats, Floats],
    edges: Floats,
    kinds: Floats,
    truncation: float,
    out: Floats,
) -> Floats:
    """Add to `out`, which is sites x magnitude bins x sums x nodes. Each row of `kinds` is a bin, magnitude and depth.

    It returns, for each site, the rate times the epsilon of the exceeding motion, and times that of the level.
    """
    ln_levels, ln_means, sigmas, chances = motions
    n_nodes = out.shape[3]
    density_at_cut = math.exp(-(truncation**2) / 2)
    to_density = 1 / (math.sqrt(2 * math.pi) * max(math.erf(truncation / math.sqrt(2)), 1e-300))
    epsilons = np.zeros((len(rates), 2))
    for site in np.flatnonzero(bracket.below >= 0):
        for side in range(2):
            level = bracket.below[site] + side
            weight = bracket.weight_above[site] if side else 1 - bracket.weight_above[site]
            for kind in range(len(kinds)):
                sums = out[site, int(kinds[kind, 0])]
                for node in range(n_nodes):
                    column = kind * n_nodes + node
                    rate, chance = weight * rates[site, column], chances[level, column]
                    if rate == 0 or chance == 0:
                        continue
                    for i in range(_N_EPSILONS):
                        sums[i, node] += rate * (min(chance, edges[i]) - min(chance, edges[i + 1]))
                    sums[_RATE, node] += rate * chance
                    sums[_MAGNITUDE, node] += rate * chance * kinds[kind, 1]
                    sums[_DEPTH, node] += rate * chance * kinds[kind, 2]
                    epsilon = (ln_levels[level] - ln_means[column]) / sigmas[column]
                    if abs(epsilon) < truncation:
                        epsilons[site, 0] += rate * (math.exp(-(epsilon**2) / 2) - density_at_cut) * to_density
                    epsilons[site, 1] += rate * chance * epsilon
    return epsilons


@compiled
def add_sources(
    seen: Sightings, bracket: Bracket, chances: Floats, rates: Floats, magnitudes: Ints, sources: Ints, out: Floats
) -> None:
    """Add rates of exceedance to `out`, which is sites x sources. `rates` is parts x magnitudes."""
    for row in range(len(seen.sites)):
        site, part = seen.sites[row], seen.parts[row]
        if bracket.below[site] >= 0:
            lower, upper = chances[bracket.below[site]], chances[bracket.below[site] + 1]
            own_rates, below, above = rates[part], 0.0, 0.0
            for entry in range(seen.starts[row], seen.starts[row + 1]):
                column = np.uint32(seen.columns[entry])
                rate = seen.values[entry] * own_rates[np.uint32(magnitudes[column])]
                below += rate * lower[column]
                above += rate * upper[column]
            out[site, sources[part]] += below + bracket.weight_above[site] * (above - below)


class Tally:
    """Sums the models' parts in one disaggregation."""

    def __init__(self, bins: Bins, bracket: Bracket, n_models: int, n_sources: int) -> None:
        n_sites = len(bracket.below)
        self._bins, self.bracket = bins, bracket
        self._rates = np.zeros((n_sites, *bins.shape))
        self._moments = np.zeros((4, n_sites, n_models, *bins.shape[:2]))  # the rate, and times each mean
        self._epsilons = np.zeros((n_sites, 2))
        self.by_source = np.zeros((n_sites, n_sources))

    def add(self, layer: Layer, model: int, rates: Floats, motions: Motions, measure: int, setting: Setting) -> None:
        """`rates` is sites x columns, and has the model's weight in it."""
        numbers = layer.kinds.magnitude.to_numpy()
        kinds = np.column_stack([self._bins.of_magnitudes[numbers], setting.magnitudes[numbers], layer.kinds.depth_km])
        edges = np.array([chance_above(edge, setting.truncation) for edge in _EPSILON_EDGES])
        sums = np.zeros((len(rates), self._bins.shape[0], _DEPTH + 1, len(layer.nodes_km)))
        tables = (
            np.log(setting.levels_g),
            motions.ln_means[measure],
            motions.sigmas[measure],
            motions.chances[measure],
        )
        self._epsilons += _add_columns(rates, self.bracket, tables, edges, kinds, setting.truncation, sums)

        overlaps = setting.scale.overlaps(len(layer.nodes_km), self._bins.edges_km)
        binned = np.tensordot(sums, overlaps, 1)
        self._rates += binned[:, :, :_N_EPSILONS].transpose(0, 1, 3, 2)
        distances = np.tensordot(sums[:, :, _RATE], overlaps * np.minimum(layer.nodes_km, layer.reach_km)[:, None], 1)
        self._moments[:, :, model] += [binned[:, :, _RATE], binned[:, :, _MAGNITUDE], distances, binned[:, :, _DEPTH]]

    def result(self) -> Disaggregation:
        by_site = self._moments.reshape(4, len(self._rates), -1).sum(axis=2)
        totals = np.where(by_site[0] > 0, by_site[0], np.inf)
        names = ["mean_magnitude", "mean_distance_km", "mean_epsilon", "mean_threshold_epsilon"]
        means = np.column_stack([*by_site[1:3], self._epsilons]) / totals[:, None]

        is_notable = self._moments[0] > _LEAST_RUPTURE_SHARE * totals[:, None, None, None]
        sites, models, magnitude_bins, distance_bins = np.nonzero(is_notable)
        rates, *weighted = self._moments[:, is_notable]
        ruptures = {
            "site": sites,
            "model": models,
            "bin": np.ravel_multi_index((magnitude_bins, distance_bins, 0 * sites), self._bins.shape),
            "share": rates / totals[sites],
        }
        ruptures |= dict(zip(("magnitude", "distance_km", "depth_km"), np.array(weighted) / rates, strict=True))
        source_sites, sources = np.nonzero(self.by_source)
        source_shares = self.by_source[source_sites, sources] / totals[source_sites]
        return Disaggregation(
            shares=(self._rates.reshape(len(totals), -1) / totals[:, None]).astype(np.float32),
            means=pd.DataFrame(means, columns=names),
            sources=pd.DataFrame({"site": source_sites, "source": sources, "share": source_shares}),
            ruptures=pd.DataFrame(ruptures),
        )
