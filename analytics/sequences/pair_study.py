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
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count
from quakehouse.schema.units import Floats


@dataclass(frozen=True, kw_only=True)
class PairInputs(Inputs):
    events: pd.DataFrame
    observed: Observations


def read(reader: Reader, parameters: PairParameters) -> PairInputs:
    study = reader.study(DECLUSTERING, parameters.catalogue)
    if not isinstance(reader.find(CATALOGUE, study.parameters.catalogue), Builtin):
        raise StudyError(
            f'Study "{study.name}" declusters a catalogue, which has no records. Decluster with `catalogue="archive"`.'
        )
    observed = observe(reader.archive(), find_model(reader, parameters.model), parameters, needs_vs30=True)
    return PairInputs(
        events=study.rows("declustered_events", "event_id, sequence_id, role, origin_time"),
        observed=observed,
        uses_synthetic_records=bool(observed.records.is_synthetic.any()),
    )


def _held_out(after: Floats, main: Floats, sigmas: Floats, sequences: np.ndarray, periods_s: Floats) -> pd.DataFrame:
    """Errors of ln Sa in each sequence, predicted with correlations from all the others."""
    is_whole = ~np.isnan(after + main).any(axis=1)
    errors = []
    for name in np.unique(sequences[is_whole]):
        matrix = conditioning.estimate(after[sequences != name], main[sequences != name])
        if np.isnan(matrix).any():
            continue
        rows = is_whole & (sequences == name)
        gain, _ = conditioning.conditioned(matrix, conditioning.NOISE)
        predictions = (0, main[rows] @ gain.T, conditioning.best_rho0(matrix, periods_s) * main[rows])
        errors.append([(after[rows] - predicted) * sigmas[rows] for predicted in predictions])
    if not errors:
        return pd.DataFrame()
    stacked = np.concatenate(errors, axis=1)
    table = pd.DataFrame(
        np.sqrt(np.mean(stacked**2, axis=1)).T, columns=["unconditional_ln", "conditional_ln", "rho0_ln"]
    )
    return table.assign(period_s=periods_s, n_pairs=stacked.shape[1])


def compute(inputs: PairInputs, parameters: PairParameters) -> Results:
    observed, at = inputs.observed, inputs.observed.records
    yield findings("left_out", observed.left_out.subject, observed.left_out.reason)
    records = at.assign(row=at.index).merge(inputs.events.assign(days=days_of(inputs.events)))
    pairs = records[records.role == "aftershock"].merge(
        records[records.role == "mainshock"], on=["sequence_id", "station_id"], suffixes=("", "_main")
    )
    columns = observed.ordinates <= parameters.max_period
    periods = observed.ordinates[columns]
    medians, sigmas = observed.model.predict(periods, at.magnitude, at.distance_km, at.vs30_m_s, at.mechanism)
    epsilons = (np.log(observed.values[:, columns]) - medians) / sigmas
    after, main = epsilons[pairs.row], epsilons[pairs.row_main]
    matrix = conditioning.estimate(after, main)
    if np.isnan(matrix).any():
        raise StudyError(
            f"The archive has {count(len(pairs), 'pair')} of a mainshock and an aftershock at one station, and every period "
            f"needs {LEAST_PAIRS} usable ones. Load more records, or lower `max_period`."
        )
    yield (
        "aftershock_pairs",
        pairs[["sequence_id", "station_id"]].assign(
            mainshock_record_id=pairs.record_id_main,
            aftershock_record_id=pairs.record_id,
            mainshock_magnitude=pairs.magnitude_main,
            aftershock_magnitude=pairs.magnitude,
            time_days=pairs.days - pairs.days_main,
        ),
    )
    axis = pd.DataFrame({"shock": np.repeat(["aftershock", "mainshock"], len(periods)), "period": np.tile(periods, 2)})
    cells = axis.merge(axis, how="cross").set_axis(["shock_1", "period_1_s", "shock_2", "period_2_s"], axis=1)
    is_given = (~np.isnan(np.hstack([after, main]))).astype(float)
    yield "pair_correlations", cells.assign(rho=matrix.ravel(), n_pairs=(is_given.T @ is_given).ravel())
    rho0 = conditioning.best_rho0(matrix, periods)
    errors = _held_out(after, main, sigmas[pairs.row], pairs.sequence_id.to_numpy(), periods)
    yield "pair_errors", errors.assign(rho0=rho0)
    test = "There are too few sequences to test that on one left out."
    if len(errors):
        test = f"On sequences left out, conditioning takes the error from {errors.unconditional_ln.mean():.2f} to {errors.conditional_ln.mean():.2f}."
    return (
        f"{count(len(pairs), 'pair')} in {count(pairs.sequence_id.nunique(), 'sequence')}; rho0 is {rho0:.2f}. {test}"
    )
