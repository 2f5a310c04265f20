"""GeoJSON, shapefiles and GeoPackages as a table of properties with a geometry a row."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.tables import ReadOptions, Table, decode
from quakehouse.etl.tables.grid import cell_text
from quakehouse.schema.errors import InputFileError, MissingExtraError
from quakehouse.schema.messages import first_line, some

_GIS_SUFFIXES = {b"\x00\x00\x27\x0a": ".shp", b"SQLite format 3": ".gpkg"}


@dataclass(frozen=True)
class Features:
    table: Table
    shapes: Any  # an array of shapely geometries, with None for those that cannot be built
    crs: str | None


def table_of(file: str, properties: Sequence[dict[str, Any]], options: ReadOptions) -> Table:
    names = list(dict.fromkeys(name for row in properties for name in row))
    columns = [
        pa.chunked_array(
            [[None if pd.isna(row.get(name)) is True else cell_text(row[name]) for row in properties]], pa.string()
        )
        for name in names
    ]
    table = Table(file, names, columns, np.arange(len(properties)) + 1, options)
    table.unit = "feature"
    return table


def read_geojson(source: InputFile, options: ReadOptions) -> Features | None:
    if not decode(source.data[:400]).lstrip().startswith("{"):
        return None
    import shapely

    try:
        document = json.loads(decode(source.data))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputFileError(f"{source.file} is broken JSON: {first_line(error)}. Export it again.") from None
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        return None
    if not features:
        raise InputFileError(f"{source.file} has no features. Check the export.")
    try:
        properties = [
            ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
            for feature in features
        ]
        crs = ((document.get("crs") or {}).get("properties") or {}).get("name")
    except (AttributeError, TypeError):
        raise InputFileError(
            f"{source.file} is not valid GeoJSON: features and their properties must be objects."
        ) from None
    shapes = shapely.from_geojson([json.dumps(feature.get("geometry")) for feature in features], on_invalid="ignore")
    return Features(table_of(source.file, properties, options), shapely.force_2d(shapes), crs)


@contextmanager
def needs_gis(file: str) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise MissingExtraError(
            f"{file} needs the gis extra: pip install '.[gis]'. Or save it as GeoJSON in longitude and latitude."
        ) from None


def read_gis(source: InputFile, options: ReadOptions) -> Features | None:
    suffix = next((suffix for mark, suffix in _GIS_SUFFIXES.items() if source.data.startswith(mark)), None)
    if not suffix:
        return None
    import shapely

    with needs_gis(source.file):
        import pyogrio
    if suffix == ".shp" and not {".shx", ".dbf"} <= dict(source.beside).keys():
        raise InputFileError(f"{source.file} lacks its .shx or .dbf file. Keep the shapefile's parts together.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"layer{suffix}"
        for own, data in ((suffix, source.data), *source.beside):
            path.with_suffix(own).write_bytes(data)
        try:
            layers = [name for name, shape in pyogrio.list_layers(path) if shape]
            if len(layers) != 1:
                raise InputFileError(
                    f"{source.file} has {len(layers)} layers ({some(layers)}). Save the one to load alone."
                )
            meta, _, shapes, columns = pyogrio.raw.read(path, layer=layers[0], force_2d=True, datetime_as_string=True)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
            cause = first_line(error).replace(str(path), source.file)
            raise InputFileError(f"{source.file} cannot be read: {cause}. Export it again.") from None
    if not len(shapes):
        raise InputFileError(f"{source.file} has no features. Check the export.")
    properties = pd.DataFrame(dict(zip(meta["fields"], columns, strict=True)), index=range(len(shapes))).to_dict(
        "index"
    )
    return Features(
        table_of(source.file, list(properties.values()), options),
        shapely.from_wkb(shapes, on_invalid="ignore"),
        meta["crs"],
    )
