"""The sections of simulated sequences and mainshock-aftershock pairs (Šipčić et al. 2023), and of an Omori fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from quakehouse.schema.messages import count
from quakehouse.web.figures import decay
from quakehouse.web.figures.blocks import Block, Figure, Note, Trace
from quakehouse.web.figures.reading import Reader
from quakehouse.web.figures.tables import table
from quakehouse.web.figures.traces import (
    BLACK,
    BLUE,
    GREY,
    RED,
    along,
    axis,
    axis_from_zero,
    band,
    decade_axis,
    line,
    log_axis,
    points,
    series_colour,
)

_MENU_LENGTH = 12
_SEQUENCES_WITH_SPECTRA = 4
_MOST_MARKERS = 2000  # of each kind, in a timeline
_PREDICTIONS = {
    "unconditional_error_ln": "model alone",
    "conditional_error_ln": "given the mainshock",
    "rho0_error_ln": "the same, with rho0 × Baker-Jayaram",
}


def sequences(read: Reader) -> Iterator[Block]:
    n_kept = _richest_sequences(read)
    timelines = {
        f"Sequence {sequence}: {count(n, 'aftershock')} kept": _timeline(
            read.rows("sequence_events", sequence=sequence)
        )
        for sequence, n in n_kept.items()
    }
    yield Figure(
        title="Timeline",
        traces=timelines,
        note=(
            "The sequences with the most kept aftershocks: those that shake the site above the threshold. "
            "The mainshock, at time 0, stands at the left."
        ),
        x_axis=decade_axis("Days after the mainshock"),
        y_axis=axis("Magnitude"),
    )
    if any(n_kept.values()):
        yield _aftershock_spectra(read, list(n_kept)[:_SEQUENCES_WITH_SPECTRA])
        columns = "sequence, event_number, time_days, magnitude, distance_km, level_g, record_id, scale_factor"
        shocks = pd.concat(
            read.rows("sequence_events", columns=columns, where="is_kept", sequence=number)
            for number in list(n_kept)[:_SEQUENCES_WITH_SPECTRA]
        )
        yield table("Sequences", shocks, note="Those with the most kept aftershocks. Event 0 is the mainshock.")
    else:
        yield Note("No aftershock shakes the site above the threshold, so there is no spectrum to draw.")


def _richest_sequences(read: Reader) -> dict[int, int]:
    """The number of kept aftershocks by sequence, for those that have the most."""
    kept = read.rows("sequence_events", columns="sequence", where="is_kept").sequence
    n_aftershocks = kept.value_counts(sort=False) - 1  # the mainshock is always kept
    return n_aftershocks.sort_values(ascending=False, kind="stable").head(_MENU_LENGTH).to_dict()


def _event_markers(events: pd.DataFrame, *, name: str, colour: str, size: int, symbol: str = "circle") -> Trace:
    shown = events.nlargest(_MOST_MARKERS, "magnitude").fillna({"record_id": ""})
    hover = [
        f"M {event.magnitude:.1f} at {event.distance_km:.0f} km: {event.level_g:.3f} g {event.record_id}"
        for event in shown.itertuples()
    ]
    return points(shown.time_days, shown.magnitude, name=name, hover=hover, color=colour, size=size, symbol=symbol)


def _timeline(events: pd.DataFrame) -> list[Trace]:
    aftershocks = events[events.event_number > 0]
    # A log axis has no time 0, so the mainshock stands a little before the first aftershock.
    first_days = min([1.0, *aftershocks.time_days[aftershocks.time_days > 0]])
    mainshock = events[events.event_number == 0].assign(time_days=first_days / 3)
    return [
        _event_markers(mainshock, name="mainshock", colour=BLACK, size=13, symbol="star"),
        _event_markers(aftershocks[~aftershocks.is_kept], name="not kept", colour=GREY, size=6),
        _event_markers(aftershocks[aftershocks.is_kept], name="kept", colour=RED, size=10),
    ]


def _conditioned_spectrum(spectrum: pd.DataFrame) -> list[Trace]:
    periods = spectrum.period_s
    spread = np.exp(spectrum.target_sigma_ln)
    return [
        band(periods, spectrum.target_g / spread, spectrum.target_g * spread, name="± sigma", colour=BLUE),
        line(periods, spectrum.unconditional_g, name="model alone", colour=GREY, dash="dot"),
        line(periods, spectrum.target_g, name="given the mainshock", colour=BLUE),
        line(periods, spectrum.drawn_g, name="drawn", colour=BLACK),
        line(periods, spectrum.record_g, name="scaled record", colour=RED, dash="dash"),
    ]


def _aftershock_spectra(read: Reader, sequence_numbers: list[int]) -> Figure:
    choices: dict[str, list[Trace]] = {}
    for sequence in sequence_numbers:
        spectra = along(read.rows("sequence_spectra", sequence=sequence), "period_s")
        for event_number, spectrum in spectra.groupby("event_number"):
            if len(choices) < _MENU_LENGTH:
                choices[f"Sequence {sequence}, aftershock {event_number}"] = _conditioned_spectrum(spectrum)
    return Figure(
        title="Aftershock spectrum",
        traces=choices,
        note="Only strong draws are kept, so they often lie above the band that they were drawn from.",
        x_axis=log_axis("Period (s)"),
        y_axis=log_axis("Sa (g)"),
    )


def _recorded_pairs(read: Reader) -> Iterator[Figure]:
    peaks = read.rows(
        "pair_spectra", where="period_s = 0 and mainshock_g > 0 and aftershock_g > 0", order="aftershock_g desc"
    )
    if peaks.empty:
        return
    shown, ends = peaks.head(_MOST_MARKERS), [peaks.aftershock_g.min(), peaks.mainshock_g.max()]
    yield Figure(
        title="Mainshock and aftershock PGA",
        traces=[
            points(shown.mainshock_g, shown.aftershock_g, hover=shown.aftershock_record_id, color=BLUE, size=4),
            line(ends, ends, name="equal", colour=GREY, dash="dot"),
        ],
        x_axis=decade_axis("Mainshock (g)"),
        y_axis=decade_axis("Aftershock (g)"),
    )
    strongest = list(peaks.dropna(subset="conditional_g").aftershock_record_id[:_MENU_LENGTH])
    spectra = along(read.rows("pair_spectra", aftershock_record_id=strongest), "period_s")
    yield Figure(
        title="Recorded and predicted aftershock",
        traces={
            record_id: [
                line(own.period_s, own.aftershock_g, name="recorded", colour=BLACK),
                line(own.period_s, own.unconditional_g, name="model alone", colour=GREY, dash="dot"),
                line(own.period_s, own.conditional_g, name="given the mainshock", colour=BLUE),
            ]
            for record_id, own in spectra.groupby("aftershock_record_id")
        },
        note="The strongest aftershocks, which are likelier than others to lie above their predictions.",
        x_axis=log_axis("Period (s)"),
        y_axis=log_axis("Sa (g)"),
    )


def pairs(read: Reader) -> Iterator[Block]:
    diagonal = read.rows("pair_correlations", where="mainshock_period_s = aftershock_period_s")
    if diagonal.empty:
        return
    yield Figure(
        title="Correlation of mainshock and aftershock",
        traces=[line(diagonal.mainshock_period_s, diagonal.rho, colour=BLUE)],
        note="Of their total residuals at one station.",
        x_axis=axis("Period of both (s)"),
        y_axis=axis_from_zero("Correlation"),
    )
    yield from _recorded_pairs(read)
    errors = read.rows("pair_prediction_errors")
    if errors.empty:
        return
    yield Figure(
        title="Error on sequences left out",
        traces=[
            line(errors.period_s, errors[column], name=name, colour=series_colour(number))
            for number, (column, name) in enumerate(_PREDICTIONS.items())
        ],
        note="Each sequence's aftershocks are predicted with the correlation of the other sequences.",
        x_axis=axis("Period (s)"),
        y_axis=axis_from_zero("Root mean square error of ln Sa"),
    )


def omori(read: Reader) -> Iterator[Block]:
    fits = read.rows("omori_fits")
    if fits.empty:
        return
    yield from decay.figures(read, fits.iloc[0])
    yield table("Fit", fits)
