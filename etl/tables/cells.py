"""A table of text cells. Readers take typed columns from it, and it keeps account of bad rows."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from quakehouse.etl.tables import numbers, times
from quakehouse.etl.tables.options import ReadOptions
from quakehouse.etl.tables.text import fold, is_missing, squash, tidy
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import count, some
from quakehouse.schema.units import Bools, Floats, Ints

Names = str | Sequence[str]
Reason = str | Callable[[int], str]
_SENTINELS = (-999.0, -9999.0, -99999.0, -999.9, -999.99)
_YES_NO = dict.fromkeys(("true", "t", "yes", "y", "1", "10", "vero", "si"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "00", "falso"), False
)


def _shown(text: object) -> str:
    text = tidy(str(text))
    return f'"{text[:40]}..."' if len(text) > 40 else f'"{text}"'


def _is_unknown(cell: str) -> bool:
    return is_missing(cell) or bool(re.fullmatch(r"-999(?:[.,]0+)?", cell.strip()))


class Table:
    """Columns are found by any of several names, whatever their case, spaces and punctuation."""

    def __init__(
        self,
        file: str,
        header: Sequence[str],
        columns: Sequence[Any],
        lines: Ints,
        options: ReadOptions,
        preamble: str = "",
    ) -> None:
        self.file, self.lines, self.options, self.preamble = file, lines, options, preamble
        self.header = [tidy(name) for name in header]
        self.good: Bools = np.ones(len(lines), dtype=bool)
        self.is_code_page_assumed = False
        self.unit = "line"
        self._columns = list(columns)
        self._findings: list[tuple[int | None, str, str]] = []
        self._broken = 0
        self._positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.header):
            self._positions.setdefault(squash(name), []).append(position)
        for ours, theirs in options.columns:
            if squash(theirs) not in self._positions:
                raise InputFileError(
                    f"{file} has no column {theirs}, which `columns` names. It has {some(self.header, 12)}."
                )
            self._positions[squash(ours)] = self._positions[squash(theirs)]
        self._refuse_second_header()

    def _refuse_second_header(self) -> None:
        """Below a header in another order, as when two files are joined, every value would be in the wrong column."""
        if not self._columns or not pa.types.is_string(self._columns[0].type):
            return
        names = [squash(name) for name in self.header]
        words = pa.array([name.lower() for name in self.header if re.search("[A-Za-z]", name)], pa.string())
        suspects = pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(self._columns[0])), words)
        for row in np.flatnonzero(suspects.to_numpy())[:100]:
            cells = [squash(str(column[row].as_py() or "")) for column in self._columns]
            if cells != names and len(set(cells) & set(names) - {""}) > max(1, len(names) / 2):
                raise self.stop(row, "a second header with other columns starts here. Give each table its own file.")

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def rows_read(self) -> int:
        return len(self) + self._broken

    def find(self, names: Names | int) -> int | None:
        """Position of the first of these columns that the table has."""
        if isinstance(names, int):
            return names
        for name in [names] if isinstance(names, str) else names:
            if found := self._positions.get(squash(name)):
                return self._one_of(found)
        return None

    def _one_of(self, namesakes: list[int]) -> int:
        """Columns of one name must be equal, or all but one empty."""
        first, *others = [i for i in namesakes if self._columns[i].null_count < len(self)] or namesakes[:1]
        if any(not self._columns[other].equals(self._columns[first]) for other in others):
            raise InputFileError(f"{self.file} has two different columns named {self.header[first]}. Remove one.")
        return first

    def has(self, names: Names) -> bool:
        return self.find(names) is not None

    def require(self, what: str, *columns: Names) -> None:
        missing = [names if isinstance(names, str) else names[0] for names in columns if not self.has(names)]
        if missing:
            raise InputFileError(
                f"{self.file} looks like {what} but has no column {some(missing)}. "
                f"Add it, or name yours with `columns` {missing[0]}=YOURS."
            )

    def matching(self, pattern: str) -> list[tuple[int, re.Match[str]]]:
        """Columns whose lower-case name, with spaces as underscores, matches the pattern."""
        namesakes: dict[str, list[int]] = {}
        for position, name in enumerate(self.header):
            namesakes.setdefault(fold(name).replace(" ", "_"), []).append(position)
        return [
            (self._one_of(positions), match)
            for name, positions in namesakes.items()
            if (match := re.fullmatch(pattern, name))
        ]

    def reject(self, rows: Bools, reason: Reason) -> None:
        """Set rows aside. A row keeps the first reason that it is given."""
        for row in np.flatnonzero(rows & self.good):
            text = reason if isinstance(reason, str) else reason(int(row))
            self._findings.append((int(self.lines[row]), "rejected", text))
        self.good &= ~rows

    def reject_line(self, line: int, reason: str) -> None:
        """Account for a line that could not be split into this table's columns."""
        self._broken += 1
        self._findings.append((line, "rejected", reason))

    def doubt(self, rows: Bools, reason: Reason) -> None:
        for row in np.flatnonzero(rows & self.good):
            text = reason if isinstance(reason, str) else reason(int(row))
            self._findings.append((int(self.lines[row]), "doubtful", text))

    def doubt_once(self, rows: Bools, reason: str) -> None:
        """One finding for many rows, at the first of them."""
        if rows.any():
            self._findings.append((int(self.lines[rows][0]), "doubtful", f"{reason} ({count(int(rows.sum()), 'row')})"))

    def doubt_unread(self, known: Iterable[Names | int], like: str = "") -> None:
        """Name the filled columns that a reader has no use for: one may be a misspelt column that it needs.

        With `like`, only those whose name holds that pattern.
        """
        read = {self.find(names) for names in known}
        for position, name in enumerate(self.header):
            if name and position not in read and re.search(like, fold(name)):
                self.doubt_once(pd.notna(self.text(position)), f"column {name} is not known here, and was not read")

    def findings(self) -> pd.DataFrame:
        found = pd.DataFrame(self._findings, columns=["line", "outcome", "reason"])
        return found.sort_values("line", kind="stable")

    def stop(self, row: int, reason: str) -> InputFileError:
        return InputFileError(f"{self.file}, {self.unit} {self.lines[row]}: {reason}")

    def refuse_rejections(self) -> None:
        """For tables that would give a wrong answer with a row missing: the first bad row stops the load."""
        if rejected := sorted((line or 0, why) for line, outcome, why in self._findings if outcome == "rejected"):
            line, reason = rejected[0]
            raise InputFileError(
                f"{self.file}, {self.unit} {line}: {reason}. Every row of this file is needed; correct it."
            )

    def _distinct(self, position: int) -> tuple[list[str], Ints]:
        """The column's distinct texts, and each row's index into them."""
        cells = self._columns[position].cast(pa.string()).fill_null("")
        distinct = pc.unique(cells)
        return distinct.to_pylist(), pc.index_in(cells, distinct).to_numpy()

    def _mapped(self, names: Names | int, convert: Callable[[str], object]) -> Any:
        position = self.find(names)
        if position is None:
            return np.full(len(self), None, dtype=object)
        distinct, index = self._distinct(position)
        return np.array([convert(text) for text in distinct] + [None], dtype=object)[index]

    def text(self, names: Names | int) -> Any:
        """Tidy text, or None for an empty cell and for `None`, `n/a` and the like."""
        return self._mapped(names, lambda cell: None if _is_unknown(cell) else tidy(cell))

    def codes(self, names: Names | int) -> Any:
        """Identifiers, as text: `0401` keeps its zero and `NA` is a code. `12.0` is a spreadsheet's 12."""
        found = self._mapped(names, lambda cell: re.sub(r"^(\d+)\.0$", r"\1", tidy(cell)) or None)
        if self.is_code_page_assumed:
            accented = np.array([not (code or "").isascii() for code in found], dtype=bool)
            self.doubt(accented, lambda row: f"the file is not UTF-8, so {_shown(found[row])} was read as cp1252")
        return found

    def choice(self, names: Names, meanings: Mapping[str, object], expected: str) -> Any:
        """The meaning of a keyword, looked up without case or punctuation. An unknown one rejects the row."""
        unknown = object()
        found = self._mapped(
            names,
            lambda cell: None if _is_unknown(cell) else meanings.get(squash(cell), unknown),
        )
        bad = found == unknown
        self._reject_cells(names, bad, f"which is not {expected}")
        found[bad] = None
        return found

    def flags(self, names: Names) -> Any:
        return self.choice(names, _YES_NO, "true or false")

    def _reject_cells(self, names: Names | int, rows: Bools, why: str) -> None:
        position = self.find(names)
        if position is not None:
            cells = self._columns[position]
            self.reject(rows, lambda row: f"{self.header[position]} is {_shown(cells[row].as_py())}, {why}")

    def needed(self, names: Names | int, values: Any) -> Any:
        """Reject the rows in which a column that every row needs is empty."""
        position = self.find(names)
        name = self.header[position] if position is not None else names if isinstance(names, str | int) else names[0]
        self.reject(pd.isna(values), f"{name} is empty")
        return values

    @cached_property
    def _file_marks(self) -> set[str]:
        """Decimal marks that the first rows of all columns prove, for columns that prove none themselves."""
        text = [column[:300].cast(pa.string()) for column in self._columns if pa.types.is_string(column.type)]
        cells = pa.chunked_array([chunk for column in text for chunk in column.chunks], pa.string())
        votes = {}
        for mark, pattern in (("point", r"\."), ("comma", ",")):
            some_cells = cells.filter(pc.match_substring_regex(cells, rf"^\s*-?[\d.,]*{pattern}\d+\s*$"))
            votes[mark] = sum(numbers.marks([cell.strip()]) == {mark} for cell in some_cells[:5000].to_pylist())
        return {mark for mark, n in votes.items() if n > 0.1 * sum(votes.values())}  # a few stray cells prove nothing

    def _decimal_mark(self, position: int, texts: list[str], index: Ints, is_small: bool) -> str:
        if self.options.decimal:
            return self.options.decimal
        ambiguous = [i for i, text in enumerate(texts) if numbers.is_ambiguous(text)]
        proven = numbers.marks(texts)
        if not proven and ambiguous and is_small and all("," in text for text in texts if text):
            proven = {"comma"}  # a longitude of 12,041 is not twelve thousand
        if not proven and ambiguous:
            # Another column's decimal comma settles 1,234. Its decimal point does not: that may be a slip.
            with_comma = any("," in texts[i] for i in ambiguous)
            proven = self._file_marks if "comma" in self._file_marks else set() if with_comma else {"point"}
            if with_comma and self._file_marks == {"point"} and all(texts[i].endswith(",000") for i in ambiguous):
                proven = {"point"}
        if len(proven) == 1 or not ambiguous:
            return min(proven, default="point")
        doubtful = ambiguous[0]
        raise self.stop(
            int(np.argmax(index == doubtful)),
            f"{self.header[position]} is {_shown(texts[doubtful])}, and the column does not show whether that "
            "mark is decimal or for thousands. Give "
            '`decimal="point"` or `decimal="comma"`.',
        )

    def _floats(self, position: int, is_small: bool) -> Floats:
        cells = self._columns[position]
        if (
            not pa.types.is_string(cells.type)
            or (self.options.decimal or min(self._file_marks, default="point")) == "point"
        ):
            try:
                values = cells.cast(pa.float64()).to_numpy().astype(float)
            except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
                pass
            else:
                return values
        distinct, index = self._distinct(position)
        texts = ["" if is_missing(text) else numbers.plain(text) for text in distinct]
        mark = self._decimal_mark(position, texts, index, is_small)
        parsed = [numbers.parse(text, mark) if text else np.nan for text in texts]
        self._reject_cells(position, np.array([v is None for v in parsed], dtype=bool)[index], "which is not a number")
        self.doubt_once(
            np.array([numbers.is_bracketed(text) for text in distinct], dtype=bool)[index] & self.good,
            f"a number in brackets in {self.header[position]} was read as negative",
        )
        return np.array([np.nan if value is None else value for value in parsed], dtype=float)[index]

    def numbers(self, names: Names | int, low: float = -np.inf, high: float = np.inf) -> Floats:
        """Numbers, with NaN for empty cells and -999. A non-number or one out of range rejects its row."""
        position = self.find(names)
        if position is None:
            return np.full(len(self), np.nan)
        values = self._floats(position, is_small=max(-low, high) <= 180)
        if (values <= -999).any():
            sentinel = np.isin(values, _SENTINELS)
            self.doubt_once(sentinel, f"-999 in {self.header[position]} was read as a missing value")
            values[sentinel] = np.nan
        self._reject_cells(position, np.isinf(values), "which is not a number")
        self._reject_cells(position, (values < low) | (values > high), f"outside the range {low:g} to {high:g}")
        return values

    def has_dates(self, names: Names) -> bool:
        """Whether most filled cells start with a date, as against a time of day alone."""
        position = self.find(names)
        cells = self._columns[position][:1000].cast(pa.string()).to_pylist() if position is not None else []
        dated = [bool(re.match(times.STARTS_WITH_DATE, fold(cell))) for cell in cells if not is_missing(cell or "")]
        return sum(dated) > len(dated) / 2

    def times_of_day(self, names: Names) -> Any:
        """The time since midnight UTC, and zero for empty cells."""
        position = self.find(names)
        if position is None:
            return np.zeros(len(self), dtype="timedelta64[us]")
        distinct, index = self._distinct(position)
        clocks = times.times_of_day(["" if is_missing(text) else fold(text) for text in distinct])
        found = np.array(clocks, dtype="timedelta64[us]")[index]
        self._reject_cells(position, np.isnat(found), "which is not a time of day such as 06:40:18")
        return found

    def times(self, names: Names, is_recent: bool = False) -> Any:
        """UTC times to the microsecond, with NaT for empty cells."""
        position = self.find(names)
        if position is None:
            return np.full(len(self), np.datetime64("NaT", "us"))
        cells = pd.Series(self._columns[position].cast(pa.string()).fill_null(""), dtype="str")
        is_iso = cells.str.fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(\.\d{1,6})?Z?")
        quick = pd.to_datetime(cells.where(is_iso).str.rstrip("Z"), format="ISO8601", errors="coerce")
        found = quick.to_numpy(dtype="datetime64[us]", copy=True)
        rest = np.flatnonzero(np.isnat(found))
        index, distinct = pd.factorize(cells.iloc[rest])
        texts = ["" if is_missing(text) else fold(text) for text in distinct]
        proven, ambiguous = times.orders(texts)
        if not self.options.date_order and (len(proven) > 1 or (ambiguous and not proven)):
            row = rest[np.argmax(index == texts.index(ambiguous))] if ambiguous else rest[0]
            raise self.stop(
                row,
                f"{self.header[position]} is {_shown(cells[row])}, and the column does not show whether "
                "day or month comes first. Give "
                '`date_order="dmy"` or `date_order="mdy"`.',
            )
        order = self.options.date_order or min(proven, default="dmy")
        found[rest] = np.array([times.parse(text, order, is_recent) for text in texts], dtype="datetime64[us]")[index]
        bad = np.zeros(len(self), dtype=bool)
        bad[rest] = np.isnat(found[rest]) & np.array([bool(text) for text in texts], dtype=bool)[index]
        self._reject_cells(position, bad, "which is not a date such as 2016-10-30 06:40:18")
        return found
