"""Chooses a site's suite, and gives its verdict."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.selection import grounds
from quakehouse.analytics.selection.site_inputs import Match, SiteInputs
from quakehouse.analytics.selection.site_kinds import SiteSuiteParameters
from quakehouse.analytics.selection.site_search import Problem
from quakehouse.analytics.selection.verdicts import fault_of, mix_doubts, require_enough
from quakehouse.analytics.studies.results import Results, findings, warnings
from quakehouse.schema.messages import count
from quakehouse.schema.units import Floats, Ints

# A record costs its misfit in shape, in ln units, and these for each ln unit of its scale factor, of its Vs30 outside
# the site's class and of its distance, and for each unit of magnitude, from the site's. The weights are ours.
_SCALE_COST, _GROUND_COST, _DISTANCE_COST, _MAGNITUDE_COST = 0.25, 0.4, 0.15, 0.25
_OTHER_CLASS_COST = 0.1
_UNUSUAL_MAGNITUDE_COST = 0.5
_NEAR_KM = 10.0  # which is added to distances, so that short ones count as alike
_FEWEST_FOR_MEAN_RESPONSE = 7
_NO_SINGLE_COMPONENT = ("rotd50", "geometric_mean")


@dataclass(frozen=True, kw_only=True)
class _Scaled:
    """Each candidate for one target, in the component that suits it best."""

    components: np.ndarray
    scales: Floats
    ratios: Floats  # candidates x periods: the scaled spectrum over the target
    misfits: Floats
    costs: Floats


def _scaled(match: Match, parameters: SiteSuiteParameters) -> _Scaled:
    """Records are scaled a little above the target, since its band is wider there."""
    aim = ((1 - parameters.below) * (1 + min(parameters.above, 0.5))) ** 0.25
    ratios = np.array(list(match.options.values())) / match.target_g  # components x candidates x periods
    with np.errstate(divide="ignore", invalid="ignore"):
        ln_ratios = np.log(ratios[..., match.is_in_range & ~match.is_fine])
        scales = (aim * np.exp(-ln_ratios.mean(axis=-1))).clip(1 / parameters.max_scale, parameters.max_scale)
        misfits = np.sqrt(np.mean((ln_ratios + np.log(scales)[..., None]) ** 2, axis=-1))
    costs = np.where((ratios > 0).all(axis=-1), misfits + _SCALE_COST * np.abs(np.log(scales)), np.inf)
    best = costs.argmin(axis=0), np.arange(costs.shape[1])
    return _Scaled(
        components=np.array(list(match.options))[best[0]],
        scales=scales[best],
        ratios=ratios[best] * scales[best][:, None],
        misfits=misfits[best],
        costs=costs[best],
    )


def _bounds(match: Match, parameters: SiteSuiteParameters) -> tuple[Floats, Floats]:
    """Of the mean over the target. A period outside the range is the PGA that Eurocode 8 demands."""
    return np.where(match.is_in_range, 1 - parameters.below, 1), np.where(
        match.is_in_range, 1 + parameters.above, np.inf
    )


def _costs_of_origin(inputs: SiteInputs) -> Floats:
    records = inputs.pool.records
    costs = np.zeros(len(records))
    if inputs.soil:
        gaps = grounds.gaps_ln(records.vs30_m_s, inputs.soil)
        costs += _GROUND_COST * gaps + _OTHER_CLASS_COST * (gaps > 0)
    if inputs.scenario:
        magnitude, distance_km = inputs.scenario
        in_distance = np.log((records.distance_km.astype(float) + _NEAR_KM) / (distance_km + _NEAR_KM))
        costs += _MAGNITUDE_COST * (records.magnitude.astype(float) - magnitude).abs().fillna(1).to_numpy()
        costs += _DISTANCE_COST * in_distance.abs().fillna(1).to_numpy()
    else:
        magnitudes = records.magnitude.to_numpy(dtype=float)
        costs += _UNUSUAL_MAGNITUDE_COST * np.nan_to_num(np.abs(magnitudes - magnitudes.clip(*inputs.usual_magnitudes)))
    return costs


def _choose(inputs: SiteInputs, parameters: SiteSuiteParameters, scaled: list[_Scaled], events: Ints) -> Ints:
    lowest, highest = map(np.concatenate, zip(*(_bounds(match, parameters) for match in inputs.matches), strict=True))
    problem = Problem(
        ratios=np.hstack([one.ratios for one in scaled]),
        lowest=lowest,
        highest=highest,
        costs=np.mean([one.costs for one in scaled], axis=0) + _costs_of_origin(inputs),
        events=events,
        per_event=parameters.per_event or parameters.size,
        size=parameters.size,
        kept=inputs.kept,
    )
    return problem.solve()


def _remedy(inputs: SiteInputs, parameters: SiteSuiteParameters, scales: Floats) -> str:
    """The limit whose loosening is likeliest to help."""
    if 2 * np.isclose(np.abs(np.log(scales)), np.log(parameters.max_scale)).sum() >= len(scales):
        return f"Most records are at `max_scale` {parameters.max_scale:g}: raise it, or load stronger ones."
    reasons = inputs.pool.left_out.reason
    by_limit = reasons[reasons.str.contains("`") & ~reasons.str.contains("`allow")].value_counts()
    if len(by_limit) and by_limit.iloc[0] > len(inputs.pool.records):
        return f"Loosen the limit that removed {by_limit.iloc[0]:,} records because {by_limit.index[0]}."
    if inputs.kept or parameters.per_event:
        return "Name fewer records in `keep`." if inputs.kept else "Raise `per_event`."
    return "Narrow `period_range`, raise `max_scale` or `size`, or load more records."


def _doubts(inputs: SiteInputs, records: pd.DataFrame, size: int) -> dict[str, str]:
    """`records` are the rows of the horizontals' suite."""
    doubts = inputs.doubts | mix_doubts(records)
    if inputs.soil and (other := grounds.other_ground(records.vs30_m_s, inputs.soil)):
        doubts["ground"] = f"the target is for soil {inputs.soil.upper()}, but {other}. `site_class` keeps to one class"
    if n_derived := records.component.isin(_NO_SINGLE_COMPONENT).sum():
        doubts["component"] = (
            f"{n_derived} of the {size} records are matched in RotD50 or the geometric mean, which is no single "
            "accelerogram's spectrum. Load their components or waveforms to match one"
        )
    if size < _FEWEST_FOR_MEAN_RESPONSE:
        doubts["size"] = (
            f"with fewer than {_FEWEST_FOR_MEAN_RESPONSE} records, the codes take the worst response and not the mean"
        )
    return doubts


