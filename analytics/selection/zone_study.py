"""The study that gives each zone a suite (Mascandola et al. 2020, section 4)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.records.pool import Pool, in_bins
from quakehouse.analytics.selection.integer_programme import best_suite, complies
from quakehouse.analytics.selection.kinds import ZoneSuiteParameters
from quakehouse.analytics.selection.zone_inputs import ZoneSuiteInputs, read
from quakehouse.analytics.studies.results import Results, findings, warnings
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count, some
from quakehouse.schema.progress import track
from quakehouse.schema.units import Floats, Ints

__all__ = ["compute", "read"]

_OTHER_GROUND_FACTOR = 2.0  # between the Vs30 of the hazard and that of the records


@dataclass(frozen=True, kw_only=True)
class _Candidates:
    """The records of the pool that one zone may take."""

    rows: Ints  # in the pool
    has_scenarios: bool  # whether the zone's hazard is disaggregated
    tally: str  # what removed the other records


@dataclass(frozen=True, kw_only=True)
class _Suite:
    zone: int
    target_g: Floats
    candidates: _Candidates
    records: pd.DataFrame  # rows of store.suite_records
    ratios: Floats  # records x periods: the scaled spectra over the target
    fault: str | None  # why it does not comply


def _ground_doubts(inputs: ZoneSuiteInputs) -> dict[str, str]:
    if not inputs.vs30_m_s:
        return {}
    typical = inputs.pool.records.vs30_m_s.astype(float).median()
    ratio = typical / inputs.vs30_m_s
    if ratio > _OTHER_GROUND_FACTOR or ratio < 1 / _OTHER_GROUND_FACTOR:
        return {
            "ground": f"the hazard is for Vs30 {inputs.vs30_m_s:.0f} m/s, "
            f"but the records are from about {typical:.0f}. Give `site_class`"
        }
    return {}


def _candidates(inputs: ZoneSuiteInputs, zone: int, match_scenarios: bool) -> _Candidates:
    pool = inputs.pool
    bins = inputs.bins[inputs.bins.zone == zone]
    rows = np.arange(len(pool.records))
    if match_scenarios and not bins.empty:
        rows = rows[in_bins(pool.records, bins).any(axis=1)]
    removed = {"its magnitude and distance add nothing to the zone's hazard": len(pool.records) - len(rows)}
    return _Candidates(rows=rows, has_scenarios=not bins.empty, tally=pool.tally(**removed))


def _require_enough(zone: int, candidates: _Candidates, events: Ints, size: int, per_event: int) -> None:
    n_candidates = len(candidates.rows)
    n_allowed = int(np.minimum(np.bincount(events), per_event).sum())
    if n_allowed < size:
        limited = f", of which `per_event` allows {n_allowed}" if n_allowed < n_candidates else ""
        raise StudyError(
            f"Zone {zone} needs {size} records and has {n_candidates}{limited}. {candidates.tally}. "
            "Loosen a limit, or load more records."
        )


def _fault(mean_ratios: Floats, periods_s: Floats, parameters: ZoneSuiteParameters) -> str | None:
    """Where a suite's mean is farthest beyond its tolerance, unless it complies."""
    below, above = parameters.below, parameters.above
    if complies(mean_ratios, below, above):
        return None
    share_of_tolerance = np.maximum((1 - mean_ratios) / below, (mean_ratios - 1) / above)
    worst = share_of_tolerance.argmax()
    misfit = mean_ratios[worst] - 1
    side, limit = ("below", below) if misfit < 0 else ("above", above)
    return (
        f"At {periods_s[worst]:g} s the mean is {abs(misfit):.1%} {side} the target, and `{side}` allows {limit:.1%}."
    )


def _choose_suite(inputs: ZoneSuiteInputs, parameters: ZoneSuiteParameters, zone: int) -> _Suite:
    pool = inputs.pool
    target_g = inputs.targets.loc[zone].to_numpy()
    per_event = parameters.per_event or parameters.size
    candidates = _candidates(inputs, zone, parameters.match_scenarios)
    events, _ = pd.factorize(pool.records.event_id.iloc[candidates.rows])
    _require_enough(zone, candidates, events, parameters.size, per_event)

    unscaled_ratios = pool.spectra[candidates.rows] / target_g
    best_scales = np.exp(-np.log(unscaled_ratios).mean(axis=1))
    scales = best_scales.clip(1 / parameters.max_scale, parameters.max_scale)
    ratios = unscaled_ratios * scales[:, None]
    chosen = best_suite(
        ratios,
        size=parameters.size,
        events=events,
        per_event=per_event,
        below=parameters.below,
        above=parameters.above,
        nodes=parameters.nodes,
    )
    if chosen is None:
        raise StudyError(f"No suite was found for zone {zone} within `nodes` {parameters.nodes}. Raise it.")
    return _Suite(
        zone=zone,
        target_g=target_g,
        candidates=candidates,
        records=pool.rows(candidates.rows[chosen], scales[chosen]).assign(suite=zone),
        ratios=ratios[chosen],
        fault=_fault(ratios[chosen].mean(axis=0), pool.periods_s, parameters),
    )


def _spectrum_rows(suite: _Suite, periods_s: Floats, parameters: ZoneSuiteParameters) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "suite": suite.zone,
            "period_s": periods_s,
            "target_g": suite.target_g,
            "mean_g": suite.ratios.mean(axis=0) * suite.target_g,
            "sigma_ln": pd.DataFrame(np.log(suite.ratios)).std(),  # pandas gives NaN for one record, quietly
            "lower_g": (1 - parameters.below) * suite.target_g,
            "upper_g": (1 + parameters.above) * suite.target_g,
        }
    )


def _note(suite: _Suite, pool: Pool) -> str:
    components = some(sorted(suite.records.component.unique()))
    sentences = [f"Matched on {components}, from {pool.periods_s.min():g} to {pool.periods_s.max():g} s."]
    if not suite.candidates.has_scenarios:
        sentences.append("The hazard has no disaggregation, so any magnitude and distance is allowed.")
    if suite.fault:
        sentences += [suite.fault, f"{suite.candidates.tally}."]
    return " ".join(sentences)


def _suite_row(suite: _Suite, inputs: ZoneSuiteInputs) -> pd.DataFrame:
    row = {
        "suite": suite.zone,
        "label": f"zone {suite.zone}",
        "return_period_yr": inputs.return_period,
        "n_records": len(suite.records),
        "n_candidates": len(suite.candidates.rows),
        "is_compatible": suite.fault is None,
        "error": np.abs(suite.ratios.mean(axis=0) - 1).max(),
        "note": _note(suite, inputs.pool),
    }
    return pd.DataFrame([row])


def compute(inputs: ZoneSuiteInputs, parameters: ZoneSuiteParameters) -> Results:
    pool = inputs.pool
    yield findings("left_out", pool.left_out.subject, pool.left_out.reason)
    yield warnings(_ground_doubts(inputs))

    zones = list(inputs.targets.index)
    failures = []
    for zone in track(zones, "Choosing the zones' suites"):
        suite = _choose_suite(inputs, parameters, zone)
        yield "suite_records", suite.records
        yield "suite_spectra", _spectrum_rows(suite, pool.periods_s, parameters)
        yield "suites", _suite_row(suite, inputs)
        if suite.fault:
            failures.append(f"NOT compliant: zone {zone}. {suite.fault}")

    n_compliant = len(zones) - len(failures)
    return " ".join([f"{n_compliant} of {count(len(zones), 'suite')} of {parameters.size} records comply.", *failures])
