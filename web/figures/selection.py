"""The sections of suites, sequences and mainshock-aftershock pairs."""

from collections.abc import Iterator

import numpy as np

from quakehouse.web.figures import blocks
from quakehouse.web.figures.blocks import GREY, Reader, Trace, axis, band, colour, figure, line, points

_TIMELINES = 12


def _compliance(is_compatible: bool) -> str:
    return "<td>yes</td>" if is_compatible else '<td class="failing">NO</td>'


def suites(read: Reader) -> Iterator[str]:
    chosen, spectra, records = (
        read.rows(view) for view in ("selected_suites", "suite_spectra", "suite_record_spectra")
    )
    is_conditional = spectra.target_sigma_ln.notna().any()
    if is_conditional:  # drawn against log period, which has no place for PGA
        spectra, records = spectra[spectra.period_s > 0], records[records.period_s > 0]
    means, second = {}, {}
    for suite in chosen.itertuples():
        own, name = (
            spectra[spectra.suite == suite.suite],
            f"{suite.label}{'' if suite.is_compatible else ' (NOT compatible)'}",
        )
        means[name] = [
            *(
                line(
                    rows.period_s,
                    rows.sa_g,
                    "records",
                    GREY,
                    width=0.7,
                    legendgroup="records",
                    showlegend=not i,
                    hovertext=blocks.label(record),
                    hoverinfo="text",
                )
                for i, (record, rows) in enumerate(records[records.suite == suite.suite].groupby("record_id"))
            ),
            band(own.period_s, own.lower_g, own.upper_g, "tolerance", colour(0)),
            line(own.period_s, own.target_g, "target", colour(0), width=3),
            line(own.period_s, own.mean_g, "mean", colour(1), "dash", 2.5),
        ]
        lower, upper, ratio = (own[column] / own.target_g for column in ("lower_g", "upper_g", "mean_g"))
        second[name] = (
            [
                line(own.period_s, own.target_sigma_ln, "target", colour(0), width=3),
                line(own.period_s, own.sigma_ln, "suite", colour(1), "dash"),
            ]
            if is_conditional
            else [
                band(own.period_s, lower, upper, "tolerance", colour(0)),
                line(own.period_s, ratio, "mean", colour(1)),
            ]
        )
    periods = axis("Period (s)", is_conditional)
    yield figure("Suite and target", means, xaxis=periods, yaxis=axis("Sa (g)", True))
    title, quantity = ("Dispersion", "Standard deviation of ln Sa") if is_conditional else ("Match", "Mean over target")
    yield figure(title, second, xaxis=periods, yaxis=axis(quantity))
    shown = chosen[["suite", "label", "level_g", "n_records", "n_candidates", "is_compatible", "error", "note"]]
    yield blocks.table("Suites", shown.dropna(axis=1, how="all"), cells={"is_compatible": _compliance})
    listed = read.rows("suite_records").drop(columns=["study", "event_id", "station_id", "is_synthetic"])
    yield blocks.table("Records", listed.dropna(axis=1, how="all"))


def _timeline(read: Reader, number: int) -> list[Trace]:
    events = read.rows("sequence_events", "sequence = ?", number, order="event_number")
    after = events[events.event_number > 0]
    start = min(after.time_days.min(), 1) / 3 if len(after) else 0.01
    events["time_days"] = events.time_days.clip(start)
    groups = (
        ("mainshock", events.event_number == 0, "#222222", 13),
        ("not kept", ~events.is_kept, GREY, 6),
        ("kept", events.is_kept & (events.event_number > 0), colour(1), 10),
    )
    traces = []
    for name, is_in, shade, size in groups:
        own = events[is_in].nlargest(2000, "magnitude")
        texts = [
            f"M {e.magnitude:.1f} at {e.distance_km:.0f} km: {e.level_g:.3f} g {e.record_id if isinstance(e.record_id, str) else ''}"
            for e in own.itertuples()
        ]
        traces.append(
            points(
                own.time_days,
                own.magnitude,
                name,
                texts,
                color=shade,
                size=size,
                symbol="star" if name == "mainshock" else "circle",
            )
        )
    return traces


def sequences(read: Reader) -> Iterator[str]:
    kept = read.rows("sequence_events", "is_kept", columns="sequence").sequence.value_counts(sort=False)
    richest = kept.sort_values(ascending=False, kind="stable").head(_TIMELINES)
    timelines = {f"Sequence {number}: {n - 1} kept": _timeline(read, number) for number, n in richest.items()}
    note = "The sequences with the most kept aftershocks. The mainshock, at time 0, stands at the left."
    yield figure(
        "Timeline", timelines, note, xaxis=axis("Days after the mainshock", True, dtick=1), yaxis=axis("Magnitude")
    )
    curves = {
        "unconditional_g": ("model alone", GREY, "dot"),
        "target_g": ("given the mainshock", colour(0), "solid"),
        "drawn_g": ("drawn", "#222222", "solid"),
        "record_g": ("scaled record", colour(1), "dash"),
    }
    rows = read.rows(
        "sequence_spectra", "period_s > 0 and list_contains(?, sequence)", [int(n) for n in richest.index[:4]]
    )
    choices = {}
    for (number, event), own in list(rows.groupby(["sequence", "event_number"]))[:_TIMELINES]:
        spread = band(
            own.period_s,
            own.target_g / np.exp(own.target_sigma_ln),
            own.target_g * np.exp(own.target_sigma_ln),
            "± sigma",
            colour(0),
        )
        choices[f"Sequence {number}, aftershock {event}"] = [
            spread,
            *(line(own.period_s, own[name], *style) for name, style in curves.items()),
        ]
    yield figure("Aftershock spectrum", choices, xaxis=axis("Period (s)", True), yaxis=axis("Sa (g)", True))


def pairs(read: Reader) -> Iterator[str]:
    rho = read.rows("pair_correlations", "mainshock_period_s = aftershock_period_s")
    traces = [line(rho.mainshock_period_s, rho.rho, "", colour(0))]
    yield figure(
        "Correlation of mainshock and aftershock",
        traces,
        xaxis=axis("Period of both (s)"),
        yaxis=axis("Correlation", rangemode="tozero"),
    )
    errors = read.rows("pair_prediction_errors")
    names = {"unconditional": "model alone", "conditional": "given the mainshock", "rho0": "given it, by rho0"}
    traces = [
        line(errors.period_s, errors[f"{key}_error_ln"], name, colour(i))
        for i, (key, name) in enumerate(names.items())
        if len(errors)
    ]
    yield figure(
        "Error on sequences left out",
        traces,
        xaxis=axis("Period (s)"),
        yaxis=axis("Root mean square of ln Sa", rangemode="tozero"),
    )
