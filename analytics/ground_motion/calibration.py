"""The calibration study: fits the ITA18 form to the archive as a mixed model, with Mh, Mref and h fixed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from quakehouse.analytics.ground_motion.kinds import CalibrationParameters
from quakehouse.analytics.ground_motion.model import Scenarios
from quakehouse.analytics.ground_motion.models import ita18
from quakehouse.analytics.ground_motion.observations import Observations, observe
from quakehouse.analytics.ground_motion.reml import CrossedDesign, NotEstimable
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.results import Inputs, Results, findings, warnings
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count, some
from quakehouse.schema.progress import track
from quakehouse.schema.units import G_CM_S2, Floats

_LOOSE_STD_ERROR = 0.3  # a factor of two for each unit of the predictor
_INTERCEPT = "a"
_STYLES = ["f1_strike_slip", "f2_reverse"]
_FIXED = ["mh", "mref", "h"]  # the form is not linear in these
_SIGMAS = ["tau", "phi_s2s", "phi_0"]


@dataclass(frozen=True, kw_only=True)
class CalibrationInputs(Inputs):
    observed: Observations


def read(reader: Reader, parameters: CalibrationParameters) -> CalibrationInputs:
    published = ita18.published(parameters.distance, parameters.domain)
    observed = observe(reader.archive(), published, parameters, needs_vs30=True)
    if observed.records.empty:
        tally = observed.left_out.reason.value_counts()
        reasons = "; ".join(f"{n:,} because {reason}" for reason, n in tally.items())
        raise StudyError(f"No record can be used for the calibration ({reasons or 'there are none'}). Load a flatfile.")
    return CalibrationInputs(observed=observed, uses_synthetic_records=bool(observed.records.is_synthetic.any()))


def _undetermined(predictors: pd.DataFrame) -> list[str]:
    """The coefficients that these rows of predictors cannot tell from the intercept."""
    constant = [name for name in predictors if name != _INTERCEPT and predictors[name].nunique() < 2]
    has_both_styles = not set(_STYLES) & set(constant)
    lacks_normal_faults = (predictors[_STYLES].sum(axis=1) == 1).all()
    if has_both_styles and lacks_normal_faults:  # from which both are measured
        return [*constant, _STYLES[0]]
    return constant


def _fit_ordinate(design: CrossedDesign, log10_motions: Floats, at: Scenarios, published: pd.Series) -> pd.DataFrame:
    """One ordinate's terms, a row for each. One that the records do not determine keeps its published value."""
    columns = ita18.predictors(at, published.mh, published.mref, published.h)
    predictors = pd.DataFrame(
        {name: np.broadcast_to(values.ravel(), log10_motions.shape) for name, values in columns.items()}
    )
    held = _undetermined(predictors[~np.isnan(log10_motions)])
    held_part = predictors[held].to_numpy() @ published[held].to_numpy(dtype=float)
    free = predictors.drop(columns=held)
    fit = design.fit(log10_motions - held_part, free.to_numpy())
    p_values = 2 * ndtr(-np.abs(fit.beta / fit.beta_std_errors))
    fitted = pd.DataFrame({"estimate": fit.beta, "std_error": fit.beta_std_errors, "p_value": p_values}, free.columns)
    sigmas = {"tau": fit.first.sd, "phi_s2s": fit.second.sd, "phi_0": fit.residual_sd}
    without_errors = pd.DataFrame({"estimate": sigmas | published[held + _FIXED].to_dict()})
    terms = pd.concat([fitted, without_errors]).rename_axis("term").reset_index()
    return terms.assign(n_records=len(fit.residuals))


def _fit_all(observed: Observations, parameters: CalibrationParameters) -> tuple[pd.DataFrame, dict[str, str]]:
    """The terms of every ordinate that can be fitted, and why each of the others cannot."""
    records = observed.records
    chosen = {name: getattr(parameters, name) for name in _FIXED}
    published = observed.model.table.assign(**{name: value for name, value in chosen.items() if value is not None})
    at = Scenarios.of(records.magnitude, records.distance_km, records.vs30_m_s, records.mechanism)
    design = CrossedDesign(pd.factorize(records.event_id)[0], pd.factorize(records.station_id)[0])
    to_model_unit = G_CM_S2 if parameters.domain == "sa" else 1
    log10_motions = np.log10(observed.values * to_model_unit)
    fits, failures = [], {}
    for column, ordinate in enumerate(track(observed.ordinates, "Calibrating")):
        try:
            terms = _fit_ordinate(design, log10_motions[:, column], at, published.iloc[column])
        except NotEstimable as error:
            failures[f"ordinate {ordinate:g}"] = str(error)
        else:
            fits.append(terms.assign(ordinate=ordinate))
    if not fits:
        first_failure = next(iter(failures.values()))
        raise StudyError(f"{count(len(records), 'record')} cannot be fitted: {first_failure}. Load more.")
    return pd.concat(fits), failures


def _doubts(terms: pd.DataFrame) -> dict[str, str]:
    is_loose = (terms.std_error > _LOOSE_STD_ERROR) & (terms.term != _INTERCEPT)
    if not is_loose.any():
        return {}
    return {
        "coefficients": f"the data barely constrain {some(terms.term[is_loose].unique())} "
        f"(standard error over {_LOOSE_STD_ERROR:g}). Do not predict beyond their range"
    }


def _summary(terms: pd.DataFrame, n_records: int) -> str:
    summary = (
        f"{count(terms.ordinate.nunique(), 'ordinate')} fitted to {count(n_records, 'record')}. "
        "Its name now serves as a `model`."
    )
    is_held = terms.std_error.isna() & ~terms.term.isin(_SIGMAS + _FIXED)
    if is_held.any():
        held = some(terms.term[is_held].unique())
        summary += f" The data do not determine {held} everywhere; ITA18's values stand in."
    return summary


def compute(inputs: CalibrationInputs, parameters: CalibrationParameters) -> Results:
    records, left_out = inputs.observed.records, inputs.observed.left_out
    yield findings("left_out", left_out.subject, left_out.reason)
    terms, failures = _fit_all(inputs.observed, parameters)
    yield "calibration_terms", terms.assign(domain=parameters.domain)
    yield findings("left_out", failures, failures.values())
    yield warnings(_doubts(terms))
    ranges = {
        "min_magnitude": records.magnitude.min(),
        "max_magnitude": records.magnitude.max(),
        "max_distance_km": records.distance_km.max(),
        "distance": parameters.distance,
    }
    yield "calibration_ranges", pd.DataFrame([ranges])
    return _summary(terms, len(records))
