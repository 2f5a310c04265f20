"""The section of a zoning."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely

from quakehouse.web.figures import blocks
from quakehouse.web.figures.blocks import Reader, axis, band, colour, figure, line, period_name, points
from quakehouse.web.figures.hazard import contributions
from quakehouse.web.figures.maps import areas, map_figure


def _shade(zone: int) -> str:
    """Red for the most hazardous."""
    return colour((1, 4, 2, 0)[zone - 1] if zone <= 4 else (3, 5, 6, 7, 8, 9)[(zone - 5) % 6])


def _criteria(rows: pd.DataFrame) -> str:
    curves = {"sum of squares": rows.sum_of_squares, "silhouette": rows.silhouette, "gap statistic": rows.gap}
    traces = [
        line(
            rows.k,
            (own - own.min()) / (own.max() - own.min() or 1),
            name,
            colour(i),
            mode="lines+markers",
            customdata=own,
            hovertemplate="%{customdata:.4g}",
        )
        for i, (name, own) in enumerate(curves.items())
    ]
    traces += [line([k, k], [0, 1], f"used: K = {k}", "#222222", "dot", 1) for k in rows.k[rows.is_used]]
    note = "; ".join(
        f"K = {row.k} by {row.chosen_by}" for row in rows.dropna(subset="chosen_by").itertuples() if row.chosen_by
    )
    return figure(
        "Choice of K",
        traces,
        note,
        xaxis=axis("Number of zones, K", dtick=1),
        yaxis=axis("Each criterion, scaled from 0 to 1"),
    )


def _biplot(members: pd.DataFrame, components: pd.DataFrame) -> str:
    if components.component.nunique() < 2:
        return ""
    loadings, shares = (
        components.pivot_table("loading", "period_s", "component"),
        components.groupby("component").variance_share.first(),
    )
    traces = [
        points(own.pc1.round(3), own.pc2.round(3), f"zone {zone}", own.site, color=_shade(zone), size=4, opacity=0.7)
        for zone, own in members.groupby("zone")
    ]
    x, y = (loadings[i] * 0.9 * members[f"pc{i}"].abs().max() / loadings[i].abs().max() for i in (1, 2))
    ray_x, ray_y = (np.column_stack([0 * own, own, np.nan * own]).ravel() for own in (x, y))
    names: list[str] = []
    for period, height in y.items():  # leave out a label that would cover another
        is_free = all(abs(height - other) > 0.09 * y.abs().max() for other, name in zip(y, names, strict=False) if name)
        names.append(f" {period_name(period)}" if is_free else "")
    traces += [
        line(ray_x, ray_y, "loadings", "#444444", width=0.7, hoverinfo="skip"),
        points(x, y, "", map(period_name, loadings.index), color="#444444", size=3)
        | {
            "mode": "markers+text",
            "text": names,
            "textposition": "middle right",
            "showlegend": False,
            "cliponaxis": False,
        },
    ]
    titles: dict[str, Any] = {
        f"{name}axis": axis(f"Component {i} ({shares[i]:.1%} of the variance)") for i, name in enumerate("xy", 1)
    }
    return figure(
        "Principal components", traces, "Loadings are stretched to fill each axis.", margin={"r": 70}, **titles
    )


def section(read: Reader) -> Iterator[str]:
    zones, members = read.rows("zones"), read.rows("zone_members")
    traces = [
        areas(shapely.from_wkt([own.outline_wkt]), f"zone {own.zone}", f"{_shade(own.zone)}aa", "white")
        for own in zones.itertuples()
    ]
    traces.append(
        points(
            zones.longitude,
            zones.latitude,
            "most typical site",
            zones.nearest_site,
            color="#222222",
            symbol="diamond",
            size=7,
        )
    )
    yield map_figure("Zones", traces, members.longitude, members.latitude, "Zone 1 is the most hazardous.", margin=0.5)
    traces = []
    for zone, own in read.rows("zone_spectra").groupby("zone"):
        traces += [
            band(own.period_s, own.lowest_g, own.envelope_g, "", _shade(zone)) | {"showlegend": False},
            line(own.period_s, own.sa_g, f"zone {zone}", _shade(zone)),
        ]
    note = "Each zone's centroid, and the range of its sites."
    yield figure("Spectra", traces, note, xaxis=axis("Period (s)"), yaxis=axis("Sa (g)", rangemode="tozero"))
    yield _criteria(read.rows("zone_criteria"))
    yield _biplot(members, read.rows("zone_components"))
    stacks = read.rows("zone_scenarios").groupby(["zone", "period_s"])
    yield contributions(
        "Stacked contributions", {f"Zone {zone}, {period_name(period)}": own for (zone, period), own in stacks}
    )
    yield blocks.table(
        "Zones",
        zones[["zone", "n_sites", "pga_g", "mean_magnitude", "mean_distance_km", "nearest_site"]].dropna(
            axis=1, how="all"
        ),
    )
