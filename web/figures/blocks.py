"""The pieces of a section: figures and tables as HTML. Everything that a user wrote is escaped here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from plotly.io.json import to_json_plotly

from quakehouse.schema.database.tables import Connection, frame

Trace = dict[str, Any]
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c6d31", "#222222", "#999933")
GREY = "#9aa3ab"
HEAT = ["#fff3c4", "#fdc468", "#f07f3c", "#cb3a2f", "#6d0f2a"]
_TABLE_ROWS = 5000


@dataclass(frozen=True)
class Reader:
    """The views' rows of one study."""

    con: Connection
    study: str

    def rows(
        self, view: str, where: str = "true", *values: object, columns: str = "*", order: str = "all"
    ) -> pd.DataFrame:
        return frame(
            self.con,
            f"select {columns} from main.{view} where study = ? and {where} order by {order}",
            self.study,
            *values,
        )


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def label(text: object) -> str:
    """Plotly reads a few HTML tags in its labels, and understands these three entities."""
    return escape(str(text), quote=False)


def period_name(period_s: float) -> str:
    return f"Sa({period_s:g} s)" if period_s else "PGA"


def _plain(value: Any) -> Any:
    """Arrays as short lists: seven digits keep a position to a metre."""
    if isinstance(value, pd.Series | pd.Index | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.8g}") if np.isfinite(value) else None
    return None if value is pd.NA else value


def line(x: Any, y: Any, name: object, colour: str, dash: str = "solid", width: float = 2, **more: Any) -> Trace:
    style = {"color": colour, "dash": dash, "width": width}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": label(name), "line": style} | more


def points(x: Any, y: Any, name: object, texts: Any = None, **marker: Any) -> Trace:
    hover = {} if texts is None else {"hovertext": [label(text) for text in texts], "hoverinfo": "text"}
    return {"type": "scatter", "mode": "markers", "x": x, "y": y, "name": label(name), "marker": marker} | hover


def band(x: Any, low: Any, high: Any, name: str, colour: str) -> Trace:
    return line(
        [*x, *list(x)[::-1]],
        [*low, *list(high)[::-1]],
        name,
        colour,
        width=0,
        fill="toself",
        fillcolor=f"{colour}2e",
        hoverinfo="skip",
    )


def heat(title: str) -> dict[str, Any]:
    """Keys for a trace or marker that is coloured by value."""
    stops = [[i / (len(HEAT) - 1), own] for i, own in enumerate(HEAT)]
    return {
        "colorscale": stops,
        "colorbar": {"title": {"text": title, "side": "right"}, "thickness": 12, "outlinewidth": 0},
    }


def axis(title: str, is_log: bool = False, **more: Any) -> dict[str, Any]:
    """A log axis is marked at 1, 2 and 5, unless `dtick=1` asks for powers of ten."""
    ticks = [float(f"{step}e{power}") for power in range(-5, 3) for step in (1, 2, 5)]
    marks = (
        {"exponentformat": "power"}
        if "dtick" in more
        else {"tickvals": ticks, "ticktext": [f"{tick:g}" for tick in ticks]}
    )
    return {"title": {"text": title}} | ({"type": "log"} | marks if is_log else {}) | more


def figure(
    title: str,
    traces: Sequence[Trace] | Mapping[str, Sequence[Trace]],
    note: str = "",
    *,
    is_wide: bool = False,
    sway: Any = None,
    **layout: Any,
) -> str:
    """A figure. Traces by name give a menu to choose from."""
    choices = traces if isinstance(traces, Mapping) else {"": traces}
    if not any(choices.values()):
        return ""
    options = "".join(f"<option>{escape(name)}</option>" for name in choices)
    menu = f'<select aria-label="{escape(title)}">{options}</select>' if len(choices) > 1 else ""
    only = escape(next(iter(choices))) if len(choices) == 1 else ""
    data = to_json_plotly(_plain({"choices": list(choices.values()), "layout": layout}) | {"sway": sway}).replace(
        "<", "\\u003c"
    )
    return (
        f'<figure class="{"wide" * is_wide}"><figcaption><h3>{escape(title)}</h3>{menu}<span>{only}</span></figcaption>'
        f'<div class="plot"></div><p class="note">{escape(note)}</p><script type="application/json">{data}</script></figure>'
    )


def _cells(values: pd.Series) -> Callable[[Any], str]:
    """How to write a column's values. Its numbers share their decimals."""
    if not pd.api.types.is_any_real_numeric_dtype(values):
        return lambda value: (
            f"<td>{'' if pd.isna(value) else ('no', 'yes')[int(value)] if pd.api.types.is_bool(value) else escape(str(value))}</td>"
        )
    known = values.dropna().astype(float).abs()
    most = int(np.clip(2 - np.floor(np.log10(known[known > 0].median())), 0, 4)) if known.any() else 0
    decimals = next(n for n in range(most + 1) if n == most or np.allclose(known, known.round(n)))
    return lambda value: (
        "<td></td>" if pd.isna(value) else f'<td class="number" data-value="{value:.8g}">{value:,.{decimals}f}</td>'
    )


def table(
    title: str, rows: pd.DataFrame, note: str = "", cells: Mapping[str, Callable[[Any], str]] | None = None
) -> str:
    """A table that sorts by a click on its header. `cells` gives the HTML of special columns."""
    if rows.empty:
        return ""
    special = cells or {}
    makers = [special.get(name) or _cells(rows[name]) for name in rows]
    is_number = [pd.api.types.is_any_real_numeric_dtype(rows[name]) and name not in special for name in rows]
    head = "".join(
        f'<th class="{"number" * right}"><button>{escape(name.replace("_", " "))}</button></th>'
        for name, right in zip(rows, is_number, strict=True)
    )
    body = "\n".join(
        f"<tr>{''.join(make(value) for make, value in zip(makers, row, strict=True))}</tr>"
        for row in rows.head(_TABLE_ROWS).itertuples(index=False)
    )
    cut = f" The first {_TABLE_ROWS:,} of {len(rows):,} rows." if len(rows) > _TABLE_ROWS else ""
    search = '<input type="search" placeholder="Filter rows" aria-label="Filter rows">' * (len(rows) > 20)
    return (
        f'<figure class="wide"><figcaption><h3>{escape(title)}</h3>{search}</figcaption><div class="rows"><table>'
        f'<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div><p class="note">{escape(note + cut)}</p></figure>'
    )
