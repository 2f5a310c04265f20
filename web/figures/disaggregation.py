"""Shares of the hazard by magnitude and distance, of a site or stacked over a zone."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from quakehouse.web.figures.blocks import Figure, Trace
from quakehouse.web.figures.traces import axis, heat_scale

_LEAST_PERCENT = 0.05  # a bin with less is left blank


def contributions(title: str, choices: Mapping[str, pd.DataFrame]) -> Figure:
    """A heat map for each set of rows of the view disaggregation or zone_scenarios."""
    reach_km = max((_reach_km(rows) for rows in choices.values()), default=0)
    return Figure(
        title=title,
        traces={name: [_heat_map(rows)] for name, rows in choices.items()},
        x_axis=axis("Distance (km)", range=[0, reach_km]),
        y_axis=axis("Magnitude"),
    )


def _reach_km(rows: pd.DataFrame) -> float:
    """The far edge of the farthest bin that is drawn."""
    percent = 100 * rows.groupby(["magnitude", "distance_km"]).share.transform("sum")
    return float(rows.max_distance_km[percent > _LEAST_PERCENT].max())


def _with_empty_bins(percent: pd.DataFrame, rows: pd.DataFrame, *, column: str, side: str) -> pd.DataFrame:
    """The views have no row for an empty bin, and Plotly would stretch its neighbours over the gap."""
    widths = (rows[f"max_{column}"] - rows[f"min_{column}"]).round(6)
    width = widths.iloc[0]
    if widths.nunique() > 1 or not width > 0:
        return percent
    centres = np.arange(rows[column].min(), rows[column].max() + width / 2, width)
    return percent.reindex(centres, axis=side, method="nearest", tolerance=1e-4)


def _heat_map(rows: pd.DataFrame) -> Trace:
    percent = 100 * rows.pivot_table(values="share", index="magnitude", columns="distance_km", aggfunc="sum")
    percent = _with_empty_bins(percent, rows, column="magnitude", side="index")
    percent = _with_empty_bins(percent, rows, column="distance_km", side="columns")
    return heat_scale("Share (%)") | {
        "type": "heatmap",
        "x": percent.columns,
        "y": percent.index,
        "z": percent.where(percent > _LEAST_PERCENT).to_numpy(),
        "zmin": 0,
        "xgap": 1,
        "ygap": 1,
        "hovertemplate": "M %{y}, %{x} km: %{z:.1f}%<extra></extra>",
        "hoverongaps": False,
    }
