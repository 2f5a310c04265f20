"""The pairs study: how the motions of a mainshock and its aftershock at one station go together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.catalogue.events import days_of
from quakehouse.analytics.catalogue.kinds import CATALOGUE, DECLUSTERING
from quakehouse.analytics.ground_motion.correlation import LEAST_PAIRS
from quakehouse.analytics.ground_motion.lookup import find_model
from quakehouse.analytics.ground_motion.observations import Observations, observe
from quakehouse.analytics.sequences import conditioning
from quakehouse.analytics.sequences.kinds import PairParameters
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import Builtin
from quakehouse.analytics.studies.results import Inputs, Results, findings
from quakehouse.schema.errors import ParameterError, StudyError
from quakehouse.schema.messages import count
from quakehouse.schema.units import Floats


@dataclass(frozen=True, kw_only=True)
class PairInputs(Inputs):
    events: pd.DataFrame  # event_id, sequence_id, role, origin_time
    observed: Observations


@dataclass(frozen=True, kw_only=True)
class _Epsilons:
    """The residuals of each pair over the model's sigma, as pairs x periods. NaN where a record has no value."""

    periods_s: Floats
    aftershocks: Floats
    mainshocks: Floats
    aftershock_sigmas: Floats  # of ln Sa


def read(reader: Reader, parameters: PairParameters) -> PairInputs:
    study = reader.study(DECLUSTERING, parameters.catalogue)
    is_of_archive = isinstance(reader.find(CATALOGUE, study.parameters.catalogue), Builtin)
    if not is_of_archive:
        raise ParameterError(
            f'Study "{study.name}" declusters a catalogue, which has no records. Decluster with `catalogue="archive"`.'
        )
    observed = observe(reader.archive(), find_model(reader, parameters.model), parameters, needs_vs30=True)
    return PairInputs(
        events=study.rows("declustered_events", "event_id, sequence_id, role, origin_time"),
        observed=observed,
        uses_synthetic_records=bool(observed.records.is_synthetic.any()),
    )


