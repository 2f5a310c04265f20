"""The sequences study: aftershocks for each mainshock record, and a record for each that is strong enough."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from quakehouse.analytics.ground_motion import correlation
from quakehouse.analytics.sequences.inputs import SequenceInputs, read
from quakehouse.analytics.sequences.kinds import SequenceParameters
from quakehouse.analytics.sequences.simulation import Mainshock, Sequences, Simulator
from quakehouse.analytics.studies.results import Results, Rows, findings, warnings
from quakehouse.schema.messages import count
from quakehouse.schema.progress import track

__all__ = ["compute", "read"]

_POOR_MATCH_LN = 0.4  # root mean square over the periods
_EVENTS_AT_ONCE = 100_000


def _without_record(events: pd.DataFrame) -> pd.DataFrame:
    return events[events.is_kept & events.record_id.isna()]


def _poorly_matched(events: pd.DataFrame) -> pd.DataFrame:
    return events[events.match_error > _POOR_MATCH_LN]


@dataclass
class _Totals:
    """What the summary and the notes need of the events, which are too many to hold at once."""

    n_aftershocks: int = 0
    n_strong: int = 0
    n_without_record: int = 0
    n_poorly_matched: int = 0
    extreme_magnitudes: list[float] = field(default_factory=list)  # of the kept events
    extreme_distances_km: list[float] = field(default_factory=list)

    def add(self, events: pd.DataFrame) -> None:
        aftershocks = events[events.event_number > 0]
        self.n_aftershocks += len(aftershocks)
        self.n_strong += int(aftershocks.is_kept.sum())
        self.n_without_record += len(_without_record(events))
        self.n_poorly_matched += len(_poorly_matched(events))
        kept = events[events.is_kept]
        self.extreme_magnitudes += [kept.magnitude.min(), kept.magnitude.max()]
        self.extreme_distances_km.append(kept.distance_km.max())


def _batches(simulator: Simulator, mainshocks: pd.DataFrame) -> Iterator[Sequences]:
    """The sequences of all mainshocks, joined into batches that are worth a write and still fit in memory."""
    held: list[Sequences] = []
    for n_earlier, row in enumerate(track(mainshocks.to_dict("records"), "Simulating aftershocks")):
        held.append(simulator.follow(Mainshock(**row), n_earlier))
        is_full = sum(len(sequences.events) for sequences in held) > _EVENTS_AT_ONCE
        is_last = n_earlier == len(mainshocks) - 1
        if is_full or is_last:
            yield Sequences(
                events=pd.concat([sequences.events for sequences in held]),
                spectra=pd.concat([sequences.spectra for sequences in held]),
            )
            held = []


def _names(events: pd.DataFrame) -> list[str]:
    return [f"sequence {event.sequence:.0f}, event {event.event_number:.0f}" for event in events.itertuples()]


def _match_findings(events: pd.DataFrame, max_scale: float) -> Iterator[Rows]:
    out_of_reach = f"no unused record of the pool reaches its level within `max_scale` {max_scale:g}"
    yield findings("left_out", _names(_without_record(events)), out_of_reach)
    poor = _poorly_matched(events)
    reasons = [f"the best record within `max_scale` is off by {error:.2f} in ln Sa" for error in poor.match_error]
    yield findings("doubtful", _names(poor), reasons)


def _summary(totals: _Totals, n_sequences: int, threshold_g: float) -> str:
    summary = (
        f"{count(n_sequences, 'sequence')} with {count(totals.n_aftershocks, 'aftershock')}, "
        f"of which {totals.n_strong:,} exceed {threshold_g:g} g."
    )
    if totals.n_without_record or totals.n_poorly_matched:
        summary += (
            f" {totals.n_without_record:,} have no record and {totals.n_poorly_matched:,} a poor one; see data_quality."
        )
    return summary


def compute(inputs: SequenceInputs, parameters: SequenceParameters) -> Results:
    yield findings("left_out", inputs.pool.left_out.subject, inputs.pool.left_out.reason)
    matrix = inputs.matrix
    if parameters.pairs:  # a matrix from rho0 needs no repair
        matrix = correlation.repaired(matrix, f'"{parameters.pairs}" with the correlations within each shock')
    fitted: dict[str, Any] = inputs.omori
    rules = replace(parameters, **fitted, **inputs.inherited)

    totals = _Totals()
    for batch in _batches(Simulator(inputs, rules, matrix), inputs.mainshocks):
        yield "sequence_events", batch.events
        yield "sequence_spectra", batch.spectra
        yield from _match_findings(batch.events, rules.max_scale)
        totals.add(batch.events)

    doubts = inputs.doubts | correlation.repair_note(inputs.matrix, matrix)
    if beyond := inputs.model.beyond_validity(totals.extreme_magnitudes, totals.extreme_distances_km):
        doubts["model"] = beyond
    yield warnings(doubts)
    return _summary(totals, len(inputs.mainshocks) * rules.realisations, rules.threshold)
