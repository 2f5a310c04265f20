"""The decay of a sequence: its aftershocks beside the modified Omori law that was fitted to them.

A study stores the fit and not the aftershocks, so they are found again in the catalogue. They are drawn only if
the study is not stale, and they are as many as it counted.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid
from scipy.special import gammaincinv

from quakehouse.schema.units import Floats, distance_km
from quakehouse.web.figures.blocks import Block, Figure, Note, Trace
from quakehouse.web.figures.reading import Reader, view_rows
from quakehouse.web.figures.traces import (
    BLACK,
    RED,
    axis_from_zero,
    decade_axis,
    line,
    points,
    running_count,
    with_error_bars,
)

_EVENT_COLUMNS = "event_id, origin_time, longitude, latitude, magnitude"
_BINS_PER_DECADE = 3
_CURVE_POINTS = 300
_TAIL_BEYOND_ONE_SIGMA = 0.1587
_DAYS_OF_LAW_ALONE = (0.01, 365.0)
_TIME_AXIS = decade_axis("Days after the mainshock")


@dataclass(frozen=True, kw_only=True)
class _Aftershocks:
    days: Floats  # after the mainshock, in order
    start_days: float  # of the window in which they were counted
    end_days: float


def figures(read: Reader, fit: pd.Series) -> Iterator[Block]:
    """`fit` is the study's row of the view omori_fits."""
    aftershocks = _counted_aftershocks(read, fit)
    if aftershocks is None:
        yield _decay([_law(fit, *_DAYS_OF_LAW_ALONE)], fit)
        yield Note("The aftershocks that were fitted cannot be found again in the catalogue, so the law stands alone.")
        return
    yield _decay([_observed_rates(aftershocks), _law(fit, aftershocks.days[0], aftershocks.end_days)], fit)
    yield _counts_so_far(aftershocks, fit)


def _catalogue(read: Reader) -> pd.DataFrame:
    """The events that the study read, as they are now."""
    inputs = read.rows("study_inputs", origin="load", kind="catalogue")
    if inputs.empty:
        events = view_rows(read.con, "events", columns=_EVENT_COLUMNS, order="origin_time")
    else:
        name = inputs.name.iloc[0]
        events = view_rows(read.con, "catalogue_events", columns=_EVENT_COLUMNS, order="origin_time", catalogue=name)
    return events.dropna()


def _counted_aftershocks(read: Reader, fit: pd.Series) -> _Aftershocks | None:
    start_days = read.number("start_days")
    window_days = read.number("window_days")
    if start_days is None or window_days is None or read.rows("studies").is_stale.item():
        return None
    events = _catalogue(read)
    named = events[events.event_id == fit.event_id]
    if named.empty:
        return None
    mainshock = named.iloc[0]
    days = (events.origin_time - mainshock.origin_time) / np.timedelta64(1, "D")
    is_near = distance_km(events.longitude, events.latitude, mainshock.longitude, mainshock.latitude) <= fit.radius_km
    is_larger = is_near & (days > 0) & (events.magnitude > fit.magnitude)  # such an event ends the sequence
    end_days = min(window_days, days.max(), *days[is_larger])
    is_in_window = (days > start_days) & (days <= end_days) & ~is_larger
    counted = days[is_near & is_in_window & (events.magnitude >= fit.min_magnitude)]
    if len(counted) != fit.n_events:
        return None
    return _Aftershocks(days=counted.to_numpy(), start_days=start_days, end_days=end_days)


def _rate_per_day(fit: pd.Series, days: Floats) -> Floats:
    return fit.k / (days + fit.c_days) ** fit.p


def _law(fit: pd.Series, first_days: float, last_days: float) -> Trace:
    days = np.geomspace(first_days, last_days, _CURVE_POINTS)
    name = f"{fit.k:.3g} / (t + {fit.c_days:.2g})^{fit.p:.2f}"
    return line(days, _rate_per_day(fit, days), name=name, colour=RED)


def _observed_rates(aftershocks: _Aftershocks) -> Trace:
    """Rates in bins of equal width in log time, each with its 68% interval."""
    first_days = aftershocks.days[0]
    n_bins = max(1, round(_BINS_PER_DECADE * np.log10(aftershocks.end_days / first_days)))
    edges = np.geomspace(first_days, aftershocks.end_days, n_bins + 1)
    counts, _ = np.histogram(aftershocks.days, edges)
    has_events = counts > 0
    middles = np.sqrt(edges[:-1] * edges[1:])[has_events]
    widths = np.diff(edges)[has_events]
    counts = counts[has_events]
    markers = points(middles, counts / widths, name="observed", color=BLACK, size=7)
    # The exact limits of a Poisson mean. Unlike n ± sqrt(n), they stay above zero for a single event.
    fewest = gammaincinv(counts, _TAIL_BEYOND_ONE_SIGMA)
    most = gammaincinv(counts + 1, 1 - _TAIL_BEYOND_ONE_SIGMA)
    return with_error_bars(markers, below=(counts - fewest) / widths, above=(most - counts) / widths)


def _decay(traces: list[Trace], fit: pd.Series) -> Figure:
    return Figure(
        title="Decay of the aftershocks",
        traces=traces,
        note="Bars are 68% intervals of a Poisson count. An empty bin has no marker.",
        x_axis=_TIME_AXIS,
        y_axis=decade_axis(f"Aftershocks a day from M {fit.min_magnitude:g}"),
    )


def _counts_so_far(aftershocks: _Aftershocks, fit: pd.Series) -> Figure:
    # The integral starts with the window. Steps that are even in log(t + c) follow the steep early decay.
    shifted = np.geomspace(aftershocks.start_days + fit.c_days, aftershocks.end_days + fit.c_days, _CURVE_POINTS)
    days = shifted - fit.c_days
    expected = cumulative_trapezoid(_rate_per_day(fit, days), days, initial=0)
    is_shown = days >= aftershocks.days[0]
    observed = running_count(aftershocks.days, np.arange(1, fit.n_events + 1), name="observed", colour=BLACK)
    return Figure(
        title="Aftershocks so far",
        traces=[observed, line(days[is_shown], expected[is_shown], name="fitted", colour=RED)],
        note="A step that the fit misses is a burst of its own, such as follows a large aftershock.",
        x_axis=_TIME_AXIS,
        y_axis=axis_from_zero("Number of aftershocks"),
    )
