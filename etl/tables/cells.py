"""The table that readers take typed columns from: text, codes, keywords, numbers and times."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike, NDArray

from quakehouse.etl.tables import numbers, times
from quakehouse.etl.tables.columns import Column, NamedColumns, Names, spellings_of
from quakehouse.etl.tables.text import fold, is_missing, quoted, squash, tidy
from quakehouse.etl.tables.units import factor, heading
from quakehouse.schema.database.query import FORMULA_PATTERN
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import Bools, Floats, Ints

Objects = NDArray[np.object_]  # a Python value a row, and None where there is none
Times = NDArray[np.datetime64]
Durations = NDArray[np.timedelta64]
Values = TypeVar("Values")

_NO_VALUE_NUMBERS = (-999.0, -9999.0, -99999.0, -999.9, -999.99)
_NO_VALUE_TEXT = re.compile(r"-999(?:[.,]0+)?")
_WHOLE_NUMBER_AS_FLOAT = re.compile(r"^(\d+)\.0$")
_FORMULA_GUARD = re.compile(rf"^'(?={FORMULA_PATTERN})")
_SPOILT_BY_SPREADSHEET = re.compile(r"\d([.,]\d+)?E\+\d\d|\d\d?-[A-Za-z][a-z]{2}|[A-Za-z][a-z]{2}-\d\d")  # 1E5, MAR1
_ISO_TIME = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(\.\d{1,6})?Z?"

# Squashed, so that "10" is 1.0 and "00" is 0.0.
_YES = ("true", "t", "yes", "y", "1", "10", "vero", "si")
_NO = ("false", "f", "no", "n", "0", "00", "falso")
_YES_NO = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)

_THOUSAND = 1000
_SMALL_QUANTITY = 180  # one that cannot exceed this has no thousands separator
_ROWS_SAMPLED_FOR_MARKS = 300
_CELLS_SAMPLED_FOR_MARKS = 5000
_STRAY_MARK_SHARE = 0.1  # a mark in fewer of the cells proves nothing about the file
_ROWS_SAMPLED_FOR_DATES = 1000


def _says_unknown(cell: str) -> bool:
    return is_missing(cell) or bool(_NO_VALUE_TEXT.fullmatch(cell.strip()))


def _as_typed(cell: str) -> str:
    """Tidy, and without the apostrophe that keeps a spreadsheet from running text as a formula."""
    return tidy(_FORMULA_GUARD.sub("", cell))


def _folded(cells: Iterable[str]) -> list[str]:
    return ["" if is_missing(cell) else fold(cell) for cell in cells]


@dataclass(frozen=True)
class _Distinct:
    """A column as its distinct texts, so that each is parsed only once."""

    texts: list[str]
    index: Ints  # of each row's text

    def per_row(self, per_text: list[Any], dtype: DTypeLike) -> NDArray[Any]:
        return np.array(per_text, dtype=dtype)[self.index]

    def first_row(self, text_index: int) -> int:
        return int(np.argmax(self.index == text_index))


class Table(NamedColumns):
    """Each method gives one value a row, and rejects the rows that it cannot read.

    A column that the table lacks reads as empty. `require` is for those that must be there.
    """

    is_code_page_assumed = False  # the file was not UTF-8
    is_999_usual = False  # the format itself writes -999 for what is unknown, so that needs no note
    are_points_for_thousands = False  # a column that has been read shows it

    def _distinct(self, position: int) -> _Distinct:
        cells = self._columns[position].cast(pa.string()).fill_null("")
        texts = pc.unique(cells)
        return _Distinct(texts.to_pylist(), pc.index_in(cells, texts).to_numpy())

    def _converted(self, names: Column, convert: Callable[[str], object]) -> Objects:
        position = self.find(names)
        if position is None:
            return np.full(len(self), None, dtype=object)
        column = self._distinct(position)
        return column.per_row([convert(text) for text in column.texts], object)

    def _reject_cells(self, names: Column, rows: Bools, why: str) -> None:
        position = self.find(names)
        if position is not None:
            cells = self._columns[position]
            self.reject(rows, lambda row: f"{self.header[position]} is {quoted(cells[row].as_py())}, {why}")

    def needed(self, names: Column, values: Values) -> Values:
        """Reject the rows in which a column that every row needs is empty. Returns the values as they are."""
        if isinstance(names, int):
            name = self.header[names]
        else:
            position = self.find(names)
            name = spellings_of(names)[0] if position is None else self.header[position]
        self.reject(pd.isna(values), f"{name} is empty")
        return values

    def doubt_unread(self, known: Iterable[Column], like: str = "") -> None:
        """Name the filled columns that a reader has no use for: one may be a misspelt column that it needs.

        With `like`, only those whose name holds that pattern.
        """
        read = {self.find(names) for names in list(known)}
        for position, name in enumerate(self.header):
            if name and position not in read and re.search(like, fold(name)):
                is_filled = self._converted(position, lambda cell: not _says_unknown(cell)).astype(bool)
                self.doubt_once(is_filled, f"column {name} is not known here, and was not read")

    # Text

    def text(self, names: Column) -> Objects:
        """Tidy text, or None for an empty cell and for `None`, `n/a` and the like."""
        return self._doubt_code_page(
            self._converted(names, lambda cell: None if _says_unknown(cell) else _as_typed(cell))
        )

    def _doubt_code_page(self, texts: Objects) -> Objects:
        if self.is_code_page_assumed:
            is_accented = np.array([not (text or "").isascii() for text in texts], dtype=bool)
            if is_accented.any():
                reason = f"the file is not UTF-8, so {quoted(texts[is_accented][0])} was read as cp1252. If that is wrong, give `encoding`"
                self.doubt_once(is_accented, reason)
        return texts

    def codes(self, names: Column) -> Objects:
        """Identifiers, as text: `0401` keeps its zero and `NA` is a code. `12.0` is a spreadsheet's 12."""
        codes = self._converted(names, lambda cell: _WHOLE_NUMBER_AS_FLOAT.sub(r"\1", _as_typed(cell)) or None)
        if spoilt := [code for code in set(codes) if code and _SPOILT_BY_SPREADSHEET.fullmatch(code)]:
            self.doubt(
                np.isin(codes, spoilt),
                lambda row: (
                    f"the code {quoted(codes[row])} looks like one that a spreadsheet took for a number or a date. Check it"
                ),
            )
        return self._doubt_code_page(codes)

    def choice(self, names: Names, meanings: Mapping[str, object], expected: str) -> Objects:
        """The meaning of a keyword, looked up without case or punctuation. An unknown one rejects the row."""
        no_meaning = object()

        def meaning(cell: str) -> object:
            return None if _says_unknown(cell) else meanings.get(squash(cell), no_meaning)

        found = self._converted(names, meaning)
        is_unknown = found == no_meaning
        self._reject_cells(names, is_unknown, f"which is not {expected}")
        found[is_unknown] = None
        return found

    def flags(self, names: Names) -> Objects:
        """True, False or None."""
        return self.choice(names, _YES_NO, "true or false")

    # Numbers

    def numbers(self, names: Column, low: float = -np.inf, high: float = np.inf, unit: str | None = None) -> Floats:
        """Numbers, with NaN for empty cells and -999. A non-number or one out of range rejects its row.

        A column that states another unit is converted to `unit`, which by default is that in its first name.
        """
        position = self.find(names)
        if position is None:
            return np.full(len(self), np.nan)
        scale = self._scale(
            position, unit or (None if isinstance(names, int) else heading(spellings_of(names)[0]).unit)
        )
        values = self._floats(position, low / scale, high / scale)
        if (values <= max(_NO_VALUE_NUMBERS)).any():
            has_no_value = np.isin(values, _NO_VALUE_NUMBERS)
            self.doubt_once(
                has_no_value & (not self.is_999_usual), f"-999 in {self.header[position]} was read as a missing value"
            )
            values[has_no_value] = np.nan
        if scale != 1:
            values *= scale
        is_infinite = np.isinf(values)
        self._reject_cells(position, is_infinite, "which is not a number")
        values[is_infinite] = np.nan  # or the readers' arithmetic on that row would raise warnings
        outside = f"outside the range {low / scale:g} to {high / scale:g}"
        self._reject_cells(position, (values < low) | (values > high), outside)
        return values

    def needed_numbers(
        self, names: Column, low: float = -np.inf, high: float = np.inf, unit: str | None = None
    ) -> Floats:
        """As `numbers`, and an empty cell rejects its row too."""
        return self.needed(names, self.numbers(names, low, high, unit))

    def _scale(self, position: int, wanted: str | None) -> float:
        stated = self.units[position]
        scale = factor(stated, wanted) if stated and wanted else 1.0
        if scale is None:
            raise InputFileError(
                f"{self.file}: {self.header[position]} is in {stated}, which cannot be turned into {wanted}. Check the column."
            )
        return scale

    def _floats(self, position: int, low: float, high: float) -> Floats:
        if _THOUSAND <= high < np.inf and self._has_points_for_thousands(position, low):
            return self._written_floats(position, mark="comma")
        values = self._plain_floats(position)
        return self._written_floats(position, is_small=max(-low, high) <= _SMALL_QUANTITY) if values is None else values

    def _has_points_for_thousands(self, position: int, low: float) -> bool:
        """Whether 1.150 is over a thousand here: no column has a decimal point, and as a decimal it is out of range."""
        if self.options.decimal or not pa.types.is_string(self._columns[position].type) or self._file_marks:
            return False
        texts = [text.strip() for text in self._distinct(position).texts]
        with_points = [text for text in texts if "." in text]
        if not with_points or not all(map(numbers.has_points_for_thousands, with_points)):
            return False
        self.are_points_for_thousands |= any(int(text.partition(".")[0]) + 1 <= low for text in with_points)
        if not self.are_points_for_thousands and any(len(text) == 3 and text.isdigit() for text in texts):
            reason = f'{self.header[position]} is {with_points[0]}, which was read as a decimal. If not, give `decimal="comma"`'
            self.doubt_once(np.isin(self.text(position), with_points), reason)
        return self.are_points_for_thousands

    def scales(self, names: Names, low: float, high: float) -> Floats:
        """The denominators of map scales, written like 1:10.000, 1/10 000 or 10000."""
        texts = self.text(names)
        values = np.array([numbers.scale_denominator(text) if text else np.nan for text in texts], dtype=float)
        self._reject_cells(names, np.isnan(values) & pd.notna(texts), "which is not a scale such as 1:10000")
        self._reject_cells(names, (values < low) | (values > high), f"outside the range {low:g} to {high:g}")
        self.are_points_for_thousands |= any(numbers.has_points_for_thousands(text) for text in set(texts) if text)
        return values

    @cached_property
    def _file_marks(self) -> set[str]:
        """The decimal marks that the first rows of all columns prove, for columns that prove none themselves."""
        heads = [column[:_ROWS_SAMPLED_FOR_MARKS] for column in self._columns if pa.types.is_string(column.type)]
        cells = pa.chunked_array([chunk for head in heads for chunk in head.chunks], pa.string())
        votes = {}
        for mark, sign in (("point", r"\."), ("comma", ",")):
            with_sign = cells.filter(pc.match_substring_regex(cells, rf"^\s*-?[\d.,]*{sign}\d+\s*$"))
            sampled = with_sign[:_CELLS_SAMPLED_FOR_MARKS].to_pylist()
            votes[mark] = sum(numbers.proven_marks([cell.strip()]) == {mark} for cell in sampled)
        return {mark for mark, n_votes in votes.items() if n_votes > _STRAY_MARK_SHARE * sum(votes.values())}

    def _may_use_decimal_commas(self) -> bool:
        if self.options.decimal:
            return self.options.decimal == "comma"
        return "comma" in self._file_marks

    def _plain_floats(self, position: int) -> Floats | None:
        """The quick way, for a column that holds nothing but numbers as programs write them. Else None."""
        cells = self._columns[position]
        if pa.types.is_string(cells.type) and self._may_use_decimal_commas():
            return None
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return cells.cast(pa.float64()).to_numpy().astype(float)
        return None

    def _written_floats(self, position: int, is_small: bool = False, mark: str | None = None) -> Floats:
        """The careful way, for numbers as people write them."""
        name, column = self.header[position], self._distinct(position)
        texts = ["" if is_missing(text) else numbers.with_leading_sign(text) for text in column.texts]
        mark = mark or self.options.decimal or numbers.column_mark(texts, self._file_marks, is_small)
        if mark is None:
            example = next(filter(numbers.is_ambiguous, texts))
            raise self.stop(
                column.first_row(texts.index(example)),
                f"{name} is {quoted(example)}, and the column does not show whether that mark is decimal or for "
                'thousands. Give `decimal="point"` or `decimal="comma"`.',
            )
        parsed = [numbers.parse(text, mark) if text else np.nan for text in texts]
        is_unreadable = column.per_row([value is None for value in parsed], bool)
        self._reject_cells(position, is_unreadable, "which is not a number")
        is_bracketed = column.per_row([numbers.is_bracketed(text) for text in column.texts], bool)
        self.doubt_once(is_bracketed & self.good, f"a number in brackets in {name} was read as negative")
        return column.per_row([np.nan if value is None else value for value in parsed], float)

    # Times

    def has_dates(self, names: Names) -> bool:
        """Whether most filled cells start with a date, as against a time of day alone."""
        position = self.find(names)
        if position is None:
            return False
        cells = self._columns[position][:_ROWS_SAMPLED_FOR_DATES].cast(pa.string()).fill_null("").to_pylist()
        is_dated = [times.starts_with_date(text) for text in _folded(cells) if text]
        return sum(is_dated) > len(is_dated) / 2

    def times_of_day(self, names: Names) -> Durations:
        """The time since midnight UTC, and zero for empty cells."""
        position = self.find(names)
        if position is None:
            return np.zeros(len(self), dtype="timedelta64[us]")
        column = self._distinct(position)
        found = column.per_row(times.times_of_day(_folded(column.texts)), "timedelta64[us]")
        self._reject_cells(position, np.isnat(found), "which is not a time of day such as 06:40:18")
        return found

    def times(self, names: Names, is_recent: bool = False) -> Times:
        """UTC times to the microsecond, with NaT for empty cells. `is_recent` allows years of two digits."""
        position = self.find(names)
        if position is None:
            return np.full(len(self), np.datetime64("NaT", "us"))
        cells = pd.Series(self._columns[position].cast(pa.string()).fill_null(""), dtype="str")
        iso_cells = cells.where(cells.str.fullmatch(_ISO_TIME)).str.rstrip("Z")
        found = pd.to_datetime(iso_cells, format="ISO8601", errors="coerce").to_numpy(dtype="datetime64[us]", copy=True)

        # pandas has read the ISO times quickly. The other rows are parsed one distinct text at a time.
        other_rows = np.flatnonzero(np.isnat(found))
        index, distinct = pd.factorize(cells.iloc[other_rows])
        others = _Distinct(_folded(distinct), index)
        order = self.options.date_order or self._date_order(position, others, other_rows)
        parsed = [times.parse(text, order, is_recent) for text in others.texts]
        found[other_rows] = others.per_row(parsed, "datetime64[us]")

        is_filled = np.ones(len(self), dtype=bool)
        is_filled[other_rows] = others.per_row([bool(text) for text in others.texts], bool)
        self._reject_cells(position, is_filled & np.isnat(found), "which is not a date such as 2016-10-30 06:40:18")
        return found

    def _date_order(self, position: int, dates: _Distinct, rows: Ints) -> str:
        """The order, dmy or mdy, that the dates in these rows show."""
        proven, ambiguous = times.date_orders(dates.texts)
        if len(proven) == 1:
            return proven.pop()
        if not proven and not ambiguous:
            return "dmy"  # no date depends on it
        row = rows[dates.first_row(dates.texts.index(ambiguous))] if ambiguous else rows[0]
        raise self.stop(
            row,
            f"{self.header[position]} is {quoted(self._columns[position][row].as_py())}, and the column does not "
            'show whether day or month comes first. Give `date_order="dmy"` or `date_order="mdy"`.',
        )
