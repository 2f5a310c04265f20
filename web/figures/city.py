"""The section of a city study."""

import base64
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely

from quakehouse.schema.database.tables import frame
from quakehouse.schema.units import metres_per_degree
from quakehouse.web.figures import blocks
from quakehouse.web.figures.blocks import HEAT, Reader, axis, colour, figure, heat, line, points
from quakehouse.web.figures.maps import areas, map_figure

_CHANCES = (0, 0.05, 0.2, 0.5, 0.8, 1)
_MOST_FOOTPRINTS = 12_000


def _damage_map(buildings: pd.DataFrame) -> str:
    shown = buildings.nlargest(_MOST_FOOTPRINTS, "floor_area_m2")
    shapes, choices = shapely.simplify(shapely.from_wkt(shown.footprint_wkt.to_numpy()), 5e-6), {}
    for state in ("moderate", "slight", "complete"):
        chances = shown[f"p_{state}"]
        bins = np.digitize(chances, _CHANCES[1:-1])
        traces = [
            areas(shapes[bins == i], f"{100 * low:g}–{100 * high:g}%", HEAT[i], "#00000030")
            for i, (low, high) in enumerate(pairwise(_CHANCES))
            if (bins == i).any()
        ]
        texts = [f"{name}: {chance:.0%}" for name, chance in zip(shown.building_id, chances, strict=True)]
        choices[f"Chance of {'at least ' * (state != 'complete')}{state} damage"] = [
            *traces,
            points(shown.longitude.round(6), shown.latitude.round(6), "", texts, size=2, opacity=0)
            | {"showlegend": False},
        ]
    note = (
        f"The {len(shown):,} largest of {len(buildings):,} buildings."
        if len(shown) < len(buildings)
        else "Drag to zoom."
    )
    return map_figure("Damage", choices, shown.longitude, shown.latitude, note, margin=3e-4, is_wide=True, height=680)


def _prisms(buildings: pd.DataFrame) -> tuple[dict[str, Any], list[int]]:
    """One mesh of extruded footprints in metres, and the building that each vertex belongs to."""
    centre = buildings[["longitude", "latitude"]].mean().to_numpy()
    vertices: list[tuple[float, float, float]] = []
    faces, owners = [], []
    for number, building in enumerate(buildings.itertuples()):
        shape = shapely.transform(
            shapely.from_wkt(building.footprint_wkt), lambda xy: (xy - centre) * metres_per_degree(centre[1])
        )
        shape, start = shape.simplify(0.7), len(vertices)
        feet = {xy: start + 2 * i for i, xy in enumerate(dict.fromkeys(map(tuple, shapely.get_coordinates(shape))))}
        vertices += [(round(x, 1), round(y, 1), z) for x, y in feet for z in (0, round(building.height_m, 1))]
        owners += [number] * (len(vertices) - start)
        for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape))):
            for a, b in pairwise(feet[xy] for xy in ring.coords):
                faces += [(a, b, b + 1), (a, b + 1, a + 1)]
        roof = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(shape)))
        faces += [
            (feet[a] + 1, feet[b] + 1, feet[c] + 1) for a, b, c, _ in (triangle.exterior.coords for triangle in roof)
        ]
    mesh = dict(zip("xyzijk", (*np.array(vertices).T, *np.array(faces).T), strict=True))
    return mesh, owners