def _pairs(records: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """Each aftershock's record beside its mainshock's at the same station, whose columns end in _main."""
    with_roles = records.assign(row=records.index).merge(events.assign(days=days_of(events)))
    aftershocks = with_roles[with_roles.role == "aftershock"]
    mainshocks = with_roles[with_roles.role == "mainshock"]
    return aftershocks.merge(mainshocks, on=["sequence_id", "station_id"], suffixes=("", "_main"))


def _epsilons(observed: Observations, pairs: pd.DataFrame, max_period_s: float) -> _Epsilons:
    records = observed.records
    is_used = observed.ordinates <= max_period_s
    periods_s = observed.ordinates[is_used]
    ln_medians, sigmas = observed.predicted(periods_s, records.vs30_m_s)
    of_records = (np.log(observed.values[:, is_used]) - ln_medians) / sigmas
    return _Epsilons(
        periods_s=periods_s,
        aftershocks=of_records[pairs.row],
        mainshocks=of_records[pairs.row_main],
        aftershock_sigmas=sigmas[pairs.row],
    )


def _pair_rows(pairs: pd.DataFrame) -> pd.DataFrame:
    return pairs[["sequence_id", "station_id"]].assign(
        mainshock_record_id=pairs.record_id_main,
        aftershock_record_id=pairs.record_id,
        mainshock_magnitude=pairs.magnitude_main,
        aftershock_magnitude=pairs.magnitude,
        time_days=pairs.days - pairs.days_main,
    )


def _spectrum_rows(observed: Observations, pairs: pd.DataFrame, epsilons: _Epsilons, matrix: Floats) -> pd.DataFrame:
    n_periods = len(epsilons.periods_s)
    aftershocks_g, sigmas = observed.values[pairs.row, :n_periods], epsilons.aftershock_sigmas
    medians_g = aftershocks_g / np.exp(epsilons.aftershocks * sigmas)
    gain, _ = conditioning.conditioned(matrix, conditioning.NOISE)
    spectra_g = {
        "mainshock_g": observed.values[pairs.row_main, :n_periods],
        "aftershock_g": aftershocks_g,
        "unconditional_g": medians_g,
        "conditional_g": medians_g * np.exp(sigmas * (epsilons.mainshocks @ gain.T)),
    }
    keys = {
        "aftershock_record_id": np.repeat(pairs.record_id.to_numpy(), n_periods),
        "period_s": np.tile(epsilons.periods_s, len(pairs)),
    }
    return pd.DataFrame(keys | {name: values.ravel() for name, values in spectra_g.items()})


def _correlation_rows(matrix: Floats, epsilons: _Epsilons) -> pd.DataFrame:
    """A row for each cell of the joint matrix, with the number of pairs behind it."""
    periods_s = epsilons.periods_s
    axis = pd.DataFrame(
        {"shock": np.repeat(["aftershock", "mainshock"], len(periods_s)), "period_s": np.tile(periods_s, 2)}
    )
    cells = axis.merge(axis, how="cross").set_axis(["shock_1", "period_1_s", "shock_2", "period_2_s"], axis=1)
    has_value = (~np.isnan(np.hstack([epsilons.aftershocks, epsilons.mainshocks]))).astype(float)
    return cells.assign(rho=matrix.ravel(), n_pairs=(has_value.T @ has_value).ravel())


def _held_out_errors(epsilons: _Epsilons, sequence_ids: np.ndarray) -> pd.DataFrame:
    """By period, the root mean square error of the aftershocks' ln Sa under three predictions.

    Each sequence is predicted with the correlations of all the others. Empty if those are never enough.
    """
    after, main = epsilons.aftershocks, epsilons.mainshocks
    is_whole = ~np.isnan(after + main).any(axis=1)
    errors: dict[str, list[Floats]] = {}
    n_pairs = 0
    for held_out in np.unique(sequence_ids[is_whole]):
        is_other = sequence_ids != held_out
        matrix = conditioning.estimate(after[is_other], main[is_other])
        if np.isnan(matrix).any():
            continue
        own = is_whole & ~is_other
        gain, _ = conditioning.conditioned(matrix, conditioning.NOISE)
        predictions = {
            "unconditional_ln": np.zeros_like(main[own]),
            "conditional_ln": main[own] @ gain.T,
            "rho0_ln": conditioning.best_rho0(matrix, epsilons.periods_s) * main[own],
        }
        for column, predicted in predictions.items():
            errors.setdefault(column, []).append((after[own] - predicted) * epsilons.aftershock_sigmas[own])
        n_pairs += int(own.sum())
    if not n_pairs:
        return pd.DataFrame()
    root_mean_squares = {column: np.sqrt(np.mean(np.vstack(parts) ** 2, axis=0)) for column, parts in errors.items()}
    return pd.DataFrame(root_mean_squares).assign(period_s=epsilons.periods_s, n_pairs=n_pairs)


def _summary(pairs: pd.DataFrame, rho0: float, errors: pd.DataFrame) -> str:
    n_sequences = pairs.sequence_id.nunique()
    found = f"{count(len(pairs), 'pair')} in {count(n_sequences, 'sequence')}; rho0 is {rho0:.2f}."
    if errors.empty:
        return f"{found} There are too few sequences to test that on one left out."
    return (
        f"{found} On sequences left out, conditioning takes the error "
        f"from {errors.unconditional_ln.mean():.2f} to {errors.conditional_ln.mean():.2f}."
    )


def compute(inputs: PairInputs, parameters: PairParameters) -> Results:
    observed = inputs.observed
    yield findings("left_out", observed.left_out.subject, observed.left_out.reason)
    pairs = _pairs(observed.records, inputs.events)
    epsilons = _epsilons(observed, pairs, parameters.max_period)
    matrix = conditioning.estimate(epsilons.aftershocks, epsilons.mainshocks)
    if np.isnan(matrix).any():
        raise StudyError(
            f"The archive has {count(len(pairs), 'pair')} of a mainshock and an aftershock at one station, "
            f"and every period needs {LEAST_PAIRS} usable ones. Load more records, or lower `max_period`."
        )
    yield "aftershock_pairs", _pair_rows(pairs)
    yield "pair_spectra", _spectrum_rows(observed, pairs, epsilons, matrix)
    yield "pair_correlations", _correlation_rows(matrix, epsilons)

    rho0 = conditioning.best_rho0(matrix, epsilons.periods_s)
    errors = _held_out_errors(epsilons, pairs.sequence_id.to_numpy())
    yield "pair_errors", errors.assign(rho0=rho0)
    return _summary(pairs, rho0, errors)
