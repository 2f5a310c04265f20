"""Finds the sources that are out of reach but would matter, by a rough study of some sites with a longer reach."""

from dataclasses import replace

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.models import ita18
from quakehouse.analytics.hazard.engine import Engine
from quakehouse.analytics.hazard.regions import GroundMotion
from quakehouse.analytics.hazard.sites import in_chunks
from quakehouse.analytics.hazard.sources import SourceModel, least_distances_km
from quakehouse.schema.errors import QuakehouseError
from quakehouse.schema.messages import some
from quakehouse.schema.units import Floats

_MOST_SITES = 20
_LEAST_FAR_KM, _MOST_FAR_KM = 500.0, 1000.0
_ROUGH = {"cell_size": 25.0, "mesh_size": 10.0}
_NOTABLE_GAIN = 0.15  # in the rate of exceedance, which is about 5% in the motion
_NAMED_SHARE = 0.1  # of that gain


def _probes(sites: pd.DataFrame, levels_g: Floats) -> np.ndarray:
    """Sites from the least hazardous to the most, and the outermost ones."""
    ranked = np.argsort(levels_g)
    spread = ranked[np.linspace(0, len(ranked) - 1, _MOST_SITES).round().astype(int)]
    outermost = [pick(sites[axis].to_numpy()) for axis in ("longitude", "latitude") for pick in (np.argmin, np.argmax)]
    return np.unique([*spread, *outermost])


def _farther(ground_motion: GroundMotion, keeps_tables: bool) -> GroundMotion:
    """For the ruptures beyond its reaches. ITA18 stands in for a table that ends too soon."""
    models, reaches_km = list(ground_motion.models), {}
    for region, reach_km in ground_motion.reaches_km.items():
        numbers = ground_motion.branch_set_of(region).models
        for number in numbers:
            if models[number].is_tabulated and not (keeps_tables and models[number].max_distance_km > 1.5 * reach_km):
                models[number] = ita18.published("rjb")
        far_km = max(_LEAST_FAR_KM, 2 * reach_km, *(models[number].max_distance_km for number in numbers))
        table_ends_km = [models[number].max_distance_km for number in numbers if models[number].is_tabulated]
        reaches_km[region] = min(far_km, _MOST_FAR_KM, *table_ends_km)
    return replace(ground_motion, models=models, reaches_km=reaches_km, nearest_km=ground_motion.reaches_km)


def _omitted_rates(
    engine: Engine, model: SourceModel, far: GroundMotion, sites: pd.DataFrame, levels_g: Floats
) -> pd.DataFrame:
    """By site, measure, return period and source."""
    sources = model.sources
    sources = sources[least_distances_km(sources, sites) <= sources.tectonic_region.map(far.reaches_km)]
    ends = [0, len(engine.measures) - 1] if len(engine.measures) > 1 else [0]
    rough = Engine(
        sources=sources,
        source_sets=model.branch_sets,
        ground_motion=far,
        measures=[engine.measures[number] for number in ends],
        correlations=[engine.correlations[number] for number in ends],
        disaggregated=[],
        parameters=replace(engine.parameters, **_ROUGH),  # type: ignore[arg-type]
    )
    found = []
    for chunk in in_chunks(sites.reset_index(drop=True), rough.chunk_size(sites)):
        rates = rough.rates_by_source(chunk, levels_g[chunk.index][:, ends])
        site, measure, return_period, source = np.nonzero(rates)
        years = engine.return_periods[return_period]
        columns = {
            "site": chunk.site.to_numpy()[site],
            "period_s": np.array([one.period_s for one in rough.measures])[measure],
            "measure": measure,
            "years": years,
            "source_id": sources.source_id.to_numpy()[source],
            "region": sources.tectonic_region.to_numpy()[source],
            "gain": rates[rates != 0] * years,
        }
        found.append(pd.DataFrame(columns))
    return pd.concat(found, ignore_index=True)


def out_of_reach(
    engine: Engine, model: SourceModel, ground_motion: GroundMotion, sites: pd.DataFrame, levels_g: Floats
) -> dict[str, str]:
    """A note, if ruptures beyond the reach would add much to the rate of exceeding the sites' levels.

    These are sites x measures x return periods, and NaN where there is none to look at.
    """
    probes = _probes(sites, levels_g[:, -1, 0])
    sites, levels_g = sites.iloc[probes], levels_g[probes]
    try:
        omitted = _omitted_rates(engine, model, _farther(ground_motion, keeps_tables=True), sites, levels_g)
    except QuakehouseError:  # a table lacks the magnitudes or depths of distant sources
        omitted = _omitted_rates(engine, model, _farther(ground_motion, keeps_tables=False), sites, levels_g)
    gains = omitted.groupby(["site", "measure", "years"]).gain.transform("sum")
    if not (gains > _NOTABLE_GAIN).any():
        return {}
    worst = omitted[gains == gains.max()].sort_values("gain", ascending=False)
    first = worst.iloc[0]
    named = worst.source_id[worst.gain >= min(_NAMED_SHARE * gains.max(), first.gain)]
    return {
        "reach": f"ruptures of the source {some(named)} are out of reach, but would matter: with those beyond "
        f"{ground_motion.reaches_km[first.region]:g} km, site {first.site} would exceed its {first.years:g}-year motion at "
        f"{first.period_s:g} s about {round(1 + gains.max(), 1 if gains.max() < 9 else None):,} times as often. If the model holds that far, raise "
        f'`max_distance`, or add `reach="{first.region}=KM"`'
    }
