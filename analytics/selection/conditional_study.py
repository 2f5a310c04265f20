"""The study that selects a suite for the conditional spectrum at each intensity level."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from quakehouse.analytics.ground_motion.correlation import Correlation, find_correlation, repair_note, repaired, root
from quakehouse.analytics.ground_motion.intensity import Measure, measure_of
from quakehouse.analytics.ground_motion.kinds import DEFAULT_MODEL
from quakehouse.analytics.ground_motion.lookup import find_model
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.hazard.kinds import ANY_HAZARD
from quakehouse.analytics.hazard.lookup import BIN_EDGES, Hazard, computed_with, hazard_rows, read_disaggregations
from quakehouse.analytics.records.pool import Pool, in_bins, read_pool
from quakehouse.analytics.selection.conditional_spectrum import Mixture, apportion, condition, draw_ruptures
from quakehouse.analytics.selection.kinds import ConditionalParameters
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.results import Inputs, Results, findings, warnings
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count, log, some
from quakehouse.schema.units import Bools, Floats


@dataclass(frozen=True)
class Level:
    label: str
    level_g: float
    return_period_yr: float | None
    ruptures: pd.DataFrame  # magnitude, distance_km, share, and the edges of a disaggregation's bins


@dataclass(frozen=True, kw_only=True)
class ConditionalInputs(Inputs):
    levels: list[Level]
    measure: Measure
    models: list[Model]
    model_weights: list[float]
    vs30_m_s: float
    level_vs30_m_s: float  # that the levels belong to, or NaN
    correlation: Correlation
    pool: Pool


def _hazard_levels(hazard: Hazard, parameters: ConditionalParameters) -> tuple[list[Level], float]:
    """A level for each return period, and the Vs30 that they are for, or NaN."""
    view, site = "store.current_disaggregations", parameters.site
    if site is None:
        sites = hazard_rows(hazard, view, "distinct site").site
        if len(sites) > 1:
            raise StudyError(f'The hazard "{hazard.name}" has {len(sites):,} sites. Give `site`, such as "{sites[0]}".')
        site = sites[0]
    levels = []
    for years in sorted(set(parameters.return_period)):
        wanted = {"site": site, "im": parameters.im, "period_s": parameters.period, "return_period_yr": years}
        row = hazard_rows(hazard, view, "level_g, vs30_m_s", **wanted).iloc[0]
        found = read_disaggregations(hazard, parameters.im, [years], [site])
        bins = (
            found.stack(found.rows[found.rows.period_s == parameters.period])
            .groupby(BIN_EDGES)
            .share.sum()
            .reset_index()
        )
        centres = {"magnitude": bins[BIN_EDGES[:2]].mean(axis=1), "distance_km": bins[BIN_EDGES[2:]].mean(axis=1)}
        levels.append(Level(f"{years:g} years", row.level_g, years, bins.assign(**centres)))
    return levels, np.nan if pd.isna(row.vs30_m_s) else float(row.vs30_m_s)


def target_models(reader: Reader, parameters: ConditionalParameters) -> tuple[list[Model], list[float]]:
    """The models behind the target, and their weights: the one that is given, else the hazard's, else ITA18."""
    hazard = computed_with(reader, parameters.hazard)
    if parameters.model or hazard is None:
        return [find_model(reader, parameters.model or DEFAULT_MODEL)], [1.0]
    models = [find_model(reader, name) for name in hazard.model]
    return models, list(hazard.weights or [1.0] * len(models))


def conditioning_measure(reader: Reader, parameters: ConditionalParameters) -> Measure:
    return measure_of(parameters.im, parameters.period, computed_with(reader, parameters.hazard))


