"""One component of an accelerogram, from whichever format. Each is one file, and one load."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from quakehouse.etl.files.paths import InputFile, base_name
from quakehouse.etl.formats.batch import Batch, StoredRows
from quakehouse.etl.formats.common.vocabulary import SYNTHETIC_NETWORK
from quakehouse.etl.tables import decode
from quakehouse.etl.tables.rows import Finding, findings_frame
from quakehouse.schema.units import Floats

PRECEDENCE = 0  # a flatfile outranks a waveform's header
LONGEST_STEP_S = 0.2

_SNIFFED_BYTES = 6000
_FEWEST_SAMPLES = 20
_LARGEST_PEAK_G = 10
_PEAK_TOLERANCE = 0.05  # as a share of the peak that the header states


class Unusable(Exception):
    """Why a file cannot be stored as an accelerogram. The file is skipped, and the others are loaded."""


@dataclass(frozen=True, kw_only=True)
class Trace:
    """The samples, and what the header says of event, station, record and waveform, by the columns that store it."""

    event: Mapping[str, object]
    station: Mapping[str, object]
    record: Mapping[str, object]
    waveform: Mapping[str, object]
    samples_g: Floats
    stated_peak_g: float | None = None

    @property
    def is_synthetic(self) -> bool:
        return self.station["network"] == SYNTHETIC_NETWORK

    def stored_rows(self) -> list[StoredRows]:
        """A row for each table. As the only ones of their load, all have the number 0."""
        claim = {"claim_id": 0, "priority": PRECEDENCE}
        rows = {
            "event_claims": {**self.event, **claim},
            "station_claims": {**self.station, **claim, "is_synthetic": self.is_synthetic},
            "record_claims": {**self.record, **claim, "event_id": self.event["event_id"], "station_claim_id": 0},
            "waveforms": {
                **self.waveform,
                "claim_id": 0,
                "n_samples": len(self.samples_g),
                "samples_g": self.samples_g,
            },
        }
        return [(name, pa.Table.from_pylist([row])) for name, row in rows.items()]

    def doubts(self) -> list[Finding]:
        peak_g = np.abs(self.samples_g).max()
        if not self.stated_peak_g or np.isclose(peak_g, self.stated_peak_g, rtol=_PEAK_TOLERANCE, atol=1e-6):
            return []
        reason = f"its samples peak at {peak_g:.3g} g and its header says {self.stated_peak_g:.3g} g; check UNITS"
        return [Finding(line=None, outcome="doubtful", reason=reason)]


def head_of(file: InputFile) -> str:
    """Enough of a file to tell its format by."""
    return decode(file.data[:_SNIFFED_BYTES]).lstrip()


def _decimals(word: str) -> int:
    return len(word.partition(".")[2])


def _refuse_wrong_length(body: str, words: list[str], promised: float) -> None:
    if len(words) != promised:
        state = "truncated" if len(words) < promised else "too long"
        raise Unusable(f"it is {state}: the header promises {promised:,.0f} samples and it holds {len(words):,}")
    lacks_line_end = not body[-1].isspace()
    if lacks_line_end and len(words) > 1 and _decimals(words[-1]) < _decimals(words[-2]):
        raise Unusable("it is truncated within its last sample")


def samples_g(body: str, *, promised: float | None, step_s: float | None, unit_g: float = 1.0) -> Floats:
    """The numbers below a header that has promised so many. `unit_g` is the size of their unit in g."""
    if not promised or not step_s:
        raise Unusable("its header lacks the number of samples or the time step")
    words = re.sub(r"(?<=\d)-", " -", body).split()  # fixed-width columns may touch
    _refuse_wrong_length(body, words, promised)
    try:
        samples = np.array(words, dtype=float) * unit_g
    except ValueError as error:
        raise Unusable(f"a sample is not a number ({error})") from None
    peak_g = np.abs(samples).max()
    if not 0 < peak_g < _LARGEST_PEAK_G or len(samples) < _FEWEST_SAMPLES:
        raise Unusable(f"its {len(samples):,} samples peak at {peak_g:g} g, which is no accelerogram")
    return samples


def batch_of_trace(file: InputFile, format: str, parse: Callable[[str], Trace]) -> Batch:
    """The batch of a file whose text `parse` reads. An unusable file gives one without rows, which says why."""
    batch = Batch(file=file.file, format=format, tables=(), rows_read=1, part=base_name(file.file))
    try:
        trace = parse(decode(file.data).lstrip())
    except Unusable as fault:
        batch.findings = findings_frame([Finding(line=None, outcome="rejected", reason=str(fault))])
        return batch
    batch.tables = trace.stored_rows()
    batch.findings = findings_frame(trace.doubts())
    batch.is_synthetic = trace.is_synthetic
    return batch