def _sway(read: Reader, buildings: pd.DataFrame) -> str:
    sways = frame(
        read.con,
        "select * from store.building_sways where study = ? order by shock, direction, building_id",
        read.study,
    )
    shown = buildings.set_index("building_id").loc[sways.building_id.unique()]
    mesh, owners = _prisms(shown)
    roofs, clock = [], []
    for shock, own in sways.groupby("shock"):
        roofs.append(np.stack(own.roof_m).reshape(2, len(shown), -1).transpose(2, 1, 0))
        clock += [[shock, round(own.start_s.iloc[0] + i * own.step_s.iloc[0], 2)] for i in range(len(roofs[-1]))]
    motion = np.concatenate(roofs)  # frames x buildings x directions
    peaks = np.abs(motion).max(axis=(0, 2)).clip(1e-9)
    stretch = float(f"{min(0.25 * shown.height_m.median() / np.quantile(peaks, 0.9), 1e5):.1g}")
    sway = {
        "owners": owners,
        "clock": clock,
        "metres": (peaks * stretch / 127).tolist(),
        "motion": base64.b64encode((127 * motion / peaks[:, None]).round().astype(np.int8).tobytes()).decode(),
    }
    style = {
        "type": "mesh3d",
        "intensity": shown.p_moderate.to_numpy()[owners].round(3),
        "cmin": 0,
        "cmax": 1,
        "flatshading": True,
        "hoverinfo": "skip",
    }
    light = {
        "lighting": {
            "ambient": 0.62,
            "diffuse": 0.5,
            "specular": 0,
            "facenormalsepsilon": 0,
            "vertexnormalsepsilon": 0,
        },
        "lightposition": {"x": -600, "y": 300, "z": 1000},
    }
    ranges = {name: [mesh[name].min() - 20 * (name != "z"), mesh[name].max() + 20] for name in "xyz"}
    widest = max(high - low for low, high in ranges.values())
    scene = {f"{name}axis": {"visible": False, "range": span} for name, span in ranges.items()} | {
        "aspectmode": "manual",
        "aspectratio": {name: 2.2 * (high - low) / widest for name, (low, high) in ranges.items()},
        "camera": {"eye": {"x": 0.6, "y": -2.0, "z": 1.25}, "center": {"x": 0, "y": 0, "z": -0.3}},
    }
    note = (
        f"The {len(shown):,} buildings nearest the centre, each in its first sample, through the strong part of each shock. "
        f"Sway is drawn {stretch:,g} times its size. Drag to turn."
    )
    traces = [mesh | style | light | heat("Chance of at least moderate damage")]
    return figure(
        "Sway", traces, note, is_wide=True, sway=sway, scene=scene, height=560, margin={"l": 0, "r": 0, "t": 0, "b": 0}
    )


def section(read: Reader) -> Iterator[str]:
    buildings, shocks = read.rows("building_damage"), read.rows("city_shocks")
    yield _damage_map(buildings)
    places = [
        points(
            [buildings.longitude.median()],
            [buildings.latitude.median()],
            "city",
            color=colour(0),
            size=16,
            symbol="square-open",
        ),
        points(
            shocks.longitude,
            shocks.latitude,
            "epicentre",
            [f"M {m:g}" for m in shocks.magnitude],
            color=colour(1),
            size=12,
            symbol="star",
        ),
    ]
    yield map_figure(
        "Where", places, [*shocks.longitude, *places[0]["x"]], [*shocks.latitude, *places[0]["y"]], margin=3
    )
    curves = [
        line(
            own.time_days,
            100 * own.functionality,
            sector,
            "#222222" if sector == "all" else colour(i),
            width=3 if sector == "all" else 1.3,
        )
        for i, (sector, own) in enumerate(read.rows("city_recovery").groupby("sector"))
    ]
    note = "Damage thresholds, costs and repair times are US values (Hazus). All repairs run at once."
    yield figure("Recovery", curves, note, xaxis=axis("Days after the last shock"), yaxis=axis("Floor area in use (%)"))
    yield _sway(read, buildings)
    summary = read.rows("city_summary", order="grouped_by <> 'city', grouped_by, group_name")
    counts = {name: 0 if summary.n_buildings.max() > 1000 else 1 for name in summary if name.startswith("n_")}
    note = "Expected numbers of buildings with at least each state of damage."
    yield blocks.table("Damage by group", summary.drop(columns=["study", "is_synthetic"]).round(counts), note)
    yield blocks.table(
        "After each shock", shocks.drop(columns=["study", "longitude", "latitude", "is_synthetic"]).round(counts)
    )
