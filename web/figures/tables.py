"""Turns a data frame into a table block."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from quakehouse.web.figures.blocks import Cell, Column, Table

_MOST_ROWS = 5000
_SIGNIFICANT_DIGITS = 3
_MOST_DECIMALS = 4
_POSITION_DECIMALS = 3  # about 100 m
_UNITS = {"_m_s": "m/s", "_m2": "m²", "_km": "km", "_g": "g", "_s": "s", "_hz": "Hz", "_days": "days"}  # by ending
_SAME_IN_EVERY_ROW = ["study", "is_synthetic"]  # the section's heading and marks show these


def _decimals(values: pd.Series) -> int:
    """Enough for three digits of a typical value, or fewer if they would all be zeros."""
    sizes = values.dropna().astype(float).abs()
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if sizes.empty:
        return 0
    digits_before_point = int(np.floor(np.log10(sizes.median()))) + 1
    most = int(np.clip(_SIGNIFICANT_DIGITS - digits_before_point, 0, _MOST_DECIMALS))
    for decimals in range(most):
        if np.allclose(sizes, sizes.round(decimals)):
            return decimals
    return most


def _number_cells(values: pd.Series) -> list[Cell]:
    """A column's numbers share their decimals, so that they line up."""
    decimals = _POSITION_DECIMALS if values.name in ("longitude", "latitude") else _decimals(values)
    return [
        Cell() if pd.isna(value) else Cell(text=f"{value:,.{decimals}f}", sort_value=float(value)) for value in values
    ]


def _text(value: object) -> str:
    if pd.isna(value):
        return ""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return value.isoformat(sep=" ", timespec="seconds")
    return str(value)


def _heading(column: str) -> str:
    """A view's column name for people: vs30_m_s becomes vs30 (m/s)."""
    for ending, unit in _UNITS.items():
        if column.endswith(ending):
            return f"{column.removesuffix(ending).replace('_', ' ')} ({unit})"
    return column.replace("_", " ")


def _column(name: str, values: pd.Series, own_cells: Sequence[Cell] | None) -> Column:
    heading = _heading(name)
    if own_cells is not None:
        return Column(heading=heading, cells=own_cells[: len(values)])
    if pd.api.types.is_any_real_numeric_dtype(values):
        return Column(heading=heading, cells=_number_cells(values), is_number=True)
    return Column(heading=heading, cells=[Cell(text=_text(value)) for value in values])


def table(
    title: str,
    rows: pd.DataFrame,
    *,
    note: str = "",
    cells: Mapping[str, Sequence[Cell]] | None = None,
    colour_key: Mapping[str, str] | None = None,
) -> Table:
    """A table of the first rows, without the columns that are empty. `cells` replaces those of the named columns."""
    shown = rows.drop(columns=_SAME_IN_EVERY_ROW, errors="ignore").dropna(axis="columns", how="all").head(_MOST_ROWS)
    if len(rows) > _MOST_ROWS:
        note = f"{note} The first {_MOST_ROWS:,} of {len(rows):,} rows.".strip()
    own_cells = cells or {}
    columns = [_column(name, shown[name], own_cells.get(name)) for name in shown]
    return Table(title=title, columns=columns, note=note, colour_key=colour_key or {})
