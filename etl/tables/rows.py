"""The account of a table's rows: which are still good, and why the others were rejected or are doubted."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import count
from quakehouse.schema.units import Bools, Ints

Reason = str | Callable[[int], str]  # a function gives the reason for a row, by its index


class Finding(NamedTuple):
    """One row of the view data_quality."""

    line: int | None  # None for the file as a whole
    outcome: str  # rejected or doubtful
    reason: str


def findings_frame(findings: list[Finding]) -> pd.DataFrame:
    return pd.DataFrame(findings, columns=list(Finding._fields)).astype({"line": "Int64"})


class Rows:
    """Rows are never removed. A rejected one only turns false in `good`, so that all columns stay aligned.

    `lines` has each row's number in the file, and `unit` says what those count: line, row or feature.
    """

    def __init__(self, file: str, lines: Ints, unit: str) -> None:
        self.file = file
        self.lines = lines
        self.unit = unit
        self.good: Bools = np.ones(len(lines), dtype=bool)
        self._findings: list[Finding] = []
        self._n_broken_lines = 0

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def rows_read(self) -> int:
        return len(self) + self._n_broken_lines

    def _note_each(self, rows: Bools, outcome: str, reason: Reason) -> None:
        for row in np.flatnonzero(rows & self.good):
            text = reason if isinstance(reason, str) else reason(int(row))
            self._findings.append(Finding(int(self.lines[row]), outcome, text))

    def reject(self, rows: Bools, reason: Reason) -> None:
        """Set rows aside. A row keeps the first reason that it is given."""
        self._note_each(rows, "rejected", reason)
        self.good &= ~rows

    def reject_line(self, line: int, reason: str) -> None:
        """Account for a line that could not be split into this table's columns."""
        self._n_broken_lines += 1
        self._findings.append(Finding(line, "rejected", reason))

    def doubt(self, rows: Bools, reason: Reason) -> None:
        """Keep rows, with a finding for each."""
        self._note_each(rows, "doubtful", reason)

    def doubt_once(self, rows: Bools, reason: str) -> None:
        """Keep rows, with one finding for all, at the first of them."""
        if rows.any():
            first_line = int(self.lines[rows][0])
            how_many = count(int(rows.sum()), "row")
            self._findings.append(Finding(first_line, "doubtful", f"{reason} ({how_many})"))

    def doubt_file(self, reason: str) -> None:
        """A finding about the file as a whole."""
        self._findings.append(Finding(None, "doubtful", reason))

    def findings(self) -> pd.DataFrame:
        """Line, outcome and reason, in the order of the file."""
        return findings_frame(self._findings).sort_values("line", kind="stable", na_position="first")

    def stop(self, row: int, reason: str) -> InputFileError:
        """The error to raise for a fault that shows in one row and spoils the whole file."""
        return InputFileError(f"{self.file}, {self.unit} {self.lines[row]}: {reason}")

    def refuse_rejections(self) -> None:
        """For tables that would give a wrong answer with a row missing: the first bad row stops the load."""
        rejections = [finding for finding in self._findings if finding.outcome == "rejected"]
        if rejections:
            first = min(rejections)
            raise InputFileError(
                f"{self.file}, {self.unit} {first.line}: {first.reason}. Every row of this file is needed; correct it."
            )