def read(reader: Reader, parameters: ConditionalParameters) -> ConditionalInputs:
    if parameters.scenario:
        magnitude, distance, vs30 = parameters.scenario
        rupture = pd.DataFrame({"magnitude": [magnitude], "distance_km": distance, "share": 1.0})
        levels = [Level(f"{level:g} g", level, None, rupture) for level in sorted(set(parameters.level or ()))]
    else:
        levels, vs30 = _hazard_levels(reader.stored(ANY_HAZARD, parameters.hazard or ""), parameters)
    models, model_weights = target_models(reader, parameters)
    measure = conditioning_measure(reader, parameters)
    periods = np.unique(np.concatenate([parameters.periods, measure.periods_s]).round(9))
    for model in models:
        model.require(periods)
        if model.distance != "rjb" and not parameters.scenario:
            raise StudyError(
                f"{model.name} does not use Joyner-Boore distance, as the disaggregation does. Give another `model`."
            )
    pool = read_pool(reader.archive(), parameters, models[0].component, periods)
    return ConditionalInputs(
        levels=levels,
        measure=measure,
        models=models,
        model_weights=model_weights,
        vs30_m_s=float(parameters.vs30 or np.nan_to_num(vs30, nan=800.0)),
        level_vs30_m_s=vs30,
        correlation=find_correlation(reader, parameters.correlation),
        pool=pool,
        uses_synthetic_records=pool.is_synthetic,
    )


def _by_bin(records: pd.DataFrame, slots: pd.DataFrame) -> tuple[Bools, list[str]]:
    """The records that each slot may take. A bin with too few borrows the nearest others, and is named."""
    allowed, short = in_bins(records, slots).T, []
    taken: Any = allowed.any(axis=0)
    for (low_m, high_m, low_r, high_r), rows in slots.groupby(BIN_EDGES).indices.items():
        if (have := int(allowed[rows[0]].sum())) < len(rows):
            short.append(
                f"M {low_m:g}-{high_m:g} at {low_r:g}-{high_r:g} km needs {count(len(rows), 'record')} and has {have}"
            )
            m, r = slots.iloc[rows[0]][["magnitude", "distance_km"]]
            apart = np.hypot((records.magnitude - m) / (high_m - low_m), (records.distance_km - r) / (high_r - low_r))
            borrowed = np.argsort(np.nan_to_num(apart, nan=1e3) + 1e6 * taken, kind="stable")[: len(rows) - have]
            allowed[np.ix_(rows, borrowed)] = taken[borrowed] = True
    return allowed, short


def _select(
    target: Mixture,
    level: Level,
    records: pd.DataFrame,
    x: Floats,
    parameters: ConditionalParameters,
    random: np.random.Generator,
) -> tuple[Any, pd.DataFrame, list[str]]:
    """The chosen rows, the rupture of each, and the bins that ran short."""
    from quakehouse.analytics.selection import greedy

    shares, size, is_by_bin = level.ruptures.share.to_numpy(), parameters.size, parameters.method == "cs-mr"
    ruptures = apportion(shares, size) if is_by_bin else draw_ruptures(shares, size, random)
    slots = level.ruptures.iloc[ruptures]
    models = [random.choice(len(w), p=w / w.sum()) for w in target.weights[:, ruptures].T]
    means = target.means[models, ruptures]
    simulated = means + [root(c) @ random.standard_normal(len(c)) for c in target.covariances[models, ruptures]]
    allowed, short = _by_bin(records, slots) if is_by_bin else (np.ones((size, len(x)), dtype=bool), [])
    chosen = greedy.nearest_records(simulated, x, allowed)
    chosen = greedy.improve(x, chosen, allowed, *target.moments(), parameters.sigma_weight, parameters.rounds, random)
    if not is_by_bin:  # the swaps ignore ruptures, so each drawn rupture takes the record that fits it best
        misfit = np.sum(
            (x[chosen] - means[:, None]) ** 2 / (target.variances[models, ruptures][:, None] + 0.01), axis=2
        )
        chosen = chosen[linear_sum_assignment(misfit)[1]]
    return chosen, slots, short


