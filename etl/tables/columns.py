"""Finds the columns of a table by any of several names, whatever their case, spaces and punctuation."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quakehouse.etl.tables.options import ReadOptions
from quakehouse.etl.tables.rows import Rows
from quakehouse.etl.tables.text import fold, is_missing, quoted, squash, tidy
from quakehouse.etl.tables.units import heading, other_names, unit_of
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import some
from quakehouse.schema.units import Ints

Names = str | Sequence[str]  # a column's name, or its names in order of preference
Column = Names | int  # or else its position

_SECONDS = ("s", "sec")  # a unit that needs no converting
_SUSPECT_ROWS_TRIED = 100  # for a second header
_WORDS_FOR_TOTAL = ("total", "totals", "grandtotal", "totale", "totali", "totalecomplessivo")


def spellings_of(names: Names) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def _row_of_units(columns: Sequence[pa.ChunkedArray]) -> list[str | None]:
    """The units in the first row, if it holds no number and hardly anything else."""
    cells = [str(column[0].as_py() or "").strip("()[] ") for column in columns if len(column)]
    units = [unit_of(cell) if cell else None for cell in cells]
    is_unit = [bool(unit) or cell.lower() in _SECONDS for cell, unit in zip(cells, units, strict=True)]
    others = [cell for cell, is_one in zip(cells, is_unit, strict=True) if not (is_one or is_missing(cell))]
    n_units = sum(is_unit)
    return units if n_units > 2 * len(others) and n_units > 1 and not re.search(r"\d", "".join(others)) else []


class NamedColumns(Rows):
    """Raw cells under a header. `preamble` is the text above that header."""

    def __init__(
        self,
        file: str,
        header: Sequence[str],
        columns: Sequence[pa.ChunkedArray],
        lines: Ints,
        options: ReadOptions,
        preamble: str = "",
        unit: str = "line",
    ) -> None:
        self.header = [tidy(name) for name in header]
        self.units = [heading(name).unit for name in self.header]  # that each column states
        if below := _row_of_units(columns):
            self.units = [own or other for own, other in zip(self.units, below, strict=True)]
            columns, lines = [column[1:] for column in columns], lines[1:]
        super().__init__(file, lines, unit)
        self.asked_for: set[int] = set()  # the positions that a reader has looked up
        self.options = options
        self.preamble = preamble
        self._columns = list(columns)
        self._positions = self._positions_by_name()
        self._refuse_second_header()

    def _positions_by_name(self) -> dict[str, list[int]]:
        """By squashed name, with the names that the user has mapped to the file's."""
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.header):
            positions.setdefault(squash(name), []).append(position)
        exact = set(positions)
        for position, name in enumerate(self.header):
            for other in other_names(name) - exact:
                positions.setdefault(other, [position])
        for ours, theirs in self.options.columns:
            if squash(theirs) not in positions:
                raise InputFileError(
                    f"{self.file} has no column {theirs}, which `columns` names. It has {some(self.header, 12)}."
                )
            positions[squash(ours)] = positions[squash(theirs)]
        return positions

    def _refuse_second_header(self) -> None:
        """Below a header in another order, as when two files are joined, every value would be in the wrong column."""
        if not self._columns or not pa.types.is_string(self._columns[0].type):
            return
        words = [name.lower() for name in self.header if re.search("[A-Za-z]", name)]
        first_cells = pc.utf8_lower(pc.utf8_trim_whitespace(self._columns[0]))
        starts_with_name = pc.is_in(first_cells, pa.array(words, pa.string())).to_numpy()
        names = [squash(name) for name in self.header]
        for row in np.flatnonzero(starts_with_name)[:_SUSPECT_ROWS_TRIED]:
            cells = [squash(str(column[row].as_py() or "")) for column in self._columns]
            shared_names = (set(cells) & set(names)) - {""}
            is_header = len(shared_names) > max(1, len(names) / 2)
            if is_header and cells != names:
                raise self.stop(row, "a second header with other columns starts here. Give each table its own file.")

    def reject_row_of_totals(self) -> None:
        """A spreadsheet's last row may hold sums, which could pass for one more site at one more position."""
        if not len(self):
            return
        last_row = (str(column[-1].as_py() or "") for column in self._columns)
        label = next((cell for cell in last_row if cell.strip()), "")
        if squash(label) in _WORDS_FOR_TOTAL:
            is_last = np.arange(len(self)) == len(self) - 1
            self.reject(is_last, f"it starts with {quoted(label)}, and is taken for a row of totals")

    def _one_of(self, namesakes: list[int]) -> int:
        """Columns of one name must be equal, or all but one empty."""
        filled = [position for position in namesakes if self._columns[position].null_count < len(self)]
        if not filled:
            return namesakes[0]
        first, *others = filled
        if any(not self._columns[other].equals(self._columns[first]) for other in others):
            raise InputFileError(f"{self.file} has two different columns named {self.header[first]}. Remove one.")
        return first

    def find(self, names: Column) -> int | None:
        """The position of the first of these columns that the table has."""
        if isinstance(names, int):
            self.asked_for.add(names)
            return names
        for name in spellings_of(names):
            if namesakes := self._positions.get(squash(name)):
                self.asked_for.update(namesakes)
                return self._one_of(namesakes)
        return None

    def filled_columns(self) -> list[str]:
        """The names of the columns that hold anything."""
        columns = zip(self.header, self._columns, strict=True)
        return [name for name, cells in columns if name and (cells.null_count < len(self) or not len(self))]

    def has(self, names: Names) -> bool:
        return self.find(names) is not None

    def require(self, what: str, *columns: Names) -> None:
        """Refuse a table that lacks one of these columns. `what` is its format, such as "a catalogue"."""
        missing = [spellings_of(names)[0] for names in columns if not self.has(names)]
        if missing:
            raise InputFileError(
                f"{self.file} looks like {what} but has no column {some(missing)}. "
                f"Add it, or use `columns` to name yours: {missing[0]}=YOURS."
            )

    def matching(self, pattern: str) -> list[tuple[int, re.Match[str]]]:
        """The position and the match of each column whose name fits, in lower case and with underscores for spaces.

        A name fits with or without its unit.
        """
        namesakes: dict[str, list[int]] = {}
        for position, name in enumerate(self.header):
            namesakes.setdefault(fold(name).replace(" ", "_"), []).append(position)
        found = []
        for name, positions in namesakes.items():
            stem = heading(self.header[positions[0]]).stem.replace(" ", "_")
            if match := re.fullmatch(pattern, name) or re.fullmatch(pattern, stem):
                found.append((self._one_of(positions), match))
        return found
