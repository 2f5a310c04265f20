"""The section of a city study (Marasco et al. 2017)."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from quakehouse.web.figures.blocks import Block, Figure, Trace
from quakehouse.web.figures.maps import areas, as_map
from quakehouse.web.figures.reading import Reader
from quakehouse.web.figures.sway import swaying_buildings
from quakehouse.web.figures.tables import table
from quakehouse.web.figures.traces import BLACK, BLUE, HEAT, RED, axis, line, points, series_colour

_DAMAGE_MAPS = {
    "p_moderate": "Chance of at least moderate damage",
    "p_slight": "Chance of at least slight damage",
    "p_complete": "Chance of complete damage",
}
_CHANCE_EDGES = (0, 0.05, 0.2, 0.5, 0.8, 1)  # a class for each colour of HEAT
_MOST_FOOTPRINTS = 12_000
_FOOTPRINT_TOLERANCE_DEG = 5e-6  # about half a metre
_FOOTPRINT_EDGE = "rgba(0,0,0,0.19)"
_LOSS_LEFT = 0.05  # as a share of the first day's
_LARGE_CITY_BUILDINGS = 1000  # above this, expected numbers of buildings are shown whole


def section(read: Reader) -> Iterator[Block]:
    buildings = read.rows("building_damage")
    if buildings.empty:
        return
    shocks = read.rows("city_shocks")
    yield _damage_map(buildings)
    yield _epicentre_map(buildings, shocks)
    yield _recovery(read.rows("city_recovery"))
    sways = read.rows("roof_sways", order="shock, direction, building_id")
    if not sways.empty:
        yield swaying_buildings(buildings, sways)

    decimals = 0 if len(buildings) > _LARGE_CITY_BUILDINGS else 1
    groups = read.rows("city_summary", order="grouped_by <> 'city', grouped_by, group_name")
    note = "Expected numbers of buildings with at least each state of damage."
    yield table("Damage by group", _with_rounded_counts(groups, decimals), note=note)
    yield table("After each shock", _with_rounded_counts(shocks, decimals).drop(columns=["longitude", "latitude"]))


def _with_rounded_counts(rows: pd.DataFrame, decimals: int) -> pd.DataFrame:
    return rows.round({column: decimals for column in rows if column.startswith("n_")})


def _footprints_by_chance(buildings: pd.DataFrame, shapes: NDArray[np.object_], chances: pd.Series) -> list[Trace]:
    classes = np.digitize(chances, _CHANCE_EDGES[1:-1])
    traces = [
        areas(shapes[classes == number], name=f"{100 * low:g}–{100 * high:g}%", fill=HEAT[number], edge=_FOOTPRINT_EDGE)
        for number, (low, high) in enumerate(pairwise(_CHANCE_EDGES))
        if number in classes
    ]
    # A trace of many polygons has one hover text, so each building gets an unseen marker for its own.
    hover = [f"{building}: {chance:.0%}" for building, chance in zip(buildings.building_id, chances, strict=True)]
    unseen = points(buildings.longitude.round(6), buildings.latitude.round(6), hover=hover, size=2, opacity=0)
    return [*traces, unseen]


def _damage_map(buildings: pd.DataFrame) -> Figure:
    shown = buildings.nlargest(_MOST_FOOTPRINTS, "floor_area_m2")
    shapes = shapely.simplify(shapely.from_wkt(shown.footprint_wkt.to_numpy()), _FOOTPRINT_TOLERANCE_DEG)
    is_whole = len(shown) == len(buildings)
    figure = Figure(
        title="Damage",
        traces={name: _footprints_by_chance(shown, shapes, shown[column]) for column, name in _DAMAGE_MAPS.items()},
        note="Drag to zoom." if is_whole else f"The {len(shown):,} largest of {len(buildings):,} buildings.",
        layout={"height": 680},
        is_wide=True,
    )
    return as_map(figure, longitudes=shown.longitude, latitudes=shown.latitude, margin_deg=3e-4)


def _epicentre_map(buildings: pd.DataFrame, shocks: pd.DataFrame) -> Figure:
    longitude = buildings.longitude.median()
    latitude = buildings.latitude.median()
    city = points([longitude], [latitude], name="city", color=BLUE, size=16, symbol="square-open")
    hover = [f"M {magnitude:g}" for magnitude in shocks.magnitude]
    stars = points(shocks.longitude, shocks.latitude, name="epicentre", hover=hover, color=RED, size=12, symbol="star")
    return as_map(
        Figure(title="Where", traces=[city, stars]),
        longitudes=[longitude, *shocks.longitude],
        latitudes=[latitude, *shocks.latitude],
        margin_deg=1.5,
    )


def _days_to_show(recovery: pd.DataFrame) -> float:
    """Twice the time in which most of the loss is made good. Over the whole horizon, those days would be a sliver."""
    city = recovery[recovery.sector == "all"]
    loss = 1 - city.functionality
    still_closed = city.time_days[loss > _LOSS_LEFT * loss.max()]
    horizon_days = city.time_days.max()
    if still_closed.empty:
        return horizon_days
    return min(2 * (still_closed.max() + 1), horizon_days)


def _recovery(recovery: pd.DataFrame) -> Figure:
    traces = []
    for number, (sector, curve) in enumerate(recovery.groupby("sector")):
        colour, width = (BLACK, 3) if sector == "all" else (series_colour(number), 1.3)
        traces.append(line(curve.time_days, 100 * curve.functionality, name=sector, colour=colour, width=width))
    return Figure(
        title="Recovery",
        traces=traces,
        note=(
            "Damage thresholds, costs and repair times are US values (Hazus). All repairs run at once. "
            "Double-click to see every day."
        ),
        x_axis=axis("Days after the last shock", range=[0, _days_to_show(recovery)]),
        y_axis=axis("Floor area in use (%)"),
    )
