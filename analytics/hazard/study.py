"""The hazard study: reads sources, sites and models, and writes curves, spectra and disaggregations."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from quakehouse.analytics.ground_motion.correlation import Correlation, find_correlation, repair_note, repaired
from quakehouse.analytics.ground_motion.intensity import Measure, measure_of
from quakehouse.analytics.ground_motion.lookup import find_model
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.hazard.kinds import SITES, SOURCES, HazardParameters
from quakehouse.analytics.hazard.lookup import hazard_rows, in_box
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.executors import map_chunks
from quakehouse.analytics.studies.names import Study
from quakehouse.analytics.studies.results import Inputs, Results, findings, warnings
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count, some

if TYPE_CHECKING:
    from quakehouse.analytics.hazard.engine import Answer, Engine

_CHUNK_SITES = 256
_MOST_GRID_SITES = 1_000_000
_MOST_EXACT_VS30S = 50
_DEEPEST_CRUST_KM = 35
_WIDEST_LEVEL_STEP = 1.7  # which lowers a spectrum by a few percent
_SOURCE_COLUMNS = """source_id, tectonic_region, geometry, a_value, b_value, min_magnitude, max_magnitude, magnitudes,
    rates, depths_km, depth_weights, p_normal, p_reverse, p_strike_slip"""
_PLACE = ["site", "longitude", "latitude", "vs30_m_s"]


@dataclass(frozen=True, kw_only=True)
class HazardInputs(Inputs):
    sources: pd.DataFrame
    sites: pd.DataFrame
    models: list[Model]
    correlation: Correlation
    empty_zones: list[str]


def _grid(box: tuple[float, ...], step: float) -> pd.DataFrame:
    x, y = (np.arange(low, high + step * 1e-6, step).round(6) for low, high in (box[::2], box[1::2]))
    if len(x) * len(y) > _MOST_GRID_SITES:
        raise StudyError(f"`box` and `grid_step` give {len(x) * len(y):,} sites. Keep to {_MOST_GRID_SITES:,}.")
    return pd.DataFrame([(f"{a:.5f} {b:.5f}", a, b, np.nan) for a in x for b in y], columns=_PLACE)


def _sites(reader: Reader, parameters: HazardParameters) -> pd.DataFrame:
    if parameters.sites is None:
        return _grid(parameters.box or (), parameters.grid_step)
    found, columns = reader.stored(SITES, parameters.sites), ", ".join(_PLACE)
    if found.kind == "hazard":
        sites = hazard_rows(found, "uniform_hazard_spectra", f"distinct {columns}").drop_duplicates("site")
    else:
        sites = found.rows("sites", columns)
    return in_box(sites, parameters.box)


def _zones_without_events(rates: Study) -> list[str]:
    fits = rates.rows("source_fits", "source_id, n_events")
    return list(fits.source_id[fits.n_events == 0])


def read(reader: Reader, parameters: HazardParameters) -> HazardInputs:
    owner = reader.stored(SOURCES, parameters.sources)
    sources = owner.rows("sources", _SOURCE_COLUMNS, order="source_id")
    if len(bare := sources.source_id[sources.a_value.isna() & sources.rates.isna()]):
        raise StudyError(
            f"Source {some(bare)} has no rates. Fit them with `rates()`, and give that study as `sources`."
        )
    sites = _sites(reader, parameters)
    models = [find_model(reader, name) for name in parameters.model]
    for model in models:
        if model.distance == "rhypo" and parameters.rupture == "finite":
            raise StudyError(f'The model {model.name} uses hypocentral distance. Add `rupture="point"`.')
        model.require(parameters.periods)
        if set(parameters.ims) != {"sa"} and not model.covers(
            longest := max(parameters.periods) * parameters.period_ratio
        ):
            raise StudyError(
                f'Sa_avg and I_Np need the period {longest:g} s, which is outside {model.name}. Shorten `periods`, or add `ims="sa"`.'
            )
    return HazardInputs(
        sources=sources,
        sites=sites.fillna({"vs30_m_s": parameters.vs30}).reset_index(drop=True),
        models=models,
        empty_zones=_zones_without_events(owner) if isinstance(owner, Study) else [],
        correlation=find_correlation(reader, parameters.correlation),
    )


def _measures(parameters: HazardParameters) -> list[Measure]:
    return [
        measure_of(im, t, parameters)
        for im in dict.fromkeys(parameters.ims)
        for t in sorted(set(parameters.periods))
        if t or im == "sa"
    ]


def _disaggregated(parameters: HazardParameters, n_sites: int) -> set[float]:
    periods = parameters.periods
    if parameters.disaggregate is not None:
        return set(parameters.disaggregate)
    return set(periods) if n_sites <= 100 else {min(periods), 2.0 if 2.0 in periods else max(periods)}


def _chunks(sites: pd.DataFrame, n_sources: int) -> list[pd.DataFrame]:
    """Each Vs30 needs its own table, so many distinct values are rounded to steps of 1%."""
    vs30 = sites.vs30_m_s
    sites = sites.assign(
        table_vs30=vs30 if vs30.nunique() <= _MOST_EXACT_VS30S else 800 * np.exp(np.log(vs30 / 800).round(2))
    )
    size = int(np.clip(100_000 // n_sources, 1, _CHUNK_SITES))
    return [
        group.iloc[start : start + size]
        for _, group in sites.groupby("table_vs30")
        for start in range(0, len(group), size)
    ]


def _with_lists(rows: pd.DataFrame, lengths: Any, **values: Any) -> pa.Table:
    table = pa.Table.from_pandas(rows, preserve_index=False)
    offsets = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    for name, flat in values.items():
        table = table.append_column(name, pa.ListArray.from_arrays(offsets, flat))
    return table


def _rows(engine: "Engine", sites: pd.DataFrame, answer: "Answer") -> Iterator[tuple[str, Any]]:
    reached = np.asarray(answer.curves.any(axis=(1, 2)))
    yield findings(
        "left_out", sites.site[~reached], f"no source within {engine.parameters.max_distance:g} km gives it any hazard"
    )
    names = pd.DataFrame([(found.im, found.period_s) for found in engine.measures], columns=["im", "period_s"])
    keys = sites[_PLACE][reached].merge(names, how="cross")
    levels = engine.levels_g
    yield (
        "hazard_curves",
        _with_lists(
            keys, [len(levels)] * len(keys), levels_g=np.tile(levels, len(keys)), rates=answer.curves[reached].ravel()
        ),
    )
    spectra = keys.merge(pd.DataFrame({"return_period_yr": engine.return_periods}), how="cross").assign(
        sa_g=answer.spectra[reached].ravel()
    )
    yield "hazard_spectra", spectra.dropna(subset="sa_g")
    off = spectra[spectra.sa_g.isna()].groupby(["site", "return_period_yr"]).size()
    yield findings(
        "left_out",
        [site for site, _ in off.index],
        [
            f"{years:g} years is beyond {count(n, 'curve')} between {levels[0]:g} and {levels[-1]:g} g"
            for (_, years), n in off.items()
        ],
    )
    parts = []
    for (j, k), shares in answer.shares.items():
        site, bins = np.nonzero(shares > 0)
        rows = sites[_PLACE].assign(
            **names.iloc[j],
            return_period_yr=engine.return_periods[k],
            level_g=answer.spectra[:, j, k],
            has_epsilon=True,
        )
        lengths = np.bincount(site, minlength=len(sites))
        parts.append(
            _with_lists(rows[lengths > 0], lengths[lengths > 0], bins=bins.astype(np.int32), shares=shares[site, bins])
        )
    if parts:
        yield "disaggregations", pa.concat_tables(parts, promote_options="permissive")


def _doubts(inputs: HazardInputs, engine: "Engine") -> dict[str, str]:
    doubts = {}
    for model in inputs.models:
        if beyond := model.beyond_validity(engine.kinds.magnitude, engine.parameters.max_distance):
            doubts[f"model {model.name}"] = beyond
        if beyond := model.beyond_vs30(inputs.sites.vs30_m_s):
            doubts[f"Vs30 in {model.name}"] = beyond
        if not model.uses_vs30 and (inputs.sites.vs30_m_s != 800).any():
            doubts[f"Vs30 in {model.name}"] = f"{model.name} takes no Vs30, so the sites' values do not affect it"
    deep = inputs.sources[
        inputs.sources.tectonic_region.astype("str").str.contains("subduction|volcanic|deep", case=False, na=False)
        | (inputs.sources.depths_km.map(np.mean) > _DEEPEST_CRUST_KM)
    ]
    if len(deep):
        doubts["sources"] = (
            f"the models are for shallow crust, but are also applied to the sources {some(deep.source_id)}"
        )
    if inputs.empty_zones:
        doubts["rates"] = f"the rates of the zones {some(inputs.empty_zones)} rest on no event, and may be far too low"
    if (step := np.max(engine.levels_g[1:] / engine.levels_g[:-1])) > _WIDEST_LEVEL_STEP:
        doubts["levels"] = (
            f"`levels` are up to {step:.2g} times apart, so the spectra read between them are too low. Give closer ones"
        )
    return doubts


def compute(inputs: HazardInputs, parameters: HazardParameters) -> Results:
    from quakehouse.analytics.hazard.engine import Engine

    measures, correlations, givens = _measures(parameters), [], []
    for found in measures:
        given = inputs.correlation.given(found.periods_s) if found.im != "sa" else np.ones((1, 1))
        correlations.append(rho := repaired(given, parameters.correlation))
        givens.append(given)
        if found.im == ("inp" if "inp" in parameters.ims else "sa_avg"):  # both use the same
            first, second = (axis.ravel() for axis in np.meshgrid(found.periods_s, found.periods_s))
            yield (
                "period_correlations",
                pd.DataFrame(
                    {
                        "period_s": found.period_s,
                        "period_1_s": first,
                        "period_2_s": second,
                        "given_rho": given.ravel(),
                        "rho": rho.ravel(),
                    }
                ),
            )
    wanted = _disaggregated(parameters, len(inputs.sites))
    engine = Engine(
        inputs.sources,
        inputs.models,
        measures,
        correlations,
        [j for j, m in enumerate(measures) if m.period_s in wanted],
        parameters,
    )
    repairs = repair_note(*(np.concatenate([m.ravel() for m in matrices]) for matrices in (givens, correlations)))
    yield warnings(_doubts(inputs, engine) | repairs)
    yield "hazard_bins", engine.bins()
    chunks = _chunks(inputs.sites, len(inputs.sources))
    unreached, beyond = [], []
    for sites, answer in zip(
        chunks, map_chunks(Engine.solve, engine, chunks, "Computing hazard", parameters.scheduler), strict=True
    ):
        reached = np.asarray(answer.curves.any(axis=(1, 2)))
        unreached += list(sites.site[~reached])
        off = np.isnan(answer.spectra).any(axis=1)
        beyond += [
            f"{sites.site.iloc[i]} ({engine.return_periods[k]:g} years)" for i, k in np.argwhere(off & reached[:, None])
        ]
        yield from _rows(engine, sites, answer)
    far = f"{parameters.max_distance:g} km"
    if len(unreached) == len(inputs.sites):
        raise StudyError(
            f"No source lies within {far} of the site {some(unreached, 3)}. Check the coordinates, `sources` and `max_distance`."
        )
    summary = f"{count(len(inputs.sites) - len(unreached), 'site')} from {count(len(inputs.sources), 'source')}, with {count(len(measures), 'curve')} each."
    summary += f" No source within {far} reaches {some(unreached, 3)}." if unreached else ""
    return summary + (f" The return period is beyond a curve at {some(beyond, 3)}; see data_quality." if beyond else "")
