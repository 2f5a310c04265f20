"""Views that have a place, as GeoJSON."""

import json
from pathlib import Path
from typing import Any

import shapely

from quakehouse.etl.exports.files import file_name, staged
from quakehouse.etl.exports.views import Exported
from quakehouse.schema.database.query import each_row, json_value
from quakehouse.schema.database.tables import Connection
from quakehouse.schema.errors import ExportError
from quakehouse.schema.messages import count

MAPPED = ("stations", "station_ranking", "reference_stations", "zones", "buildings", "building_damage")


def _feature(row: dict[str, Any], outline: str | None) -> str:
    if outline:
        shape = shapely.from_wkt(row.pop(outline), on_invalid="ignore")
        geometry = None if shape is None else shapely.orient_polygons(shape).__geo_interface__
    else:
        position = [row["longitude"], row["latitude"]]
        geometry = None if None in position else {"type": "Point", "coordinates": position}
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": row}, default=str, ensure_ascii=False)


def write_geojson(con: Connection, views: list[Exported], target: Path) -> str:
    """A file for each view in the folder `target`, or one view as the file `target`."""
    is_file = target.suffix.lower() == ".geojson"
    if is_file and len(views) != 1:
        raise ExportError(f"{target} can hold one view. Name it, such as `views` station_ranking, or give a folder.")
    with staged(target.parent if is_file else target) as stage:
        for view in views:
            names = [own.name for own in view.columns]
            outline = next((name for name in names if name.endswith("_wkt")), None)
            if not outline and not {"longitude", "latitude"} <= set(names):
                raise ExportError(
                    f"{view.name} has no longitude and latitude, and no outline. Export it in another format."
                )
            with (stage / (target.name if is_file else f"{file_name(view.name)}.geojson")).open(
                "w", encoding="utf-8"
            ) as file:
                file.write('{"type": "FeatureCollection", "features": [')
                for i, row in enumerate(each_row(con.execute(view.query()))):
                    file.write(",\n"[not i :] + _feature(dict(zip(names, map(json_value, row), strict=True)), outline))
                file.write("\n]}\n")
    return f"Wrote {count(len(views), 'view')} to {target} as GeoJSON."
