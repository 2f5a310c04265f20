"""The hazard study: reads sources, sites and models, and writes curves, spectra and disaggregations."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.correlation import Correlation, find_correlation, repair_note, repaired
from quakehouse.analytics.ground_motion.intensity import Measure, measure_of
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.hazard import doubts
from quakehouse.analytics.hazard.kinds import HazardParameters
from quakehouse.analytics.hazard.regions import GroundMotion, read_ground_motion
from quakehouse.analytics.hazard.sites import in_chunks, read_sites
from quakehouse.analytics.hazard.sources import SourceModel, least_distances_km, read_source_model
from quakehouse.analytics.hazard.storing import HazardRows
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.executors import map_chunks
from quakehouse.analytics.studies.results import Inputs, Results, Rows, warnings
from quakehouse.schema.errors import ParameterError, StudyError
from quakehouse.schema.messages import count, some
from quakehouse.schema.units import Floats

if TYPE_CHECKING:
    from quakehouse.analytics.hazard.engine import Engine

_MOST_FULLY_DISAGGREGATED_SITES = 100
_FELT_G = 0.001  # by which distant sources are judged at a site that has no level for a return period
_LONG_PERIOD_S = 2.0  # which is disaggregated beside the shortest, when there are more sites than that


@dataclass(frozen=True, kw_only=True)
class HazardInputs(Inputs):
    source_model: SourceModel
    ground_motion: GroundMotion
    sites: pd.DataFrame
    correlation: Correlation


def _require_suitable(model: Model, parameters: HazardParameters) -> None:
    model.require(parameters.periods, parameter="periods")
    longest_averaged_s = max(parameters.periods) * parameters.period_ratio
    if set(parameters.ims) != {"sa"} and not model.covers(longest_averaged_s):
        raise ParameterError(
            f"Sa_avg and I_Np need the period {longest_averaged_s:g} s, which is outside {model.name}. "
            'Shorten `periods`, or add `ims="sa"`.'
        )


def read(reader: Reader, parameters: HazardParameters) -> HazardInputs:
    source_model = read_source_model(reader, parameters.sources)
    sites = read_sites(reader, parameters)
    ground_motion = read_ground_motion(reader, source_model, parameters)
    for model in ground_motion.models:
        _require_suitable(model, parameters)
    return HazardInputs(
        source_model=source_model,
        ground_motion=ground_motion,
        sites=sites,
        correlation=find_correlation(reader, parameters.correlation),
    )


def had_rough_ruptures(inputs: HazardInputs, parameters: HazardParameters) -> bool:
    """Version 1 knew no planes, and put the top edge of every rupture below the nearest point of its shadow."""
    has_rupture_distance = any(model.distance == "rrup" for model in inputs.ground_motion.models)
    return parameters.rupture == "finite" and (has_rupture_distance or bool(inputs.source_model.without_planes))


def _measures(parameters: HazardParameters) -> list[Measure]:
    """Each intensity measure at each period. Only Sa exists at period 0."""
    return [
        measure_of(im, period_s, parameters)
        for im in dict.fromkeys(parameters.ims)
        for period_s in sorted(set(parameters.periods))
        if period_s > 0 or im == "sa"
    ]


def _disaggregated_periods(parameters: HazardParameters, n_sites: int) -> set[float]:
    if parameters.disaggregate is not None:
        return set(parameters.disaggregate)
    periods = set(parameters.periods)
    if n_sites <= _MOST_FULLY_DISAGGREGATED_SITES:
        return periods
    return {min(periods), _LONG_PERIOD_S if _LONG_PERIOD_S in periods else max(periods)}


class _Correlations:
    """For each measure, the correlations between its periods: as given, and as used after a repair."""

    def __init__(self, correlation: Correlation, measures: list[Measure], parameters: HazardParameters) -> None:
        self._measures = measures
        self._stored_im = "inp" if "inp" in parameters.ims else "sa_avg"  # both have the same periods
        self._given: list[Floats] = [
            np.ones((1, 1)) if measure.im == "sa" else correlation.given(measure.periods_s) for measure in measures
        ]
        self.used = [repaired(matrix, parameters.correlation) for matrix in self._given]

    def rows(self) -> Iterator[Rows]:
        for measure, given, used in zip(self._measures, self._given, self.used, strict=True):
            if measure.im == self._stored_im:
                first_s, second_s = np.meshgrid(measure.periods_s, measure.periods_s)
                columns = {
                    "period_s": measure.period_s,
                    "period_1_s": first_s.ravel(),
                    "period_2_s": second_s.ravel(),
                    "given_rho": given.ravel(),
                    "rho": used.ravel(),
                }
                yield "period_correlations", pd.DataFrame(columns)

    def doubts(self) -> dict[str, str]:
        return repair_note(np.concatenate(self._given, axis=None), np.concatenate(self.used, axis=None))


def _doubts(inputs: HazardInputs, sources: pd.DataFrame, engine: "Engine") -> dict[str, str]:
    found: dict[str, str] = {}
    for layer in engine.layers:
        magnitudes = engine.magnitudes[layer.magnitude_numbers]
        for number in layer.models:
            found |= doubts.of_model(
                engine.models[number], magnitudes, layer.reach_km, inputs.sites.vs30_m_s.to_numpy()
            )
    found |= doubts.of_regions(sources, inputs.ground_motion)
    return found | doubts.of_sources(sources, inputs.source_model) | doubts.of_levels(engine.levels_g)


def _none_within_reach(sites: Iterable[str], reach: str) -> StudyError:
    return StudyError(
        f"No source lies within {reach} of the site {some(sites, 3)}. Check the coordinates, `sources` and `max_distance`."
    )


def _summary(n_sites: int, inputs: HazardInputs, engine: "Engine") -> str:
    summary = (
        f"{count(n_sites, 'site')} from {count(len(inputs.source_model.sources), 'source')}, "
        f"with {count(len(engine.measures), 'curve')} each."
    )
    if engine.paths.is_sample:
        return (
            f"{summary} The logic tree has more paths than `max_paths`, so {len(engine.paths.weights):,} are sampled."
        )
    if len(engine.paths.weights) > 1:
        return f"{summary} The mean and the quantiles are over all {len(engine.paths.weights):,} paths."
    return summary


def compute(inputs: HazardInputs, parameters: HazardParameters) -> Results:
    # These import numba, which is slow to load and not needed to see whether a study is stale.
    from quakehouse.analytics.hazard.engine import Engine
    from quakehouse.analytics.hazard.reach import out_of_reach

    model, ground_motion = inputs.source_model, inputs.ground_motion
    reaches_km = model.sources.tectonic_region.map(ground_motion.reaches_km)
    reach = f"{reaches_km.max():g} km" if reaches_km.nunique() == 1 else "its region's reach"
    sources = model.sources[least_distances_km(model.sources, inputs.sites) <= reaches_km]
    if sources.empty:
        raise _none_within_reach(inputs.sites.site, reach)

    measures = _measures(parameters)
    correlations = _Correlations(inputs.correlation, measures, parameters)
    disaggregated_s = _disaggregated_periods(parameters, len(inputs.sites))
    engine = Engine(
        sources=sources,
        source_sets=model.branch_sets,
        ground_motion=ground_motion,
        measures=measures,
        correlations=correlations.used,
        disaggregated=[number for number, measure in enumerate(measures) if measure.period_s in disaggregated_s],
        parameters=parameters,
        averaged_years=parameters.investigation_time if model.has_tree else None,
    )
    if not engine.layers:
        raise _none_within_reach(inputs.sites.site, reach)
    yield from correlations.rows()
    yield warnings(_doubts(inputs, sources, engine) | correlations.doubts())
    rows = HazardRows(engine, reach)
    yield from rows.of_study(sources, ground_motion)

    chunks = in_chunks(inputs.sites, engine.chunk_size(inputs.sites))
    hazards = map_chunks(Engine.solve, engine, chunks, "Computing hazard", parameters.scheduler, in_threads=True)
    levels_g = np.empty((len(inputs.sites), len(measures), len(engine.return_periods)))
    for sites, hazard in zip(chunks, hazards, strict=True):
        yield from rows.of(sites, hazard)
        is_below_curve = hazard.curves[:, :, :1] < 1 / engine.return_periods
        levels_g[sites.index] = np.where(is_below_curve, _FELT_G, hazard.spectra)

    n_reached = len(inputs.sites) - len(rows.unreached_sites)
    if n_reached == 0:
        raise _none_within_reach(rows.unreached_sites, reach)
    yield warnings(out_of_reach(engine, model, ground_motion, inputs.sites, levels_g))
    return _summary(n_reached, inputs, engine) + rows.omissions()