def _suite(
    inputs: ConditionalInputs, parameters: ConditionalParameters, number: int, rho: Floats
) -> Generator[tuple[str, Any], None, str]:
    """Gives the rows of one suite. Returns why it is not compatible, or nothing."""
    from quakehouse.analytics.selection.greedy import sse

    level, pool = inputs.levels[number - 1], inputs.pool
    at = (level.ruptures.magnitude, level.ruptures.distance_km, inputs.vs30_m_s, parameters.rupture_mechanism)
    medians, sigmas = np.stack([model.predict(pool.periods_s, *at) for model in inputs.models], axis=1)
    weights = inputs.measure.weights_at(pool.periods_s)
    target = condition(
        medians,
        sigmas,
        rho,
        weights,
        np.log(level.level_g),
        np.array(inputs.model_weights),
        level.ruptures.share.to_numpy(),
    )
    ln_scales = np.log(level.level_g) - np.log(pool.spectra) @ weights
    rows = np.flatnonzero(np.abs(ln_scales) <= np.log(parameters.max_scale))
    tally = pool.tally(
        **{f"it would be scaled by more than `max_scale` {parameters.max_scale:g}": len(ln_scales) - len(rows)}
    )
    if len(rows) < parameters.size:
        raise StudyError(
            f"The suite for {level.label} needs {parameters.size} records and has {len(rows)}. {tally}. Loosen a limit, or load more."
        )
    x = np.log(pool.spectra[rows]) + ln_scales[rows, None]
    chosen, slots, short = _select(
        target, level, pool.records.iloc[rows], x, parameters, np.random.default_rng([parameters.seed, number])
    )
    ruptures = {"rupture_magnitude": slots.magnitude.to_numpy(), "rupture_distance_km": slots.distance_km.to_numpy()}
    yield "suite_records", pool.rows(rows[chosen], np.exp(ln_scales[rows[chosen]])).assign(suite=number, **ruptures)
    (mean, sigma), own_mean, own_sigma = target.moments(), x[chosen].mean(axis=0), x[chosen].std(axis=0, ddof=1)
    curves = {
        "target_g": mean,
        "mean_g": own_mean,
        "lower_g": mean - parameters.tolerance,
        "upper_g": mean + parameters.tolerance,
    }
    spectra = pd.DataFrame({name: np.exp(values) for name, values in curves.items()})
    yield (
        "suite_spectra",
        spectra.assign(suite=number, period_s=pool.periods_s, target_sigma_ln=sigma, sigma_ln=own_sigma),
    )
    yield findings("doubtful", [f"suite {number}"] * len(short), short)
    faults = [f"Bins with too few records borrowed from their neighbours: {some(short, 2)}."] if short else []
    for what, gaps in (("mean", np.abs(own_mean - mean)), ("sigma", np.abs(own_sigma - sigma))):
        if gaps.max() > parameters.tolerance:
            faults.append(
                f"At {pool.periods_s[gaps.argmax()]:g} s the {what} is off by {gaps.max():.2f}, with {count(len(rows), 'candidate')}."
            )
    suite = {
        "suite": number,
        "label": level.label,
        "return_period_yr": level.return_period_yr,
        "level_g": level.level_g,
    }
    yield (
        "suites",
        pd.DataFrame([suite]).assign(
            n_records=len(chosen),
            n_candidates=len(rows),
            is_compatible=not faults,
            error=sse(x[chosen], mean, sigma, parameters.sigma_weight),
            note=" ".join([*faults, f"{tally}."]) if faults else None,
        ),
    )
    return " ".join(faults)


def compute(inputs: ConditionalInputs, parameters: ConditionalParameters) -> Results:
    yield findings("left_out", inputs.pool.left_out.subject, inputs.pool.left_out.reason)
    given = inputs.correlation.given(inputs.pool.periods_s)
    rho = repaired(given, parameters.correlation)
    ruptures = pd.concat(
        [level.ruptures[level.ruptures.share > 0.01] for level in inputs.levels]
        + [inputs.levels[0].ruptures.nlargest(1, "share")]
    )
    doubts = {
        model.name: beyond
        for model in inputs.models
        if (beyond := model.beyond_validity(ruptures.magnitude, ruptures.distance_km))
    }
    if parameters.hazard and abs(inputs.vs30_m_s - inputs.level_vs30_m_s) > 1:
        doubts["vs30"] = (
            f"the hazard's levels are for Vs30 {inputs.level_vs30_m_s:g} m/s, and `vs30` {inputs.vs30_m_s:g} changes only the target's shape"
        )
    yield warnings(doubts | repair_note(given, rho))
    yield (
        "suite_conditions",
        pd.DataFrame({"model": [inputs.models[np.argmax(inputs.model_weights)].name], "vs30_m_s": inputs.vs30_m_s}),
    )
    failing = []
    for number, level in enumerate(inputs.levels, 1):
        log.info(f"Choosing the suite for {level.label}")
        if fault := (yield from _suite(inputs, parameters, number, rho)):
            failing.append(f"NOT compatible: {level.label}. {fault}")
    return " ".join(
        [
            f"{len(inputs.levels) - len(failing)} of {count(len(inputs.levels), 'suite')} of {parameters.size} records match.",
            *failing[:3],
        ]
    )
