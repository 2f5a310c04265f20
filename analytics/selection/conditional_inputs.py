"""What the study of conditional suites reads: intensity levels with their ruptures, models, and the pool."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.correlation import Correlation, find_correlation
from quakehouse.analytics.ground_motion.intensity import Measure, measure_of
from quakehouse.analytics.ground_motion.kinds import DEFAULT_MODEL
from quakehouse.analytics.ground_motion.lookup import find_model
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.hazard.kinds import ANY_HAZARD
from quakehouse.analytics.hazard.lookup import (
    BIN,
    TO_RUPTURE,
    Hazard,
    computed_with,
    hazard_rows,
    mean_ruptures,
    models_of,
    only_site,
    read_disaggregations,
)
from quakehouse.analytics.hazard.ruptures import joyner_boore_of_km
from quakehouse.analytics.records.pool import Pool, kept_rows, read_pool
from quakehouse.analytics.selection.kinds import ConditionalParameters
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.results import Inputs
from quakehouse.schema.database.tables import frame
from quakehouse.schema.errors import ParameterError

_DISAGGREGATIONS = "store.current_disaggregations"
_DEFAULT_VS30_M_S = 800.0
_PERIOD_DECIMALS = 9  # periods that agree this far are one


@dataclass(frozen=True, kw_only=True)
class Level:
    """A level of the conditioning measure, which gets one suite."""

    label: str
    level_g: float
    return_period_yr: float | None
    # magnitude, distance_km, rupture_km (or NaN) and share. From a disaggregation they have the edges of their bins,
    # and from a hazard study also depth_km and the model_number of the model that each belongs to.
    ruptures: pd.DataFrame


@dataclass(frozen=True, kw_only=True)
class ConditionalInputs(Inputs):
    levels: list[Level]
    measure: Measure
    models: list[Model]
    model_weights: list[float]
    vs30_m_s: float  # of the target
    level_vs30_m_s: float  # that the levels belong to, or NaN if the hazard does not say
    correlation: Correlation
    pool: Pool
    kept: list[int]  # rows of the pool
    truncation: float  # of the hazard's scatter, in sigmas
    curves: pd.DataFrame  # period_s, level_g and hazard_rate of Sa at the site, if there are several levels


def _ruptures(hazard: Hazard, site: str, years: float, parameters: ConditionalParameters) -> pd.DataFrame:
    """A rupture for each magnitude-distance bin: each model's mean one where that is known, else at the bin's centre."""
    if len(models := models_of(hazard)):
        ruptures = mean_ruptures(hazard, site, parameters.im, parameters.period, years)
        types = models.set_index("model_number").distance_type[ruptures.model_number].to_numpy()
        ruptures = ruptures.assign(
            distance_type=types, rupture_km=ruptures.distance_km.where(np.isin(types, TO_RUPTURE))
        )
        shadow_km = joyner_boore_of_km(ruptures.magnitude, ruptures.rupture_km)
        ruptures["distance_km"] = ruptures.distance_km.where(ruptures.rupture_km.isna(), shadow_km)
        return ruptures.drop(columns=["model_number", "depth_km"]) if parameters.model else ruptures
    found = read_disaggregations(hazard, parameters.im, [years], [site])
    at_period = found.rows[found.rows.period_s == parameters.period]
    bins = found.stack(at_period).groupby(BIN).share.sum().reset_index()
    magnitude, middle_km = (
        (bins.min_magnitude + bins.max_magnitude) / 2,
        (bins.min_distance_km + bins.max_distance_km) / 2,
    )
    is_to_rupture = bins.distance_type == "rrup"
    return bins.assign(
        magnitude=magnitude,
        distance_km=middle_km.mask(is_to_rupture, joyner_boore_of_km(magnitude, middle_km)),
        rupture_km=middle_km.where(is_to_rupture),
    )


def has_rupture_distances(inputs: ConditionalInputs, _: object = None) -> bool:
    """Whether the disaggregation is by the distance to the rupture, as OpenQuake's is, and not each model's own."""
    return any(
        "model_number" not in level.ruptures and level.ruptures.rupture_km.notna().any() for level in inputs.levels
    )


def is_from_hazard(_: ConditionalInputs, parameters: ConditionalParameters) -> bool:
    return parameters.hazard is not None


def hazard_truncation(reader: Reader, parameters: ConditionalParameters) -> float:
    """In sigmas. Loaded hazard and a scenario state none."""
    hazard = computed_with(reader, parameters.hazard)
    return hazard.truncation if hazard else np.inf


def _curves(reader: Reader, parameters: ConditionalParameters) -> pd.DataFrame:
    if not parameters.hazard or len(set(parameters.return_period)) < 2:
        return pd.DataFrame()
    hazard = reader.stored(ANY_HAZARD, parameters.hazard)
    site = only_site(hazard, _DISAGGREGATIONS) if parameters.site is None else parameters.site
    query = """select period_s, level_g, annual_rate as hazard_rate from hazard_curves
               where study = ? and site = ? and im = 'sa' order by all"""
    return frame(hazard.con, query, hazard.name_in_views, site)


def _hazard_levels(hazard: Hazard, parameters: ConditionalParameters) -> tuple[list[Level], float]:
    """A level for each return period, and the Vs30 that they are for, or NaN."""
    site = only_site(hazard, _DISAGGREGATIONS) if parameters.site is None else parameters.site
    levels = []
    for years in sorted(set(parameters.return_period)):
        stated = hazard_rows(
            hazard,
            _DISAGGREGATIONS,
            "level_g, vs30_m_s",
            site=site,
            im=parameters.im,
            period_s=parameters.period,
            return_period_yr=years,
        ).iloc[0]
        ruptures = _ruptures(hazard, site, years, parameters)
        levels.append(
            Level(label=f"{years:g} years", level_g=stated.level_g, return_period_yr=years, ruptures=ruptures)
        )
    return levels, np.nan if pd.isna(stated.vs30_m_s) else float(stated.vs30_m_s)


def _scenario_levels(scenario: tuple[float, ...], levels_g: tuple[float, ...]) -> tuple[list[Level], float]:
    """The given levels, each with the scenario as its one rupture, and the scenario's Vs30."""
    magnitude, distance_km, vs30_m_s = scenario
    rupture = pd.DataFrame({"magnitude": [magnitude], "distance_km": distance_km, "rupture_km": np.nan, "share": 1.0})
    levels = [
        Level(label=f"{level_g:g} g", level_g=level_g, return_period_yr=None, ruptures=rupture)
        for level_g in sorted(set(levels_g))
    ]
    return levels, vs30_m_s


