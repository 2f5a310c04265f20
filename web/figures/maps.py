"""Maps on plain axes, with coasts and borders to orient by. They need no tiles."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import shapely

from quakehouse.schema.published import published_bytes
from quakehouse.schema.units import Floats
from quakehouse.web.figures.blocks import Trace, axis, figure, line


@cache
def _outlines() -> Any:
    return shapely.from_geojson(published_bytes("outlines.geojson"))


def _paths(lines: Any) -> tuple[Floats, Floats]:
    """Lines as one x and one y, with gaps between them."""
    points, owner = shapely.get_coordinates(lines, return_index=True)
    x, y = np.insert(points, np.flatnonzero(np.diff(owner)) + 1, np.nan, axis=0).T
    return x, y


def areas(shapes: Any, name: str, fill: str, edge: str) -> Trace:
    """Polygons. Their holes run the other way round, and so stay open."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shapes)))
    return line(*_paths(rings), name, edge, width=0.5, fill="toself", fillcolor=fill, hoverinfo="skip")


def map_figure(
    title: str,
    traces: Sequence[Trace] | Mapping[str, Sequence[Trace]],
    longitudes: Any,
    latitudes: Any,
    note: str = "",
    margin: float = 0.8,
    **more: Any,
) -> str:
    """A map that shows the given positions, with `margin` degrees around them."""
    if np.isnan(np.asarray(longitudes, dtype=float)).all():
        return ""
    (west, east), (south, north) = (
        (np.nanmin(own) - margin, np.nanmax(own) + margin) for own in (longitudes, latitudes)
    )
    reach = max(east - west, north - south, 6)
    near = shapely.clip_by_rect(_outlines(), west - reach, south - reach, east + reach, north + reach)
    coast = line(
        *_paths(shapely.get_parts(near)), "coasts and borders", "#56606a", width=0.8, hoverinfo="skip", showlegend=False
    )
    choices = traces if isinstance(traces, Mapping) else {"": traces}
    plain: dict[str, Any] = {"showgrid": False, "zeroline": False, "ticksuffix": "°"}
    return figure(
        title,
        {name: [*own, coast] for name, own in choices.items()},
        note,
        xaxis=axis("", range=[west, east], **plain),
        yaxis=axis(
            "",
            range=[south, north],
            scaleanchor="x",
            scaleratio=float(1 / np.cos(np.radians(np.clip((south + north) / 2, -80, 80)))),
            **plain,
        ),
        **more,
    )
