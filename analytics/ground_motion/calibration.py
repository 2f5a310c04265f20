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
from quakehouse.schema.units import G_CM_S2, Floats

_LOOSE_STD_ERROR = 0.3  # a factor of two for each unit of the predictor


@dataclass(frozen=True, kw_only=True)
class CalibrationInputs(Inputs):
    observed: Observations


def read(reader: Reader, parameters: CalibrationParameters) -> CalibrationInputs:
    observed = observe(
        reader.archive(), ita18.published(parameters.distance, parameters.domain), parameters, needs_vs30=True
    )
    if observed.records.empty:
        reasons = "; ".join(f"{n:,} because {why}" for why, n in observed.left_out.reason.value_counts().items())
        raise StudyError(f"No record can be used for the calibration ({reasons or 'there are none'}). Load a flatfile.")
    return CalibrationInputs(observed=observed, uses_synthetic_records=bool(observed.records.is_synthetic.any()))


def _fit(design: CrossedDesign, y: Floats, at: Scenarios, published: pd.Series) -> pd.DataFrame:
    """One ordinate's terms. A predictor that does not vary keeps its published coefficient."""
    predictors = ita18.predictors(at, published.mh, published.mref, published.h)
    x = pd.DataFrame({name: np.broadcast_to(values.ravel(), y.shape) for name, values in predictors.items()})
    held = [name for name in x.columns[1:] if x[name][~np.isnan(y)].nunique() < 2]
    styles = [name for name in ("f1_strike_slip", "f2_reverse") if name not in held]
    if len(styles) == 2 and (x[styles].sum(axis=1)[~np.isnan(y)] == 1).all():  # no normal fault to measure them from
        held.append(styles[0])
    free = x.drop(columns=held)
    fit = design.fit(y - x[held].to_numpy() @ published[held].to_numpy(dtype=float), free.to_numpy())
    others = {"tau": fit.first.sd, "phi_s2s": fit.second.sd, "phi_0": fit.residual_sd}
    others |= published[[*held, "mh", "mref", "h"]].to_dict()
    tested = {
        "estimate": fit.beta,
        "std_error": fit.beta_std_errors,
        "p_value": 2 * ndtr(-np.abs(fit.beta / fit.beta_std_errors)),
    }
    terms = pd.concat([pd.DataFrame(tested, index=free.columns), pd.DataFrame({"estimate": others})])
    return terms.rename_axis("term").reset_index().assign(n_records=len(fit.residuals))


def compute(inputs: CalibrationInputs, parameters: CalibrationParameters) -> Results:
    observed, records = inputs.observed, inputs.observed.records
    yield findings("left_out", observed.left_out.subject, observed.left_out.reason)
    fixed = {name: value for name in ("mh", "mref", "h") if (value := getattr(parameters, name)) is not None}
    table = observed.model.table.assign(**fixed)
    at = Scenarios.of(records.magnitude, records.distance_km, records.vs30_m_s, records.mechanism)
    design = CrossedDesign(pd.factorize(records.event_id)[0], pd.factorize(records.station_id)[0])
    log10_y = np.log10(observed.values * (G_CM_S2 if parameters.domain == "sa" else 1))
    fits, failures = [], {}
    for column, ordinate in enumerate(observed.ordinates):
        try:
            fits.append(_fit(design, log10_y[:, column], at, table.iloc[column]).assign(ordinate=ordinate))
        except NotEstimable as error:
            failures[f"ordinate {ordinate:g}"] = str(error)
    if not fits:
        raise StudyError(
            f"{count(len(records), 'record')} cannot be fitted: {next(iter(failures.values()))}. Load more."
        )
    terms = pd.concat(fits)
    yield "calibration_terms", terms.assign(domain=parameters.domain)
    yield findings("left_out", failures, failures.values())
    if len(loose := terms[(terms.std_error > _LOOSE_STD_ERROR) & (terms.term != "a")].term.unique()):
        yield warnings(
            {
                "coefficients": f"the data barely constrain {some(loose)} (standard error over {_LOOSE_STD_ERROR:g}). Do not predict beyond their range"
            }
        )
    ranges = {
        "min_magnitude": records.magnitude.min(),
        "max_magnitude": records.magnitude.max(),
        "max_distance_km": records.distance_km.max(),
    }
    yield "calibration_ranges", pd.DataFrame([ranges]).assign(distance=parameters.distance)
    held = terms[
        terms.std_error.isna() & ~terms.term.isin(["tau", "phi_s2s", "phi_0", "mh", "mref", "h"])
    ].term.unique()
    note = f" The data do not determine {some(held)} everywhere; ITA18's values stand in." if len(held) else ""
    return f"{count(len(fits), 'ordinate')} fitted to {count(len(records), 'record')}. Its name now serves as a `model`.{note}"
