"""The hazard study: reads sources, sites and models, and writes curves, spectra and disaggregations."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.correlation import Correlation, find_correlation, repair_note, repaired
from quakehouse.analytics.ground_motion.intensity import Measure, measure_of
from quakehouse.analytics.ground_motion.lookup import find_model
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.hazard import doubts
from quakehouse.analytics.hazard.kinds import SOURCES, HazardParameters
from quakehouse.analytics.hazard.sites import in_chunks, read_sites
from quakehouse.analytics.hazard.storing import HazardRows
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.executors import map_chunks
from quakehouse.analytics.studies.names import LoadedSet, Study
from quakehouse.analytics.studies.results import Inputs, Results, Rows, warnings
from quakehouse.schema.errors import ParameterError, StudyError
from quakehouse.schema.messages import count, some
from quakehouse.schema.units import Floats

if TYPE_CHECKING:
    from quakehouse.analytics.hazard.engine import Engine

_MOST_FULLY_DISAGGREGATED_SITES = 100
_LONG_PERIOD_S = 2.0  # which is disaggregated beside the shortest, when there are more sites than that
_SOURCE_COLUMNS = """source_id, tectonic_region, geometry, a_value, b_value, min_magnitude, max_magnitude, magnitudes,
    rates, depths_km, depth_weights, p_normal, p_reverse, p_strike_slip"""


@dataclass(frozen=True, kw_only=True)
class HazardInputs(Inputs):
    sources: pd.DataFrame
    sites: pd.DataFrame
    models: list[Model]
    correlation: Correlation
    empty_zones: list[str]  # whose rates were fitted to no event


def _read_sources(owner: Study | LoadedSet) -> pd.DataFrame:
    sources = owner.rows("sources", _SOURCE_COLUMNS, order="source_id")
    without_rates = sources.source_id[sources.a_value.isna() & sources.rates.isna()]
    if len(without_rates):
        raise StudyError(
            f"Source {some(without_rates)} has no rates. Fit them with `rates()`, and give that study as `sources`."
        )
    return sources


def _empty_zones(owner: Study | LoadedSet) -> list[str]:
    if isinstance(owner, LoadedSet):
        return []
    fits = owner.rows("source_fits", "source_id, n_events")
    return list(fits.source_id[fits.n_events == 0])


def _require_suitable(model: Model, parameters: HazardParameters) -> None:
    if model.distance == "rhypo" and parameters.rupture == "finite":
        raise ParameterError(f'The model {model.name} uses hypocentral distance. Add `rupture="point"`.')
    model.require(parameters.periods, parameter="periods")
    longest_averaged_s = max(parameters.periods) * parameters.period_ratio
    if set(parameters.ims) != {"sa"} and not model.covers(longest_averaged_s):
        raise ParameterError(
            f"Sa_avg and I_Np need the period {longest_averaged_s:g} s, which is outside {model.name}. "
            'Shorten `periods`, or add `ims="sa"`.'
        )


def read(reader: Reader, parameters: HazardParameters) -> HazardInputs:
    owner = reader.stored(SOURCES, parameters.sources)
    sources = _read_sources(owner)
    sites = read_sites(reader, parameters)
    models = [find_model(reader, name) for name in parameters.model]
    for model in models:
        _require_suitable(model, parameters)
    return HazardInputs(
        sources=sources,
        sites=sites,
        models=models,
        correlation=find_correlation(reader, parameters.correlation),
        empty_zones=_empty_zones(owner),
    )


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


def _doubts(inputs: HazardInputs, engine: "Engine") -> dict[str, str]:
    found: dict[str, str] = {}
    magnitudes, vs30_m_s = engine.ruptures.kinds.magnitude.to_numpy(), inputs.sites.vs30_m_s.to_numpy()
    for model in inputs.models:
        found |= doubts.of_model(model, magnitudes, engine.parameters.max_distance, vs30_m_s)
    found |= doubts.of_sources(inputs.sources, inputs.empty_zones, engine.ruptures.magnitude_shifts)
    return found | doubts.of_levels(engine.levels_g)


def compute(inputs: HazardInputs, parameters: HazardParameters) -> Results:
    # The engine imports numba, which is slow to load and not needed to see whether a study is stale.
    from quakehouse.analytics.hazard.engine import Engine

    measures = _measures(parameters)
    correlations = _Correlations(inputs.correlation, measures, parameters)
    disaggregated_s = _disaggregated_periods(parameters, len(inputs.sites))
    engine = Engine(
        sources=inputs.sources,
        models=inputs.models,
        measures=measures,
        correlations=correlations.used,
        disaggregated=[number for number, measure in enumerate(measures) if measure.period_s in disaggregated_s],
        parameters=parameters,
    )
    yield from correlations.rows()
    yield warnings(_doubts(inputs, engine) | correlations.doubts())
    yield "hazard_bins", engine.bins.table()

    chunks = in_chunks(inputs.sites, len(inputs.sources))
    hazards = map_chunks(Engine.solve, engine, chunks, "Computing hazard", parameters.scheduler)
    rows = HazardRows(engine)
    for sites, hazard in zip(chunks, hazards, strict=True):
        yield from rows.of(sites, hazard)

    n_reached = len(inputs.sites) - len(rows.unreached_sites)
    if n_reached == 0:
        raise StudyError(
            f"No source lies within {parameters.max_distance:g} km of the site {some(rows.unreached_sites, 3)}. "
            "Check the coordinates, `sources` and `max_distance`."
        )
    return (
        f"{count(n_reached, 'site')} from {count(len(inputs.sources), 'source')}, "
        f"with {count(len(measures), 'curve')} each.{rows.omissions()}"
    )
