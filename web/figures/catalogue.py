"""The sections of a declustered catalogue, and of the rates that are fitted to one."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from quakehouse.web.figures.blocks import Block, Figure, Layout, Table, Trace
from quakehouse.web.figures.maps import as_map
from quakehouse.web.figures.reading import Reader
from quakehouse.web.figures.tables import table
from quakehouse.web.figures.traces import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    RED,
    axis,
    axis_from_zero,
    label,
    points,
    running_count,
    with_error_bars,
)

_ROLE_COLOURS = {"mainshock": BLUE, "foreshock": ORANGE, "aftershock": RED}  # the last is drawn on top
_MOST_MARKERS = 5000
_MOST_CURVE_POINTS = 1500
_LISTED_MAINSHOCKS = 10
_SMALLEST_MARKER_PIXELS = 2.5
_LARGEST_MARKER_PIXELS = 14
_MAGNITUDES_TO_HALVE = 1.2  # a marker's width
_TIME_AXIS = axis("Time (UTC)", type="date")


def declustering(read: Reader) -> Iterator[Block]:
    events = read.rows("declustered_events", order="origin_time, event_id")
    if events.empty:
        return
    largest = events.nlargest(_MOST_MARKERS, "magnitude")
    note = f"The {len(largest):,} largest of {len(events):,} events." if len(largest) < len(events) else ""
    yield _epicentres(largest, note)
    yield _running_counts(events)
    yield _timeline(largest, note)
    yield _largest_mainshocks(events)


def _times(events: pd.DataFrame) -> list[str]:
    return np.datetime_as_string(events.origin_time.to_numpy(), unit="m").tolist()


def _marker_pixels(magnitudes: pd.Series) -> pd.Series:
    """Markers shrink fast below the largest event, so that the many small ones hide little."""
    below_largest = magnitudes.max() - magnitudes
    pixels = _LARGEST_MARKER_PIXELS * 0.5 ** (below_largest / _MAGNITUDES_TO_HALVE)
    return pixels.clip(lower=_SMALLEST_MARKER_PIXELS).round(1)


def _epicentres(events: pd.DataFrame, note: str) -> Figure:
    pixels = _marker_pixels(events.magnitude)
    traces = []
    for role, colour in _ROLE_COLOURS.items():
        own = events[events.role == role]
        hover = [f"{time[:10]}, M {size:.1f}" for time, size in zip(_times(own), own.magnitude, strict=True)]
        trace = points(
            own.longitude.round(3),
            own.latitude.round(3),
            name=f"{role}s",
            hover=hover,
            color=colour,
            size=pixels[own.index],
            opacity=0.6,
            line={"width": 0},
        )
        traces.append(trace)
    figure = Figure(
        title="Epicentres",
        traces=traces,
        note=f"Markers grow with magnitude, up to {events.magnitude.max():.1f}. {note}",
        layout={"legend": {"itemsizing": "constant"}},
    )
    return as_map(figure, longitudes=events.longitude, latitudes=events.latitude, margin_deg=0.3)


def _thinned_count(events: pd.DataFrame, *, name: str, colour: str) -> Trace:
    """The number of events so far. A long catalogue is thinned, but keeps its first and last event."""
    kept = np.linspace(0, len(events) - 1, min(len(events), _MOST_CURVE_POINTS)).round().astype(int)
    return running_count(_times(events.iloc[kept]), kept + 1, name=f"{name} ({len(events):,})", colour=colour)


def _running_counts(events: pd.DataFrame) -> Figure:
    return Figure(
        title="Events so far",
        traces=[
            _thinned_count(events, name="all events", colour=BLACK),
            _thinned_count(events[events.role == "mainshock"], name="mainshocks", colour=BLUE),
        ],
        note="A sequence is a step. Over years in which the catalogue is complete, mainshocks should rise evenly.",
        x_axis=_TIME_AXIS,
        y_axis=axis_from_zero("Number of events"),
    )


def _timeline(events: pd.DataFrame, note: str) -> Figure:
    traces = []
    for role, colour in _ROLE_COLOURS.items():
        own = events[events.role == role]
        traces.append(points(_times(own), own.magnitude, name=f"{role}s", color=colour, size=4, opacity=0.7))
    return Figure(
        title="Magnitudes in time",
        traces=traces,
        note=note,
        x_axis=_TIME_AXIS,
        y_axis=axis("Magnitude"),
        layout={"height": 320, "legend": {"itemsizing": "constant"}},
        is_wide=True,
    )


def _largest_mainshocks(events: pd.DataFrame) -> Table:
    mainshocks = events[events.role == "mainshock"].nlargest(_LISTED_MAINSHOCKS, "magnitude")
    shown = mainshocks[["event_id", "origin_time", "longitude", "latitude", "depth_km", "magnitude"]].copy()
    for role in ("foreshock", "aftershock"):
        by_sequence = events.sequence_id[events.role == role].value_counts()
        shown[f"{role}s"] = shown.event_id.map(by_sequence).fillna(0)
    return table("Largest mainshocks", shown)


def rates(read: Reader) -> Iterator[Block]:
    sources = read.rows("source_rates")
    if sources.empty:
        return
    yield Figure(
        title="Annual rates",
        traces=_estimates(sources, values="annual_rate", errors="annual_rate_std_error"),
        note="Bars reach one standard error each way.",
        x_axis=_source_axis(sources),
        y_axis=axis_from_zero(f"Mainshocks a year from M {sources.min_magnitude.min():g}"),
    )
    yield Figure(
        title="Gutenberg-Richter b",
        traces=_estimates(sources, values="b_value", errors="b_std_error"),
        note="A source with fewer than `min_events` mainshocks takes the b of all sources together.",
        x_axis=_source_axis(sources),
        y_axis=axis("b"),
    )
    yield table("Rates", sources)


def _source_axis(sources: pd.DataFrame) -> Layout:
    return axis("Source", type="category", categoryarray=sources.source_id.map(label), tickfont={"size": 10})


def _estimates(sources: pd.DataFrame, *, values: str, errors: str) -> list[Trace]:
    """A marker with error bars for each source. `values` and `errors` name columns."""
    traces = []
    for is_borrowed, own in sources.groupby("is_b_borrowed"):
        name, colour = ("regional b", GREY) if is_borrowed else ("own b", BLUE)
        markers = points(own.source_id.map(label), own[values], name=name, color=colour, size=7)
        traces.append(with_error_bars(markers, below=own[errors], above=own[errors]))
    return traces
