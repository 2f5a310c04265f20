"""Logic trees: their paths, and the statistics of the hazard over them."""

from dataclasses import dataclass

import numpy as np

from quakehouse.schema.units import Floats, Ints

NOT_TAKEN = -1  # a path's choice in a branch set that does not apply to it


@dataclass(frozen=True, kw_only=True)
class BranchSet:
    name: str
    branches: tuple[str, ...]
    weights: tuple[float, ...]
    tree: str = ""  # the set of sources that it came with
    parents: tuple[str, ...] = ()  # it applies after one of these branches of its tree, or else always


@dataclass(frozen=True, kw_only=True)
class Paths:
    choices: Ints  # paths x branch sets
    weights: Floats
    is_sample: bool


def _applies(branch_set: BranchSet, earlier: list[BranchSet], choices: Ints) -> np.ndarray:
    """For each path so far."""
    applies = np.full(len(choices), not branch_set.parents)
    for column, other in enumerate(earlier):
        if other.tree == branch_set.tree:
            parents = [number for number, branch in enumerate(other.branches) if branch in branch_set.parents]
            applies |= np.isin(choices[:, column], parents)
    return applies


def _enumerated(branch_sets: list[BranchSet], most: int) -> Paths | None:
    choices, weights = np.empty((1, 0), np.int64), np.ones(1)
    for number, branch_set in enumerate(branch_sets):
        applies = _applies(branch_set, branch_sets[:number], choices)
        factors = np.column_stack([~applies, np.outer(applies, branch_set.weights)])
        parents, branches = np.nonzero(factors)
        if len(parents) > most:
            return None
        choices = np.column_stack([choices[parents], branches + NOT_TAKEN])
        weights = weights[parents] * factors[parents, branches]
    return Paths(choices=choices, weights=weights / weights.sum(), is_sample=False)


def _sampled(branch_sets: list[BranchSet], size: int, seed: int) -> Paths:
    """A Latin hypercube, so that each branch comes up about as often as its weight says."""
    random, choices = np.random.default_rng(seed), np.empty((size, 0), np.int64)
    for number, branch_set in enumerate(branch_sets):
        applies = _applies(branch_set, branch_sets[:number], choices)
        draws = (random.permutation(applies.sum()) + random.random(applies.sum())) / max(applies.sum(), 1)
        column = np.full(size, NOT_TAKEN)
        column[applies] = np.searchsorted(np.cumsum(branch_set.weights), draws).clip(max=len(branch_set.weights) - 1)
        choices = np.column_stack([choices, column])
    return Paths(choices=choices, weights=np.full(size, 1 / size), is_sample=True)


def paths_through(branch_sets: list[BranchSet], most: int, seed: int) -> Paths:
    """Every path that has a weight, or a sample of `most` if there are more."""
    return _enumerated(branch_sets, most) or _sampled(branch_sets, most, seed)


def mean_rates(weights: Floats, rates: Floats, years: float | None) -> Floats:
    """The annual rates that go with the mean chance of exceedance in so many years, or with None the mean rates.

    Paths are on the first axis of `rates` and on the last of `weights`.
    """
    if years is None:
        return np.tensordot(weights, rates, 1)
    least = rates.min(axis=0)  # which is taken out, so that no chance rounds to 1
    above_least = np.tensordot(weights, np.expm1(years * (least - rates)), 1)
    return least - np.log1p(np.maximum(above_least, np.nextafter(-1, 0))) / years


def quantile_rates(weights: Floats, rates: Floats, quantiles: Floats, years: float | None) -> Floats:
    """As `mean_rates`, with quantiles on the first axis. As in OpenQuake they are linear in the cumulative weight."""
    by_path = np.ascontiguousarray(np.moveaxis(rates, 0, -1))
    order = np.argsort(by_path, axis=-1)
    ranked, cumulative = np.take_along_axis(by_path, order, -1), weights[order].cumsum(axis=-1)
    found = []
    for quantile in quantiles:
        upper = (cumulative < quantile).sum(axis=-1, keepdims=True).clip(1, len(weights) - 1)
        low, high, weight_low, weight_high = (
            np.take_along_axis(values, index, -1)[..., 0]
            for values in (ranked, cumulative)
            for index in (upper - 1, upper)
        )
        share = ((quantile - weight_low) / (weight_high - weight_low)).clip(0, 1)
        if years is None:
            found.append(low + share * (high - low))
        else:
            with np.errstate(divide="ignore"):
                found.append(np.minimum(low - np.log1p(share * np.expm1(years * (low - high))) / years, high))
    return np.array(found)
