"""What a reader hands to the loader, and how a format announces itself."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

import pandas as pd
import pyarrow as pa

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.common.seismic import Piece
from quakehouse.etl.tables import ReadOptions, Table, squash
from quakehouse.etl.tables.columns import Names, spellings_of
from quakehouse.etl.tables.rows import findings_frame
from quakehouse.schema.errors import InputFileError

StoredRows = tuple[str, pd.DataFrame | pa.Table]  # the name of a table in schema store, and the rows for it
Score = Callable[[set[str]], int]  # how well a header's squashed names fit a format; 0 for not at all


@dataclass
class Batch:
    """The rows of one load, by the table that each goes to."""

    file: str
    format: str  # as the view `loads` shows it
    tables: Iterable[StoredRows]
    rows_read: int
    findings: pd.DataFrame = field(default_factory=lambda: findings_frame([]))
    is_synthetic: bool = False
    part: str = ""  # tells apart the files that make up one named set
    unit: str = "line"  # what the findings' lines count
    rows_unchanged: int = 0  # that the reader has found in the warehouse, and left out of `tables`
    notes: Sequence[str] = ()  # what the user should be told once it is stored
    pieces: Sequence[Piece] = ()  # raw samples, which wait for the command's other files

    @property
    def rows_rejected(self) -> int:
        return int((self.findings.outcome == "rejected").sum())


class UnknownFormat(InputFileError):
    """The file is nothing that Quakehouse reads. In a folder or zip, it is passed over."""

    def __init__(self, message: str, what: str = "in no known format") -> None:
        super().__init__(message)
        self.what = what  # completes: The file is ...


class NoUsableRow(InputFileError):
    """Every row of a table is rejected. `batch` has the reasons, and no rows."""

    def __init__(self, batch: Batch) -> None:
        first = batch.findings[batch.findings.outcome == "rejected"].iloc[0]
        place = f"{batch.file}, {batch.unit} {first.line}"
        super().__init__(f"{place}: {first.reason}. No row of the file is usable; correct it.")
        self.batch = batch


def batch_of(
    table: Table, format: str, tables: Iterable[StoredRows], *, is_synthetic: bool = False, part: str = ""
) -> Batch:
    """The batch of a checked table. A table without one good row is refused."""
    if not table.rows_read:
        raise InputFileError(f"{table.file} has a header but no rows. Check the export.")
    batch = Batch(
        file=table.file,
        format=format,
        tables=tables,
        rows_read=table.rows_read,
        findings=table.findings(),
        is_synthetic=is_synthetic,
        part=part,
        unit=table.unit,
    )
    if not table.good.any():
        raise NoUsableRow(replace(batch, tables=()))
    return batch


@dataclass(frozen=True)
class TableFormat:
    """A format that is a table. Of all formats, the one that gives a header the highest score reads it."""

    kind: str
    score: Score
    read: Callable[[Table], Batch]
    _: KW_ONLY
    needs_preamble: str = ""  # a word that must stand above the header
    knows: Callable[[str], bool] | None = None  # of a loose kind: whether a column belongs. Most must.
    yields_to: str | None = None  # a kind: in a tie this format ranks just after those of that kind


@dataclass(frozen=True)
class FileFormat:
    """A format that is no plain table. `read` gives None for a file of another format."""

    kind: str
    read: Callable[[InputFile, ReadOptions], Batch | None]


def by_columns(columns: Iterable[Names], telling: Iterable[str], least: int = 2) -> Score:
    """A score that counts how many of `columns` a header has.

    It is 0 for fewer than `least`, and for a header without any of the `telling` names.
    """
    known = [{squash(name) for name in spellings_of(names)} for names in columns]
    telling_names = {squash(name) for name in telling}

    def score(header: set[str]) -> int:
        n_found = sum(1 for names in known if names & header)
        return n_found if n_found >= least and telling_names & header else 0

    return score