def target_models(reader: Reader, parameters: ConditionalParameters) -> tuple[list[Model], list[float]]:
    """The models behind the target, and their weights: the one that is given, else the hazard's, else ITA18."""
    hazard = computed_with(reader, parameters.hazard)
    if parameters.model or hazard is None:
        return [find_model(reader, parameters.model or DEFAULT_MODEL)], [1.0]
    assert parameters.hazard
    taken = models_of(reader.stored(ANY_HAZARD, parameters.hazard))
    if taken.empty:
        weighted = hazard.weighted_models().get("", {DEFAULT_MODEL: 1.0})
        return [find_model(reader, name) for name in weighted], list(weighted.values())
    return [find_model(reader, name) for name in taken.full_name], list(taken.weight)


def conditioning_measure(reader: Reader, parameters: ConditionalParameters) -> Measure:
    """Sa, Sa_avg or I_Np. The last two average over the same periods as in the hazard, if that was computed here."""
    return measure_of(parameters.im, parameters.period, computed_with(reader, parameters.hazard))


def read(reader: Reader, parameters: ConditionalParameters) -> ConditionalInputs:
    if parameters.hazard:
        levels, level_vs30_m_s = _hazard_levels(reader.stored(ANY_HAZARD, parameters.hazard), parameters)
    else:
        assert parameters.scenario and parameters.level
        levels, level_vs30_m_s = _scenario_levels(parameters.scenario, parameters.level)
    own_vs30_m_s = _DEFAULT_VS30_M_S if np.isnan(level_vs30_m_s) else level_vs30_m_s

    models, model_weights = target_models(reader, parameters)
    measure = conditioning_measure(reader, parameters)
    periods = np.unique(np.concatenate([parameters.periods, measure.periods_s]).round(_PERIOD_DECIMALS))
    for model in models:
        model.require(periods)
        if "model_number" in levels[0].ruptures:
            continue
        if model.uses_depth:
            raise ParameterError(f"{model.name} needs each rupture's depth. Give it as the `model` of a hazard study.")
        if parameters.hazard and model.distance in TO_RUPTURE and levels[0].ruptures.rupture_km.isna().any():
            raise ParameterError(
                f"{model.name} does not use Joyner-Boore distance, as the disaggregation does. Give another `model`."
            )
    if "model_number" in levels[0].ruptures:
        ruptures = pd.concat(level.ruptures for level in levels)
        model_weights = list(np.bincount(ruptures.model_number, ruptures.share, len(models)))
    pool = read_pool(reader.archive(), parameters, models[np.argmax(model_weights)].component, periods)
    return ConditionalInputs(
        levels=levels,
        measure=measure,
        models=models,
        model_weights=model_weights,
        vs30_m_s=float(parameters.vs30 or own_vs30_m_s),
        level_vs30_m_s=level_vs30_m_s,
        correlation=find_correlation(reader, parameters.correlation),
        pool=pool,
        kept=kept_rows(reader.archive(), pool, parameters.keep),
        truncation=hazard_truncation(reader, parameters),
        curves=_curves(reader, parameters),
        uses_synthetic_records=pool.is_synthetic,
    )
