"""The section of a zoning (Mascandola et al. 2020)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from quakehouse.web.figures.blocks import Block, Figure, Trace
from quakehouse.web.figures.disaggregation import contributions
from quakehouse.web.figures.maps import areas, as_map
from quakehouse.web.figures.reading import Reader
from quakehouse.web.figures.tables import table
from quakehouse.web.figures.traces import (
    BLACK,
    BLUE,
    BROWN,
    GREEN,
    OLIVE,
    ORANGE,
    PINK,
    PURPLE,
    RED,
    SKY,
    axis,
    axis_from_zero,
    band,
    line,
    period_name,
    points,
    series_colour,
    translucent,
)

_ZONE_COLOURS = (RED, ORANGE, GREEN, BLUE, PINK, SKY, PURPLE, BROWN, BLACK, OLIVE)  # red for the most hazardous
_ZONE_OPACITY = 0.67
_CRITERIA = {"sum_of_squares": "sum of squares", "silhouette": "silhouette", "gap": "gap statistic"}
_LOADING_REACH = 0.9  # of the longest loading, as a share of the farthest site on that axis
_LABEL_SPACING = 0.09  # the least between two labels, as a share of the highest loading
_TABLE_COLUMNS = ["zone", "n_sites", "pga_g", "mean_magnitude", "mean_distance_km", "nearest_site"]


def section(read: Reader) -> Iterator[Block]:
    zones = read.rows("zones")
    members = read.rows("zone_members")
    yield _map(zones, members)
    yield _spectra(read.rows("zone_spectra"))
    criteria = read.rows("zone_criteria")
    if len(criteria) > 1:
        yield _choice_of_k(criteria)
    components = read.rows("zone_components")
    if components.component.nunique() >= 2:
        yield _biplot(members, components)
    stacks = read.rows("zone_scenarios").groupby(["zone", "period_s"])
    choices = {f"Zone {zone}, {period_name(period_s)}": bins for (zone, period_s), bins in stacks}
    yield contributions("Stacked contributions", choices)
    yield table("Zones", zones[_TABLE_COLUMNS])


def _zone_colour(zone: int) -> str:
    return _ZONE_COLOURS[(zone - 1) % len(_ZONE_COLOURS)]


def _map(zones: pd.DataFrame, members: pd.DataFrame) -> Figure:
    outlines = [
        areas(
            shapely.from_wkt([outline]),
            name=f"zone {zone}",
            fill=translucent(_zone_colour(zone), _ZONE_OPACITY),
            edge="white",
        )
        for zone, outline in zip(zones.zone, zones.outline_wkt, strict=True)
    ]
    typical_sites = points(
        zones.longitude,
        zones.latitude,
        name="most typical site",
        hover=zones.nearest_site,
        color=BLACK,
        symbol="diamond",
        size=7,
    )
    figure = Figure(title="Zones", traces=[*outlines, typical_sites], note="Zone 1 is the most hazardous.")
    return as_map(figure, longitudes=members.longitude, latitudes=members.latitude, margin_deg=0.5)


def _spectra(spectra: pd.DataFrame) -> Figure:
    traces = []
    for zone, spectrum in spectra.groupby("zone"):
        colour = _zone_colour(zone)
        traces.append(band(spectrum.period_s, spectrum.lowest_g, spectrum.envelope_g, colour=colour))
        traces.append(line(spectrum.period_s, spectrum.sa_g, name=f"zone {zone}", colour=colour))
    return Figure(
        title="Spectra",
        traces=traces,
        note="Each zone's centroid, and the range of its sites.",
        x_axis=axis("Period (s)"),
        y_axis=axis_from_zero("Sa (g)"),
    )


def _from_0_to_1(values: pd.Series) -> pd.Series:
    span = values.max() - values.min()
    return (values - values.min()) / (span or 1)


def _choice_of_k(criteria: pd.DataFrame) -> Figure:
    traces = [
        line(
            criteria.k,
            _from_0_to_1(criteria[column]),
            name=name,
            colour=series_colour(number),
            mode="lines+markers",
            customdata=criteria[column],
            hovertemplate="%{customdata:.4g}",
        )
        for number, (column, name) in enumerate(_CRITERIA.items())
    ]
    for k in criteria.k[criteria.is_used]:
        traces.append(line([k, k], [0, 1], name=f"used: K = {k}", colour=BLACK, dash="dot", width=1))
    chosen = criteria[criteria.chosen_by.fillna("") != ""]
    choices = "; ".join(f"K = {row.k} by {row.chosen_by}" for row in chosen.itertuples())
    return Figure(
        title="Choice of K",
        traces=traces,
        note=f"{choices}. The gap statistic takes the first K that the next does not beat by a standard error.",
        x_axis=axis("Number of zones, K", dtick=1),
        y_axis=axis("Each criterion, scaled from 0 to 1"),
    )


def _stretched(loadings: pd.Series, site_scores: pd.Series) -> pd.Series:
    return loadings * _LOADING_REACH * site_scores.abs().max() / loadings.abs().max()


def _spaced_labels(heights: pd.Series) -> list[str]:
    """The name of each period, or nothing where it would cover an earlier one."""
    spacing = _LABEL_SPACING * heights.abs().max()
    labels = []
    taken: list[float] = []
    for period_s, height in heights.items():
        if all(abs(height - other) > spacing for other in taken):
            labels.append(f" {period_name(period_s)}")
            taken.append(height)
        else:
            labels.append("")
    return labels


def _from_origin(ends: pd.Series) -> list[float]:
    """One coordinate of rays from the origin. A NaN between two of them lifts the pen."""
    return [coordinate for end in ends for coordinate in (0, end, np.nan)]


def _loading_rays(members: pd.DataFrame, components: pd.DataFrame) -> list[Trace]:
    loadings = components.pivot_table(values="loading", index="period_s", columns="component")
    x = _stretched(loadings[1], members.pc1)
    y = _stretched(loadings[2], members.pc2)
    rays = line(_from_origin(x), _from_origin(y), name="loadings", colour=BLACK, width=0.6, hoverinfo="skip")
    tips = points(x, y, hover=map(period_name, loadings.index), color=BLACK, size=3)
    labels = {"mode": "markers+text", "text": _spaced_labels(y), "textposition": "middle right", "cliponaxis": False}
    return [rays, tips | labels]


def _biplot(members: pd.DataFrame, components: pd.DataFrame) -> Figure:
    """The sites and the periods, on the first two principal components."""
    sites = [
        points(
            own.pc1.round(3),
            own.pc2.round(3),
            name=f"zone {zone}",
            hover=own.site,
            color=_zone_colour(zone),
            size=4,
            opacity=0.7,
        )
        for zone, own in members.groupby("zone")
    ]
    variance_shares = components.groupby("component").variance_share.first()
    return Figure(
        title="Principal components",
        traces=[*sites, *_loading_rays(members, components)],
        note="Loadings are stretched to fill each axis.",
        x_axis=axis(f"Component 1 ({variance_shares[1]:.1%} of the variance)"),
        y_axis=axis(f"Component 2 ({variance_shares[2]:.1%} of the variance)"),
        layout={"margin": {"r": 70}},
    )
