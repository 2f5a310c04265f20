"""The section of suites of records, for a site, for zones or for conditional spectra."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from quakehouse.web.figures.blocks import Block, Cell, Figure, Table, Trace
from quakehouse.web.figures.disaggregation import contributions
from quakehouse.web.figures.reading import Reader, parsed_parameters
from quakehouse.web.figures.tables import table
from quakehouse.web.figures.traces import (
    BLUE,
    GREY,
    RED,
    along,
    axis,
    axis_from_zero,
    band,
    decade_axis,
    label,
    line,
    log_axis,
    period_name,
    points,
)

_MOST_CANDIDATES = 400
_SUITE_COLUMNS = [
    "suite",
    "label",
    "level_g",
    "n_records",
    "n_candidates",
    "is_compatible",
    "largest_deviation",
    "sse",
    "note",
]


def suites(read: Reader) -> Iterator[Block]:
    chosen = read.rows("selected_suites")
    spectra = read.rows("suite_spectra")
    records = read.rows("suite_record_spectra", order="suite, position, period_s")
    is_conditional = spectra.target_sigma_ln.notna().any()
    if is_conditional:
        spectra = along(spectra, "period_s")
        records = along(records, "period_s")
    period_axis = log_axis("Period (s)") if is_conditional else axis("Period (s)")

    spectra_by_name = {}
    overlays = {}
    for suite in chosen.itertuples():
        name = suite.label if suite.is_compatible else f"{suite.label} (NOT compatible)"
        spectra_by_name[name] = spectra[spectra.suite == suite.suite]
        overlays[name] = _record_lines(records[records.suite == suite.suite]) + _mean_in_band(spectra_by_name[name])
    yield Figure(title="Suite and target", traces=overlays, x_axis=period_axis, y_axis=log_axis("Sa (g)"))

    if is_conditional:
        sigmas = {name: _dispersion(spectrum) for name, spectrum in spectra_by_name.items()}
        sigma_axis = axis_from_zero("Standard deviation of ln Sa")
        yield Figure(title="Dispersion", traces=sigmas, x_axis=period_axis, y_axis=sigma_axis)
    else:
        ratios = {name: _match(spectrum) for name, spectrum in spectra_by_name.items()}
        yield Figure(title="Match", traces=ratios, x_axis=period_axis, y_axis=axis("Mean over target"))

    yield _consistency(read.rows("hazard_consistency"))
    yield from _pools(read, chosen)
    yield table("Target", read.rows("suite_basis", order="position")[["subject", "statement"]])
    yield _suite_table(chosen)
    yield table("Records", read.rows("suite_records").drop(columns=["event_id", "station_id"]))


def _consistency(rows: pd.DataFrame) -> Figure:
    choices = {}
    for period_s, curve in rows[rows.suite_rate > 0].groupby("period_s"):
        choices[period_name(period_s)] = [
            line(curve.level_g, curve.hazard_rate, name="hazard", colour=BLUE, width=3),
            line(curve.level_g, curve.suite_rate, name="from the suites", colour=RED, dash="dash"),
        ]
    return Figure(
        title="Hazard consistency",
        traces=choices,
        note="The suites hold no earthquake below their lowest level, so their curve flattens there.",
        x_axis=decade_axis("Level (g)"),
        y_axis=decade_axis("Annual rate of exceedance"),
    )


def _markers(records: pd.DataFrame, x: str, y: str) -> list[Trace]:
    """The best of the candidates, and the chosen ones."""
    others, chosen = records[~records.is_chosen].nsmallest(_MOST_CANDIDATES, "misfit_ln"), records[records.is_chosen]
    return [
        points(others[x], others[y], name="candidates", hover=others.record_id, color=GREY, size=4),
        points(chosen[x], chosen[y], name="chosen", hover=chosen.record_id, color=BLUE, size=9),
    ]


def _pools(read: Reader, chosen: pd.DataFrame) -> Iterator[Figure]:
    """As Mascandola et al. (2020) show theirs: the misfits of the pool, and the records over a zone's contributions."""
    candidates = read.rows("suite_candidates")
    if candidates.empty:
        return
    by_label = {chosen.set_index("suite").label[suite]: own for suite, own in candidates.groupby("suite")}
    yield Figure(
        title="The pool and its misfits",
        traces={name: _markers(own, "magnitude", "misfit_ln") for name, own in by_label.items()},
        note=f"The {_MOST_CANDIDATES} candidates that fit best by themselves.",
        x_axis=axis("Magnitude"),
        y_axis=axis_from_zero("Root mean square misfit of ln Sa"),
    )
    parameters = parsed_parameters(read.rows("studies").parameters.item()) or {}
    stacked = Reader(read.con, str(parameters.get("zones", "")).removeprefix("zones:")).rows("zone_scenarios")
    layers = {
        (zone, f"Zone {zone}, {period_name(period_s)}"): own
        for (zone, period_s), own in stacked.groupby(["zone", "period_s"])
    }
    figure = contributions("Records over the contributions", {name: own for (_, name), own in layers.items()})
    traces = {
        name: [*figure.choices[name], _markers(candidates[candidates.suite == zone], "distance_km", "magnitude")[1]]
        for zone, name in layers
    }
    yield replace(figure, traces=traces)


def _record_lines(records: pd.DataFrame) -> list[Trace]:
    """A thin line for each scaled record. They share one entry in the legend."""
    return [
        line(
            spectrum.period_s,
            spectrum.sa_g,
            name="scaled records",
            colour=GREY,
            width=0.7,
            legendgroup="records",
            showlegend=number == 0,
            hovertext=label(spectrum.record_id.iloc[0]),
            hoverinfo="text",
        )
        for number, (_, spectrum) in enumerate(records.groupby("position"))
    ]


def _mean_in_band(spectrum: pd.DataFrame) -> list[Trace]:
    banded = spectrum.dropna(subset="upper_g")
    return [
        band(banded.period_s, banded.lower_g, banded.upper_g, name="tolerance", colour=BLUE),
        line(spectrum.period_s, spectrum.target_g, name="target", colour=BLUE, width=3),
        line(spectrum.period_s, spectrum.mean_g, name="mean", colour=RED, dash="dash", width=2.5),
    ]


def _dispersion(spectrum: pd.DataFrame) -> list[Trace]:
    return [
        line(spectrum.period_s, spectrum.target_sigma_ln, name="target", colour=BLUE, width=3),
        line(spectrum.period_s, spectrum.sigma_ln, name="suite", colour=RED, dash="dash"),
    ]


def _match(spectrum: pd.DataFrame) -> list[Trace]:
    target_g, banded = spectrum.target_g, spectrum.dropna(subset="upper_g")
    return [
        band(
            banded.period_s,
            banded.lower_g / banded.target_g,
            banded.upper_g / banded.target_g,
            name="tolerance",
            colour=BLUE,
        ),
        line(spectrum.period_s, spectrum.mean_g / target_g, name="mean", colour=RED, mode="lines+markers"),
    ]


def _suite_table(chosen: pd.DataFrame) -> Table:
    verdicts = [Cell(text="yes") if passes else Cell(text="NO", is_failing=True) for passes in chosen.is_compatible]
    return table("Suites", chosen[_SUITE_COLUMNS], cells={"is_compatible": verdicts})
