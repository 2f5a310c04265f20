"""The section of a hazard, computed or loaded."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from quakehouse.web.figures.blocks import Reader, Trace, axis, colour, figure, heat, line, period_name, points
from quakehouse.web.figures.maps import map_figure

_MEASURES = {"sa": ("Sa", "solid"), "inp": ("I_Np", "dash"), "sa_avg": ("Sa_avg", "dot")}
_SITES = 5


def _nearest(values: Any, *wanted: float) -> list[float]:
    have = np.unique(values)
    return list(dict.fromkeys(float(have[np.abs(have - own).argmin()]) for own in wanted)) if len(have) else []


def _measure(im: str, period_s: float) -> str:
    return period_name(period_s) if im == "sa" else f"{_MEASURES[im][0]}({period_s:g} s)"


def contributions(title: str, choices: Mapping[str, pd.DataFrame], note: str = "") -> str:
    """Shares by magnitude and distance, from rows of a disaggregation or of a zone's stack."""
    traces, reach = {}, 0.0
    for name, rows in choices.items():
        shares = 100 * rows.pivot_table("share", "magnitude", "distance_km", "sum")
        for side, column in (("index", "magnitude"), ("columns", "distance_km")):  # a bin without a row is empty
            widths, centres = (rows[f"max_{column}"] - rows[f"min_{column}"]).round(6), np.unique(rows[column])
            if widths.nunique() == 1 and widths.iloc[0] > 0:
                every = np.arange(centres[0], centres[-1] + widths.iloc[0] / 2, widths.iloc[0])
                shares = shares.reindex(every, axis=side, method="nearest", tolerance=1e-4)
        hover = "M %{y}, %{x} km: %{z:.1f}%<extra></extra>"
        cells = {"type": "heatmap", "x": shares.columns, "y": shares.index, "z": shares.where(shares > 0.05).to_numpy()}
        traces[name] = [
            cells | heat("Share (%)") | {"hovertemplate": hover, "hoverongaps": False, "xgap": 1, "ygap": 1, "zmin": 0}
        ]
        reach = max(
            reach, rows.max_distance_km[rows.groupby(["magnitude", "distance_km"]).share.transform("sum") > 5e-4].max()
        )
    return figure(title, traces, note, xaxis=axis("Distance (km)", range=[0, reach]), yaxis=axis("Magnitude"))


def _maps(read: Reader, kinds: pd.DataFrame) -> tuple[str, list[str]]:
    """The maps, and sites from the most hazardous on the first of them to the least."""
    im = "sa" if (kinds.im == "sa").any() else kinds.im.iloc[0]
    choices, layers = {}, []
    for years in _nearest(kinds.return_period_yr[kinds.im == im], 475, 2475):
        for period in _nearest(kinds.period_s[(kinds.im == im) & (kinds.return_period_yr == years)], 0, 0.2, 1):
            where = "im = ? and return_period_yr = ? and period_s = ?"
            own = read.rows("uniform_hazard_spectra", where, im, years, period, order="latitude, longitude, site")
            texts = [f"{row.site}: {row.sa_g:.3f} g" for row in own.itertuples()]
            size = float(np.clip(250 / np.sqrt(len(own)), 2, 16))
            style = {"color": own.sa_g.round(4), "size": size, "symbol": "square", "showscale": True} | heat("g")
            choices[f"{_measure(im, period)}, {years:,.0f} years"] = [
                points(own.longitude.round(4), own.latitude.round(4), "", texts, **style)
            ]
            layers.append(own)
    first = layers[0].sort_values(["sa_g", "site"])
    picked = np.unique(np.linspace(0, len(first) - 1, _SITES).round().astype(int))[::-1]
    return map_figure("Hazard map", choices, first.longitude, first.latitude, showlegend=False), list(
        first.site.iloc[picked]
    )


def _spectra(rows: pd.DataFrame) -> list[Trace]:
    years = sorted(_nearest(rows.return_period_yr, 50, 475, 2475))
    return [
        line(
            own.period_s,
            own.sa_g,
            f"{_MEASURES[im][0]}, {period:,.0f} years",
            colour(years.index(period)),
            _MEASURES[im][1],
            mode="lines+markers",
            marker={"size": 4},
        )
        for (period, im), own in rows[rows.return_period_yr.isin(years)]
        .sort_values("period_s")
        .groupby(["return_period_yr", "im"])
    ]


def _curves(rows: pd.DataFrame) -> list[Trace]:
    periods = _nearest(rows.period_s, 0, 0.2, 1, 2)
    shown = rows[
        rows.period_s.isin(periods) & (rows.annual_rate > 1e-7) & ((rows.im != "sa_avg") | (rows.im.nunique() == 1))
    ]
    return [
        line(own.level_g, own.annual_rate, _measure(im, period), colour(periods.index(period)), _MEASURES[im][1])
        for (period, im), own in shown.sort_values("level_g").groupby(["period_s", "im"])
    ]


def section(read: Reader) -> Iterator[str]:
    kinds = read.rows("uniform_hazard_spectra", columns="distinct im, return_period_yr, period_s, spectrum_type")
    sites: list[str] = []
    if len(kinds):
        drawn, sites = _maps(read, kinds)
        yield drawn

    def by_site(view: str) -> dict[str, pd.DataFrame]:
        have = list(read.rows(view, columns="distinct site").site)
        names = [site for site in sites if site in have] or have[:_SITES]
        return {f"Site {site}": read.rows(view, "site = ?", site) for site in names}

    note = (
        "The menus offer sites from the most hazardous to the least. The views have them all."
        if len(sites) == _SITES
        else ""
    )
    spectra = {site: _spectra(rows) for site, rows in by_site("uniform_hazard_spectra").items()}
    yield figure(
        "Design spectra of the building code, soil A"
        if (kinds.spectrum_type == "code").any()
        else "Uniform hazard spectra",
        spectra,
        note,
        xaxis=axis("Period (s)"),
        yaxis=axis("Acceleration (g)", rangemode="tozero"),
        showlegend=True,
    )
    curves = {site: _curves(rows) for site, rows in by_site("hazard_curves").items()}
    yield figure(
        "Hazard curves",
        curves,
        xaxis=axis("Level (g)", True, dtick=1),
        yaxis=axis("Annual rate of exceedance", True, dtick=1),
        showlegend=True,
    )
    choices = {}
    for site, rows in by_site("disaggregation").items():
        shown = rows[(rows.im == ("sa" if (rows.im == "sa").any() else rows.im.iloc[0]))]
        shown = shown[
            shown.period_s.isin(_nearest(shown.period_s, 0, 1))
            & shown.return_period_yr.isin(_nearest(shown.return_period_yr, 475, 2475))
        ]
        for (im, period, years), own in shown.groupby(["im", "period_s", "return_period_yr"]):
            choices[f"{site}, {_measure(im, period)}, {years:,.0f} years"] = own
    yield contributions("Disaggregation", choices)
