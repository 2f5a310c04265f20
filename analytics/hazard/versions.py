"""The rates of the sources on each path of a logic tree.

A part is an area, a fault, or one point. A version is a part with the rates that some paths give it. The versions
of one region that always come together are a component, whose hazard is computed once for all its paths.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from quakehouse.analytics.hazard.recurrence import Recurrence
from quakehouse.analytics.hazard.sources import NAMING_FILES, SourceBranchSet
from quakehouse.analytics.hazard.trees import NOT_TAKEN, Paths
from quakehouse.schema.errors import StudyError
from quakehouse.schema.units import Bools, Floats, Ints

_SHARED_STEPS_PER_MAGNITUDE = 20
_DECIMALS = 6


@dataclass(frozen=True, kw_only=True)
class Versions:
    magnitudes: Floats  # of the study, in rising order
    rates: Floats  # versions x magnitudes, annual
    parts: Ints  # of each version
    components: Ints  # of each version
    sources: Ints  # of each part
    regions: list[str]  # of each component
    is_on_path: Bools  # components x paths

    def magnitudes_by_source(self) -> list[Ints]:
        """The numbers of those that any version of each source has."""
        has_rate = np.zeros((self.sources[-1] + 1, len(self.magnitudes)), bool)
        versions, magnitudes = np.nonzero(self.rates)
        has_rate[self.sources[self.parts[versions]], magnitudes] = True
        return [np.flatnonzero(row) for row in has_rate]

    def of_parts(self, component: int) -> Ints:
        """For each part its version in a component, or -1."""
        found, own = np.full(len(self.sources), -1), np.flatnonzero(self.components == component)
        found[self.parts[own]] = own
        return found


def _recurrences(source: Any) -> list[Recurrence]:
    """Of each of its parts."""
    if isinstance(source.point_rates, str):
        return [Recurrence(**point) for point in json.loads(source.point_rates)]
    return [Recurrence(*(getattr(source, name) for name in Recurrence._fields))]


def _ways(files: str, columns: tuple[int, ...], sets: list[SourceBranchSet], paths: Paths) -> list[tuple[Ints, Bools]]:
    """The distinct choices in the branch sets that change a source, each with the paths on which it has them."""
    is_present = np.full(len(paths.weights), not files)
    changing = [column for column in columns if sets[column].uncertainty not in NAMING_FILES]
    for column in set(columns) - set(changing):
        naming = [branch for branch, value in enumerate(sets[column].values) if set(value.split()) & set(files.split())]
        is_present |= np.isin(paths.choices[:, column], naming)
    choices = np.full((len(paths.weights), len(sets) + 1), NOT_TAKEN)
    choices[:, changing] = paths.choices[:, changing]
    return [(way[:-1], is_present & (choices == way).all(axis=1)) for way in np.unique(choices[is_present], axis=0)]


def _changed(recurrence: Recurrence, way: Ints, sets: list[SourceBranchSet], source_id: str) -> Recurrence:
    for branch_set, branch in zip(sets, way, strict=True):
        if branch != NOT_TAKEN:
            new = recurrence.changed(branch_set.uncertainty, branch_set.values[branch])
            if new is None:
                raise StudyError(
                    f"The branch {branch_set.branches[branch]} of {branch_set.name} leaves the source {source_id} without "
                    "a valid Gutenberg-Richter law. Correct it, or restrict it with applyToSources."
                )
            recurrence = new
    return recurrence


def _tabulated(binned: list[tuple[Floats, Floats]], most_magnitudes: int) -> tuple[Floats, Floats]:
    """The study's magnitudes, and the versions' rates at them.

    Work grows with their number. If there are too many, each rate is shared between the two multiples of 0.05 around
    its magnitude, which keeps its mean.
    """
    magnitudes, rates = (np.concatenate(values) for values in zip(*binned, strict=True))
    magnitudes, versions = (
        magnitudes.round(_DECIMALS),
        np.repeat(np.arange(len(binned)), [len(own) for own, _ in binned]),
    )
    if len(np.unique(magnitudes)) > most_magnitudes:
        lower, to_next = np.divmod((magnitudes * _SHARED_STEPS_PER_MAGNITUDE).round(_DECIMALS), 1)
        magnitudes = np.concatenate([lower, lower + 1]) / _SHARED_STEPS_PER_MAGNITUDE
        rates, versions = np.concatenate([rates * (1 - to_next), rates * to_next]), np.tile(versions, 2)
    has_rate = rates > 0
    distinct, numbers = np.unique(magnitudes[has_rate], return_inverse=True)
    table = np.zeros((len(binned), len(distinct)))
    np.add.at(table, (versions[has_rate], numbers), rates[has_rate])
    return distinct, table


def versions_of(sources: pd.DataFrame, sets: list[SourceBranchSet], paths: Paths, most_magnitudes: int) -> Versions:
    """The first columns of the paths' choices are those in `sets`."""
    known_ways: dict[tuple[str, tuple[int, ...]], list[tuple[Ints, Bools]]] = {}
    known_components: dict[tuple[str, bytes], int] = {}
    # The first version has no rates. It is there in case no path has any of the sources.
    binned: list[tuple[Floats, Floats]] = [(np.empty(0), np.empty(0))]
    parts, components = [0], [-1]
    owners: list[int] = []
    for number, source in enumerate(sources.itertuples()):
        facts = (source.tree, source.tectonic_region, source.source_type, source.given_id)
        key = (source.model_files, tuple(column for column, own in enumerate(sets) if own.covers(*facts)))
        if key not in known_ways:
            known_ways[key] = _ways(source.model_files if key[1] else "", key[1], sets, paths)
        recurrences = _recurrences(source)
        for way, is_on_path in known_ways[key]:
            component = known_components.setdefault(
                (source.tectonic_region, is_on_path.tobytes()), len(known_components)
            )
            binned += [_changed(recurrence, way, sets, source.source_id).binned() for recurrence in recurrences]
            parts += range(len(owners), len(owners) + len(recurrences))
            components += [component] * len(recurrences)
        owners += [number] * len(recurrences)
    magnitudes, rates = _tabulated(binned, most_magnitudes)
    return Versions(
        magnitudes=magnitudes,
        rates=rates,
        parts=np.array(parts),
        components=np.array(components),
        sources=np.array(owners),
        regions=[region for region, _ in known_components],
        is_on_path=np.array([np.frombuffer(paths_of_it, bool) for _, paths_of_it in known_components]),
    )
