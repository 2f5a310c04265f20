"""The study that gives each zone a suite (Mascandola et al. 2020, section 4)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.records.pool import Pool, in_bins
from quakehouse.analytics.selection import grounds
from quakehouse.analytics.selection.integer_programme import best_suite
from quakehouse.analytics.selection.kinds import ZoneSuiteParameters
from quakehouse.analytics.selection.verdicts import fault_of, mix_doubts, require_enough
from quakehouse.analytics.selection.zone_inputs import ZoneSuiteInputs, read
from quakehouse.analytics.studies.results import Results, findings, warnings
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count, some
from quakehouse.schema.progress import track
from quakehouse.schema.units import Floats, Ints

__all__ = ["compute", "read"]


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
    misfits: pd.DataFrame  # rows of store.suite_candidates


def _ground_doubts(vs30_m_s: float | None, records: pd.DataFrame) -> dict[str, str]:
    other = vs30_m_s and grounds.other_ground(records.vs30_m_s, grounds.soil_of(vs30_m_s))
    if not other:
        return {}
    return {
        "ground": f"the hazard is for Vs30 {vs30_m_s:.0f} m/s, but {other}. `site_class` chooses the records, and does "
        "not change the target. For a code's spectrum on soil, use `select_code()`"
    }


def _candidates(inputs: ZoneSuiteInputs, zone: int, match_scenarios: bool) -> _Candidates:
    pool = inputs.pool
    bins = inputs.bins[inputs.bins.zone == zone]
    rows = np.arange(len(pool.records))
    if match_scenarios and not bins.empty:
        rows = rows[in_bins(pool.records, bins).any(axis=1)]
    removed = {"its magnitude and distance add nothing to the zone's hazard": len(pool.records) - len(rows)}
    return _Candidates(rows=rows, has_scenarios=not bins.empty, tally=pool.tally(**removed))


def _choose_suite(inputs: ZoneSuiteInputs, parameters: ZoneSuiteParameters, zone: int) -> _Suite:
    pool = inputs.pool
    target_g = inputs.targets.loc[zone].to_numpy()
    per_event = parameters.per_event or parameters.size
    candidates = _candidates(inputs, zone, parameters.match_scenarios)
    events, _ = pd.factorize(pool.records.event_id.iloc[candidates.rows])
    require_enough(f"Zone {zone}", events, parameters.size, per_event, candidates.tally)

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
        fault=fault_of(ratios[chosen].mean(axis=0), 1 - parameters.below, 1 + parameters.above, pool.periods_s),
        misfits=pool.candidate_rows(candidates.rows, scales, np.sqrt(np.mean(np.log(ratios) ** 2, axis=1))),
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


def _checked(pool: Pool) -> str:
    return f"at {count(len(pool.periods_s), 'period')} from {pool.periods_s.min():g} to {pool.periods_s.max():g} s"


def _note(suite: _Suite, pool: Pool) -> str:
    components = some(sorted(suite.records.component.unique()))
    sentences = [f"Matched on {components}, {_checked(pool)}."]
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

    zones = list(inputs.targets.index)
    failures, chosen = [], []
    for zone in track(zones, "Choosing the zones' suites"):
        suite = _choose_suite(inputs, parameters, zone)
        chosen.append(suite.records)
        yield "suite_records", suite.records
        yield "suite_candidates", suite.misfits.assign(suite=zone)
        yield "suite_spectra", _spectrum_rows(suite, pool.periods_s, parameters)
        yield "suites", _suite_row(suite, inputs)
        if suite.fault:
            failures.append(f"NOT compliant: zone {zone}. {suite.fault}")

    records = pd.concat(chosen, ignore_index=True)
    yield warnings(_ground_doubts(inputs.vs30_m_s, records) | mix_doubts(records))
    n_compliant = len(zones) - len(failures)
    return " ".join(
        [
            f"{n_compliant} of {count(len(zones), 'suite')} of {parameters.size} records comply, checked {_checked(pool)}.",
            *failures,
        ]
    )
