"""The study that selects a suite for the conditional spectrum at each intensity level (Šipčić et al. 2023)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from quakehouse.analytics.ground_motion.correlation import repair_note, repaired, root
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.hazard.lookup import TO_RUPTURE
from quakehouse.analytics.selection.conditional_bins import allowed_by_bin
from quakehouse.analytics.selection.conditional_inputs import ConditionalInputs, Level, has_rupture_distances, read
from quakehouse.analytics.selection.conditional_spectrum import Mixture, apportion, condition, draw_ruptures
from quakehouse.analytics.selection.consistency import consistency_rows
from quakehouse.analytics.selection.kinds import ConditionalParameters
from quakehouse.analytics.selection.verdicts import require_enough
from quakehouse.analytics.studies.results import Results, findings, warnings
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count, some
from quakehouse.schema.progress import track
from quakehouse.schema.units import Floats, Ints

__all__ = ["compute", "read"]

_LEAST_VARIANCE = 0.01  # added to a rupture's variance of ln Sa, which is 0 at the conditioning period
_NOTABLE_SHARE = 0.01  # lesser ruptures may lie beyond a model's range without a note
_SAME_VS30_M_S = 1.0
_FAILURES_IN_SUMMARY = 3


class _Choice(NamedTuple):
    rows: Ints  # among the candidates
    ruptures: pd.DataFrame  # the one that each of those records stands for
    shortages: list[str]  # bins that had too few records
    error: float  # Eq. 5


@dataclass(frozen=True, kw_only=True)
class _Suite:
    """The records for one level, and how they compare with its target. Means and sigmas are of ln Sa."""

    number: int
    level: Level
    choice: _Choice
    records: pd.DataFrame  # rows of store.suite_records
    periods_s: Floats
    mean: Floats
    sigma: Floats
    target_mean: Floats
    target_sigma: Floats
    n_candidates: int
    tally: str  # what removed the other records


def _distances_km(ruptures: pd.DataFrame, model: Model) -> pd.Series:
    return ruptures.rupture_km.fillna(ruptures.distance_km) if model.distance in TO_RUPTURE else ruptures.distance_km


def _ruptures_of(ruptures: pd.DataFrame, model_number: int) -> pd.DataFrame:
    return ruptures[ruptures.model_number == model_number] if "model_number" in ruptures else ruptures


def _target(inputs: ConditionalInputs, level: Level, rho: Floats, parameters: ConditionalParameters) -> Mixture:
    """Ruptures that each belong to one model stand in a single row. Any others have a row for each model."""
    periods_s, ruptures, mechanism = inputs.pool.periods_s, level.ruptures, parameters.rupture_mechanism
    model_weights = np.ones(1) if "model_number" in ruptures else np.array(inputs.model_weights)
    predictions = np.empty((2, len(model_weights), len(ruptures), len(periods_s)))
    for number, model in enumerate(inputs.models):
        if len(own := _ruptures_of(ruptures, number)):
            scenarios = (own.magnitude, _distances_km(own, model), inputs.vs30_m_s, mechanism, own.get("depth_km"))
            predictions[:, number % len(model_weights), own.index] = model.predict(periods_s, *scenarios)
    return condition(
        ln_medians=predictions[0],
        sigmas=predictions[1],
        rho=rho,
        im_weights=inputs.measure.weights_at(periods_s),
        ln_level=np.log(level.level_g),
        model_weights=model_weights,
        shares=ruptures.share.to_numpy(),
        occurrence_within=inputs.truncation if parameters.weighting == "occurrence" else None,
    )


def _in_order_of_best_fit(ln_spectra: Floats, means: Floats, variances: Floats) -> Ints:
    """For each rupture, a different row of `ln_spectra`, so that together they fit the ruptures best."""
    squares = (ln_spectra - means[:, None]) ** 2
    misfits = np.sum(squares / (variances[:, None] + _LEAST_VARIANCE), axis=2)  # ruptures x records
    _, rows = linear_sum_assignment(misfits)
    return rows


def _select(
    target: Mixture,
    level: Level,
    candidates: pd.DataFrame,
    ln_spectra: Floats,
    kept: Ints,
    parameters: ConditionalParameters,
    random: np.random.Generator,
) -> _Choice:
    """Draw a rupture, a model and a spectrum for each record, take the nearest candidates, and improve by swaps."""
    # Imported here, because checking a stored study for staleness should not wait for numba.
    from quakehouse.analytics.selection import greedy

    shares = target.weights.sum(axis=0)
    is_by_bin = parameters.method == "cs-mr"
    if is_by_bin:
        ruptures = apportion(shares, parameters.size)
        allowed, shortages = allowed_by_bin(candidates, level.ruptures.iloc[ruptures])
    else:
        ruptures = draw_ruptures(shares, parameters.size, random)
        allowed, shortages = np.ones((parameters.size, len(candidates)), dtype=bool), []
        allowed[:, kept] = allowed[: len(kept)] = False
        allowed[np.arange(len(kept)), kept] = True

    models = [random.choice(len(weights), p=weights / weights.sum()) for weights in target.weights[:, ruptures].T]
    means = target.means[models, ruptures]
    covariances = target.covariances[models, ruptures]
    scatter = [root(covariance) @ random.standard_normal(len(covariance)) for covariance in covariances]

    mean, sigma = target.moments()
    rows = greedy.nearest_records(means + scatter, ln_spectra, allowed)
    limit = (
        greedy.EventLimit(pd.factorize(candidates.event_id)[0], parameters.per_event) if parameters.per_event else None
    )
    rows = greedy.improve(
        ln_spectra, rows, allowed, mean, sigma, parameters.sigma_weight, parameters.rounds, random, limit
    )
    if not is_by_bin:  # the swaps took no notice of the ruptures
        rows = rows[_in_order_of_best_fit(ln_spectra[rows], means, target.variances[models, ruptures])]
    error = greedy.sse(ln_spectra[rows], mean, sigma, parameters.sigma_weight)
    return _Choice(rows=rows, ruptures=level.ruptures.iloc[ruptures], shortages=shortages, error=error)


def _choose_suite(inputs: ConditionalInputs, parameters: ConditionalParameters, number: int, rho: Floats) -> _Suite:
    level, pool = inputs.levels[number - 1], inputs.pool
    ln_own_levels = np.log(pool.spectra) @ inputs.measure.weights_at(pool.periods_s)
    ln_scales = np.log(level.level_g) - ln_own_levels
    candidates = np.flatnonzero(np.abs(ln_scales) <= np.log(parameters.max_scale))
    too_far = f"it would be scaled by more than `max_scale` {parameters.max_scale:g}"
    tally = pool.tally(**{too_far: len(pool.records) - len(candidates)})
    events, _ = pd.factorize(pool.records.event_id.iloc[candidates])
    require_enough(f"The suite for {level.label}", events, parameters.size, parameters.per_event, tally)
    if len(too_weak := np.setdiff1d(inputs.kept, candidates)):
        raise StudyError(
            f"`keep` names {pool.records.record_id[too_weak[0]]}, but for {level.label} {too_far}.", parameter="keep"
        )

    target = _target(inputs, level, rho, parameters)
    ln_spectra = np.log(pool.spectra[candidates]) + ln_scales[candidates, None]
    random = np.random.default_rng([parameters.seed, number])
    choice = _select(
        target,
        level,
        pool.records.iloc[candidates],
        ln_spectra,
        np.searchsorted(candidates, inputs.kept),
        parameters,
        random,
    )

    chosen = candidates[choice.rows]
    records = pool.rows(chosen, np.exp(ln_scales[chosen])).assign(
        suite=number,
        rupture_magnitude=choice.ruptures.magnitude.to_numpy(),
        rupture_distance_km=choice.ruptures.distance_km.to_numpy(),
    )
    target_mean, target_sigma = target.moments()
    return _Suite(
        number=number,
        level=level,
        choice=choice,
        records=records,
        periods_s=pool.periods_s,
        mean=ln_spectra[choice.rows].mean(axis=0),
        sigma=ln_spectra[choice.rows].std(axis=0, ddof=1),
        target_mean=target_mean,
        target_sigma=target_sigma,
        n_candidates=len(candidates),
        tally=tally,
    )


def _faults(suite: _Suite, tolerance: float) -> str:
    """Why a suite is not compatible with its target. Empty if it is."""
    faults = []
    if suite.choice.shortages:
        faults.append(f"Bins with too few records borrowed from their neighbours: {some(suite.choice.shortages, 2)}.")
    misfits = {"mean": np.abs(suite.mean - suite.target_mean), "sigma": np.abs(suite.sigma - suite.target_sigma)}
    for moment, misfit in misfits.items():
        if misfit.max() > tolerance:
            faults.append(
                f"At {suite.periods_s[misfit.argmax()]:g} s the {moment} is off by {misfit.max():.2f}, "
                f"with {count(suite.n_candidates, 'candidate')}."
            )
    return " ".join(faults)


def _spectrum_rows(suite: _Suite, tolerance: float) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "suite": suite.number,
            "period_s": suite.periods_s,
            "target_g": np.exp(suite.target_mean),
            "mean_g": np.exp(suite.mean),
            "lower_g": np.exp(suite.target_mean - tolerance),
            "upper_g": np.exp(suite.target_mean + tolerance),
            "target_sigma_ln": suite.target_sigma,
            "sigma_ln": suite.sigma,
        }
    )


def _suite_row(suite: _Suite, faults: str) -> pd.DataFrame:
    row = {
        "suite": suite.number,
        "label": suite.level.label,
        "return_period_yr": suite.level.return_period_yr,
        "level_g": suite.level.level_g,
        "n_records": len(suite.records),
        "n_candidates": suite.n_candidates,
        "is_compatible": not faults,
        "error": suite.choice.error,
        "note": f"{faults} {suite.tally}." if faults else None,
    }
    return pd.DataFrame([row])


def _target_doubts(inputs: ConditionalInputs, parameters: ConditionalParameters) -> dict[str, str]:
    notable = [level.ruptures[level.ruptures.share > _NOTABLE_SHARE] for level in inputs.levels]
    likeliest = inputs.levels[0].ruptures.nlargest(1, "share")  # in case none is notable
    ruptures = pd.concat([*notable, likeliest])
    doubts = {}
    for number, model in enumerate(inputs.models):
        own = _ruptures_of(ruptures, number)
        if len(own) and (beyond := model.beyond_validity(own.magnitude, own.distance_km)):
            doubts[model.name] = beyond
    if has_rupture_distances(inputs) and any(model.distance == "rjb" for model in inputs.models):
        doubts["distance"] = (
            "the disaggregation has distances to the rupture, which were turned into Joyner-Boore distances for "
            'ruptures about 10 km deep. `model="ita18-rrup"` takes them as they are'
        )
    if parameters.hazard and parameters.weighting == "occurrence" and np.isinf(inputs.truncation):
        doubts["weighting"] = (
            "a loaded disaggregation is of exceedance, and is turned into one of occurrence with `model`"
        )
    if parameters.hazard and abs(inputs.vs30_m_s - inputs.level_vs30_m_s) > _SAME_VS30_M_S:
        doubts["vs30"] = (
            f"the hazard's levels are for Vs30 {inputs.level_vs30_m_s:g} m/s, "
            f"and `vs30` {inputs.vs30_m_s:g} changes only the target's shape"
        )
    return doubts


def compute(inputs: ConditionalInputs, parameters: ConditionalParameters) -> Results:
    yield findings("left_out", inputs.pool.left_out.subject, inputs.pool.left_out.reason)
    given_rho = inputs.correlation.given(inputs.pool.periods_s)
    rho = repaired(given_rho, parameters.correlation)
    yield warnings(_target_doubts(inputs, parameters) | repair_note(given_rho, rho))
    leading_model = inputs.models[np.argmax(inputs.model_weights)]
    yield "suite_conditions", pd.DataFrame({"model": [leading_model.name], "vs30_m_s": inputs.vs30_m_s})

    n_suites = len(inputs.levels)
    failures, chosen = [], []
    for number in track(range(1, n_suites + 1), "Choosing the suites"):
        suite = _choose_suite(inputs, parameters, number, rho)
        faults = _faults(suite, parameters.tolerance)
        shortages = suite.choice.shortages
        chosen.append(suite.records)
        yield "suite_records", suite.records
        yield "suite_spectra", _spectrum_rows(suite, parameters.tolerance)
        yield findings("doubtful", [f"suite {number}" for _ in shortages], shortages)
        yield "suites", _suite_row(suite, faults)
        if faults:
            failures.append(f"NOT compatible: {suite.level.label}. {faults}")

    if len(inputs.curves):
        years = np.array([level.return_period_yr for level in inputs.levels])
        yield "hazard_consistency", consistency_rows(inputs.curves, pd.concat(chosen, ignore_index=True), years)
    matching = f"{n_suites - len(failures)} of {count(n_suites, 'suite')} of {parameters.size} records match."
    return " ".join([matching, *failures[:_FAILURES_IN_SUMMARY]])
