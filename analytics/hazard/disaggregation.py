"""Splits the rate of exceeding a level by magnitude, distance, epsilon, model and source."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from quakehouse.analytics.hazard.distances import Scale
from quakehouse.analytics.hazard.kinds import HazardParameters
from quakehouse.analytics.hazard.layers import Layer, Motions, chances_above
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
def _add_level(
    rates: Floats, weight: float, tables: Floats, edges: Floats, kinds: Floats, out: Floats
) -> tuple[float, float]:
    """Add one site's exceedances of one level to `out`, which is magnitude bins x sums x nodes.

    `rates` is kinds x nodes, and each row of `kinds` is a bin, a magnitude and a depth. `tables` are those of
    `_at_level`. It returns the rate times the epsilon of the exceeding motion, and times that of the level.
    """
    n_nodes, of_motion, of_level = rates.shape[1], 0.0, 0.0
    for kind in range(len(kinds)):
        own, sums = rates[kind], out[int(kinds[kind, 0])]
        chances, motion_moments, level_moments = tables[0, kind], tables[1, kind], tables[2, kind]
        for i in range(_N_EPSILONS):
            low, high, in_bin = edges[i], edges[i + 1], sums[i]
            for node in range(n_nodes):
                in_bin[node] += weight * own[node] * (min(chances[node], low) - min(chances[node], high))
        for i, factor in ((_RATE, 1.0), (_MAGNITUDE, kinds[kind, 1]), (_DEPTH, kinds[kind, 2])):
            weighted = sums[i]
            for node in range(n_nodes if factor else 0):
                weighted[node] += weight * factor * own[node] * chances[node]
        for node in range(n_nodes):
            of_motion += own[node] * motion_moments[node]
            of_level += own[node] * level_moments[node]
    return weight * of_motion, weight * of_level


def _at_level(motions: Motions, measure: int, level: int, setting: Setting) -> Floats:
    """For each column, the chance of exceedance, and that times the mean epsilon of the motion and of the level."""
    chances = motions.chances[measure, level]
    epsilons = (np.log(setting.levels_g[level]) - motions.ln_means[measure]) / motions.sigmas[measure]
    cut = setting.truncation
    densities = np.exp(-np.minimum(epsilons**2, cut**2) / 2) - np.exp(-(cut**2) / 2)
    area = math.sqrt(2 * math.pi) * math.erf(cut / math.sqrt(2))
    return np.array([chances, densities / (area or 1), chances * epsilons])


@compiled
def add_sources(
    seen: Sightings, bracket: Bracket, chances: Floats, rates: Floats, magnitudes: Ints, sources: Ints, out: Floats
) -> None:
    """Add rates of exceedance to `out`, which is sites x sources. `rates` is parts x magnitudes."""
    n_nodes = chances.shape[1] // len(magnitudes)
    for run in range(len(seen.runs)):
        site, part, kind, first, start, end = seen.runs[run]
        level, weight_above = bracket.below[site], bracket.weight_above[site]
        if level >= 0:
            values, column, mixed = seen.values[start:end], kind * n_nodes + first, 0.0
            lower, upper = chances[level, column:], chances[level + 1, column:]
            for i in range(len(values)):
                mixed += values[i] * (lower[i] + weight_above * (upper[i] - lower[i]))
            out[site, sources[part]] += mixed * rates[part, magnitudes[kind]]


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
        numbers = layer.magnitude_numbers
        kinds = np.column_stack([self._bins.of_magnitudes[numbers], setting.magnitudes[numbers], layer.kinds.depth_km])
        edges = chances_above(_EPSILON_EDGES, setting.truncation)
        n_nodes, (below, weight_above) = len(layer.nodes_km), self.bracket
        sites = np.flatnonzero((below >= 0) & rates.any(axis=1))
        sums = np.zeros((len(sites), self._bins.shape[0], _DEPTH + 1, n_nodes))
        for level in np.union1d(below[sites], below[sites] + 1):
            tables = _at_level(motions, measure, level, setting).reshape(3, -1, n_nodes)
            for row in np.flatnonzero(np.isin(below[sites], (level - 1, level))):
                site = sites[row]
                weight = 1 - weight_above[site] if below[site] == level else weight_above[site]
                self._epsilons[site] += _add_level(
                    rates[site].reshape(-1, n_nodes), weight, tables, edges, kinds, sums[row]
                )

        overlaps = setting.scale.overlaps(n_nodes, self._bins.edges_km)
        binned = np.tensordot(sums, overlaps, 1)
        self._rates[sites] += binned[:, :, :_N_EPSILONS].transpose(0, 1, 3, 2)
        distances = np.tensordot(sums[:, :, _RATE], overlaps * np.minimum(layer.nodes_km, layer.reach_km)[:, None], 1)
        by_model = self._moments[:, :, model]
        by_model[:, sites] += [binned[:, :, _RATE], binned[:, :, _MAGNITUDE], distances, binned[:, :, _DEPTH]]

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
