"""What the sequences study reads: the mainshock records, their model, the correlations, and the pool."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion import correlation
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.records.pool import Pool, read_pool
from quakehouse.analytics.selection.conditional_inputs import conditioning_measure, hazard_truncation, target_models
from quakehouse.analytics.selection.kinds import PoolParameters
from quakehouse.analytics.sequences import conditioning
from quakehouse.analytics.sequences.kinds import MAINSHOCKS, OMORI_FIT, PAIR_CORRELATION, SequenceParameters
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import LoadedSet, Study
from quakehouse.analytics.studies.results import Inputs
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import some
from quakehouse.schema.units import Floats

_MAINSHOCK_COLUMNS = (
    "suite, position, record_id, scale_factor, rupture_magnitude, rupture_distance_km, periods_s, scaled_g"
)
_MATRIX_DECIMALS = 12  # so that another machine's rounding does not make the study stale


@dataclass(frozen=True, kw_only=True)
class SequenceInputs(Inputs):
    mainshocks: pd.DataFrame  # a row for each record of the mainshock suites
    im_weights: Floats  # the conditioning measure, as ln IM = im_weights . ln Sa at the pool's periods
    model: Model
    vs30_m_s: float
    mechanism: str | None
    omori: dict[str, float]  # the parameters that an omori study replaces
    matrix: Floats  # the joint correlations of aftershock and mainshock, as given
    noise: float  # see conditioning.NOISE
    pool: Pool
    inherited: dict[str, Any]  # limits of the pool that the mainshock study gives
    truncation: float  # of the hazard's scatter, in sigmas
    doubts: dict[str, str]  # about the studies that this one builds on


def _estimated_matrix(pairs: Study, periods_s: Floats) -> Floats:
    """The joint matrix of a pairs study, interpolated to these periods."""
    cells = pairs.rows("pair_correlations", "shock_1, period_1_s, shock_2, period_2_s, rho")
    own_periods_s = np.unique(cells.period_1_s)
    correlation.require_within(own_periods_s, periods_s, pairs.name)
    matrix = cells.rho.to_numpy().reshape(2 * len(own_periods_s), -1)
    weights_for_both_shocks = np.kron(np.eye(2), correlation.interpolation(own_periods_s, periods_s))
    return correlation.unit_diagonal(weights_for_both_shocks @ matrix @ weights_for_both_shocks.T)


def _loaded_matrix(loaded: LoadedSet, name: str, periods_s: Floats) -> Floats:
    """The joint matrix with a loaded table between the shocks. The table's period_1_s is the mainshock's."""
    table = correlation.square_table(loaded, is_symmetric=False)
    own_periods_s = table.index.to_numpy()
    correlation.require_within(own_periods_s, periods_s, name)
    weights = correlation.interpolation(own_periods_s, periods_s)
    return conditioning.joint(weights @ table.to_numpy().T @ weights.T, periods_s)


def _joint_matrix(reader: Reader, parameters: SequenceParameters, periods_s: Floats) -> tuple[Floats, float]:
    """The correlations of aftershock and mainshock, and the noise to condition with."""
    if not parameters.pairs:
        return conditioning.joint(parameters.rho0 * correlation.baker_jayaram(periods_s), periods_s), 0.0
    pairs = reader.stored(PAIR_CORRELATION, parameters.pairs)
    if isinstance(pairs, Study):
        return _estimated_matrix(pairs, periods_s), conditioning.NOISE
    return _loaded_matrix(pairs, parameters.pairs, periods_s), 0.0


def _leading_model(reader: Reader, suites: Study) -> Model:
    """The model with the most weight in the mainshocks' target."""
    models, weights = target_models(reader, suites.parameters)
    leading = suites.rows("suite_conditions", "model").model[0]
    model = next((model for model in models if model.name == leading), models[np.argmax(weights)])
    if model.distance not in ("rjb", "repi") or model.uses_depth:
        raise StudyError(
            f"{model.name} does not use Joyner-Boore distance, and aftershocks have no depth. "
            f'Select "{suites.name}" with another `model`.',
            parameter="mainshocks",
        )
    return model


def _mainshock_doubts(suites: Study) -> dict[str, str]:
    verdicts = suites.rows("suites", "suite, label, is_compatible")
    failing = verdicts.label[~verdicts.is_compatible]
    if failing.empty:
        return {}
    return {"mainshocks": f"the mainshocks for {some(failing)} are NOT compatible with their target"}


def _inherited(parameters: SequenceParameters, suites: Study) -> dict[str, Any]:
    return {
        name: getattr(suites.parameters, name)
        for name, declared in PoolParameters.options().items()
        if parameters.inherit_limits
        and getattr(parameters, name) == declared.default != getattr(suites.parameters, name)
    }


def read(reader: Reader, parameters: SequenceParameters) -> SequenceInputs:
    suites = reader.study(MAINSHOCKS, parameters.mainshocks)
    mainshocks = suites.rows("suite_records", _MAINSHOCK_COLUMNS, order="suite, position")
    periods = np.asarray(mainshocks.pop("periods_s")[0])  # all records have the same
    model = _leading_model(reader, suites)
    doubts = _mainshock_doubts(suites)
    if len({other.region for other in target_models(reader, suites.parameters)[0]} - {None}) > 1:
        doubts["model"] = f"the hazard has models for several kinds of region, but all aftershocks take {model.name}"

    fitted = {}
    if parameters.omori:
        fit = reader.study(OMORI_FIT, parameters.omori).rows("omori_fits", "a, b, p, c_days, p_std_error").iloc[0]
        fitted = {"omori_a": fit.a, "omori_b": fit.b, "omori_p": fit.p, "omori_c": fit.c_days}
        if pd.isna(fit.p_std_error):
            doubts["omori"] = f'the fit "{parameters.omori}" does not determine c or p'

    matrix, noise = _joint_matrix(reader, parameters, periods)
    inherited = _inherited(parameters, suites)
    if inherited:
        doubts["limits"] = (
            f"the aftershocks' records take {some((f'`{name}`' for name in inherited), 12)} from the mainshocks"
        )
    pool = read_pool(reader.archive(), replace(parameters, **inherited), model.component, periods)
    return SequenceInputs(
        mainshocks=mainshocks,
        im_weights=conditioning_measure(reader, suites.parameters).weights_at(periods),
        model=model,
        vs30_m_s=float(suites.rows("suite_conditions", "vs30_m_s").vs30_m_s[0]),
        mechanism=suites.parameters.rupture_mechanism,
        omori=fitted,
        matrix=matrix.round(_MATRIX_DECIMALS),
        noise=noise,
        pool=pool,
        inherited=inherited,
        truncation=hazard_truncation(reader, suites.parameters),
        doubts=doubts,
        uses_synthetic_records=pool.is_synthetic,
    )
