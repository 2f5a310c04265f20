"""What a reader hands to the loader, and how a format announces itself."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.tables import ReadOptions, Table, squash
from quakehouse.schema.errors import InputFileError


@dataclass
class Batch:
    """The rows of one load, by the table that each goes to."""

    file: str
    format: str
    tables: Iterable[tuple[str, Any]]
    rows_read: int
    findings: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["line", "outcome", "reason"]))
    is_synthetic: bool = False
    part: str = ""  # tells apart the files that make up one named set
    unit: str = "line"

    @property
    def rows_rejected(self) -> int:
        return int((self.findings.outcome == "rejected").sum())


def batch_of(table: Table, format: str, tables: Iterable[tuple[str, Any]], **more: Any) -> Batch:
    """The batch of a checked table. A table without one good row is refused."""
    findings = table.findings()
    if not table.rows_read:
        raise InputFileError(f"{table.file} has a header but no rows. Check the export.")
    if not table.good.any():
        first = findings[findings.outcome == "rejected"].iloc[0]
        raise InputFileError(
            f"{table.file}, {table.unit} {first.line}: {first.reason}. No row of the file is usable; correct it."
        )
    return Batch(table.file, format, tables, table.rows_read, findings, unit=table.unit, **more)


@dataclass(frozen=True)
class TableFormat:
    """A format that is a table. `score` says how well a set of squashed column names fits it."""

    kind: str
    score: Callable[[set[str]], int]
    read: Callable[[Table], Batch]
    needs_preamble: str = ""  # a word that must stand above the header


@dataclass(frozen=True)
class FileFormat:
    """A format that is no plain table. `read` gives None for a file of another format."""

    kind: str
    read: Callable[[InputFile, ReadOptions], Batch | None]


def by_columns(
    columns: Iterable[str | Sequence[str]], telling: Iterable[str], least: int = 2
) -> Callable[[set[str]], int]:
    """A score that counts known columns, provided that one of the telling ones is there."""
    known = [{squash(name) for name in ([names] if isinstance(names, str) else names)} for names in columns]
    marks = {squash(name) for name in telling}

    def score(header: set[str]) -> int:
        found = sum(bool(names & header) for names in known)
        return found if found >= least and marks & header else 0

    return score
