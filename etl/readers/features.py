"""GeoJSON features as a table of properties with a geometry a row."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from quakehouse.etl.sources import Source
from quakehouse.etl.table import ReadOptions, Table, decode
from quakehouse.etl.table.grid import cell_text
from quakehouse.schema.messages import QuakehouseError, first_line


@dataclass(frozen=True)
class Features:
    table: Table
    shapes: Any  # an array of shapely geometries, with None for those that cannot be built
    crs: str | None


def table_of(file: str, properties: Sequence[dict[str, Any]], options: ReadOptions) -> Table:
    names = list(dict.fromkeys(name for row in properties for name in row))
    columns = [
        pa.chunked_array([[None if row.get(name) is None else cell_text(row[name]) for row in properties]], pa.string())
        for name in names
    ]
    table = Table(file, names, columns, np.arange(len(properties)) + 1, options)
    table.unit = "feature"
    return table


def read_geojson(source: Source, options: ReadOptions) -> Features | None:
    if not decode(source.data[:400]).lstrip().startswith("{"):
        return None
    import shapely

    try:
        document = json.loads(decode(source.data))
    except (json.JSONDecodeError, RecursionError) as error:
        raise QuakehouseError(f"{source.file} is broken JSON: {first_line(error)}. Export it again.") from None
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        return None
    if not features:
        raise QuakehouseError(f"{source.file} has no features. Check the export.")
    try:
        properties = [{"id": feature.get("id")} | (feature.get("properties") or {}) for feature in features]
        crs = ((document.get("crs") or {}).get("properties") or {}).get("name")
    except (AttributeError, TypeError):
        raise QuakehouseError(
            f"{source.file} is not valid GeoJSON: features and their properties must be objects."
        ) from None
    shapes = shapely.from_geojson([json.dumps(feature.get("geometry")) for feature in features], on_invalid="ignore")
    return Features(table_of(source.file, properties, options), shapely.force_2d(shapes), crs)
