"""The section of suites of records, for zones or for conditional spectra."""

from collections.abc import Iterator

import pandas as pd

from quakehouse.web.figures.blocks import Block, Cell, Figure, Table, Trace
from quakehouse.web.figures.reading import Reader
from quakehouse.web.figures.tables import table
from quakehouse.web.figures.traces import BLUE, GREY, RED, along, axis, axis_from_zero, band, label, line, log_axis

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

    yield _suite_table(chosen)
    yield table("Records", read.rows("suite_records").drop(columns=["event_id", "station_id"]))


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
    return [
        band(spectrum.period_s, spectrum.lower_g, spectrum.upper_g, name="tolerance", colour=BLUE),
        line(spectrum.period_s, spectrum.target_g, name="target", colour=BLUE, width=3),
        line(spectrum.period_s, spectrum.mean_g, name="mean", colour=RED, dash="dash", width=2.5),
    ]


def _dispersion(spectrum: pd.DataFrame) -> list[Trace]:
    return [
        line(spectrum.period_s, spectrum.target_sigma_ln, name="target", colour=BLUE, width=3),
        line(spectrum.period_s, spectrum.sigma_ln, name="suite", colour=RED, dash="dash"),
    ]


def _match(spectrum: pd.DataFrame) -> list[Trace]:
    target_g = spectrum.target_g
    return [
        band(
            spectrum.period_s, spectrum.lower_g / target_g, spectrum.upper_g / target_g, name="tolerance", colour=BLUE
        ),
        line(spectrum.period_s, spectrum.mean_g / target_g, name="mean", colour=RED),
    ]


def _suite_table(chosen: pd.DataFrame) -> Table:
    verdicts = [Cell(text="yes") if passes else Cell(text="NO", is_failing=True) for passes in chosen.is_compatible]
    return table("Suites", chosen[_SUITE_COLUMNS], cells={"is_compatible": verdicts})