def compute(inputs: SiteInputs, parameters: SiteSuiteParameters) -> Results:
    pool = inputs.pool
    events, _ = pd.factorize(pool.records.event_id)
    require_enough("The suite", events, parameters.size, parameters.per_event, pool.tally())
    yield findings("left_out", pool.left_out.subject, pool.left_out.reason)
    yield (
        "suite_basis",
        pd.DataFrame(inputs.basis.items(), columns=["subject", "statement"]).assign(
            position=range(1, len(inputs.basis) + 1)
        ),
    )
    scaled = [_scaled(match, parameters) for match in inputs.matches]
    chosen = _choose(inputs, parameters, scaled, events)

    sentences = []
    for suite, (match, own) in enumerate(zip(inputs.matches, scaled, strict=True), 1):
        is_known = ~match.is_fine | inputs.has_details[chosen].any()
        periods_s, target_g, ratios = (
            match.periods_s[is_known],
            match.target_g[is_known],
            own.ratios[chosen][:, is_known],
        )
        lowest, highest = (bound[is_known] for bound in _bounds(match, parameters))
        records = pool.rows(chosen, own.scales[chosen]).assign(
            suite=suite,
            component=own.components[chosen],
            periods_s=[periods_s] * len(chosen),
            scaled_g=list(ratios * target_g),
        )
        means = ratios.mean(axis=0)
        spectra = {
            "period_s": periods_s,
            "target_g": target_g,
            "mean_g": means * target_g,
            "sigma_ln": pd.DataFrame(np.log(ratios)).std(),  # pandas gives NaN for one record, quietly
            "lower_g": lowest * target_g,
            "upper_g": np.where(np.isfinite(highest), highest * target_g, np.nan),
        }
        in_range_s = match.periods_s[match.is_in_range]
        checked = f"checked at {count(len(periods_s), 'period')}, from {in_range_s[0]:g} to {in_range_s[-1]:g} s"
        checked += " and PGA" * (not match.is_in_range.all())
        fault = fault_of(means, lowest, highest, periods_s)
        subject = f"The {match.label} mean of {count(parameters.size, 'record')}"
        verdict = f"{subject} complies, {checked}."
        if fault:
            verdict = f"NOT compliant, {checked}: {subject.lower()}. {fault} {_remedy(inputs, parameters, own.scales[chosen])}"
        factors = f"Scale factors are {own.scales[chosen].min():.2f} to {own.scales[chosen].max():.2f}."
        sentences += [verdict, factors]
        row = {
            "suite": suite,
            "label": match.label,
            "return_period_yr": inputs.return_period_yr,
            "n_records": len(chosen),
            "n_candidates": len(pool.records),
            "is_compatible": not fault,
            "error": np.abs(means - 1)[match.is_in_range[is_known]].max(),
            "note": f"{verdict} {pool.tally()}." if fault else verdict,
        }
        yield "suites", pd.DataFrame([row])
        yield "suite_records", records
        yield "suite_spectra", pd.DataFrame(spectra).assign(suite=suite)
        yield (
            "suite_candidates",
            pool.candidate_rows(np.arange(len(events)), own.scales, own.misfits).assign(suite=suite),
        )
        if suite == 1:
            yield warnings(_doubts(inputs, records, parameters.size))
    return " ".join(sentences)
