"""Building inventories, as features or as a table. The columns of Turin's technical map are known too."""

import re
from typing import Any

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.formats.common.features import Features
from quakehouse.etl.tables import Table
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import Floats

_ID = ("building_id", "building_i", "cit_ar", "id", "fid", "name")
_STOREYS = ("storeys", "stories", "floors", "n_storeys", "levels", "building:levels", "num_piani", "piani")
_HEIGHT = ("height_m", "height", "altezza_vo", "altezza")
_AREA = ("area_m2", "area", "footprint_m2", "superficie")
_SECTOR, _MATERIAL = ("sector", "occupancy"), ("material", "structure")
_YEAR, _AGE = ("year_built", "year", "construction_year"), ("age_class", "age")
_SHAPE = ("footprint_wkt", "footprint", "wkt", "geometry")
_X, _Y = (*places.LONGITUDE, "x", "easting"), (*places.LATITUDE, "y", "northing")
_KNOWLEDGE = ("knowledge_level", "knowledge_")  # a shapefile cuts names to ten letters
TELLING = (*_STOREYS, *_HEIGHT)
_KNOWN = (
    *(_ID, _STOREYS, _HEIGHT, _AREA, _SECTOR, _MATERIAL, _YEAR, _AGE, _SHAPE, _X, _Y, _KNOWLEDGE, places.VS30),
    *("length_x_m", "length_y_m", "tipo_porz", places.SYNTHETIC),
)
_SECTORS = {
    word: sector
    for sector, words in {
        "housing": "housing residential house apartments hotel shelter",
        "education": "education educational school university library",
        "business": "business commercial retail office industrial industry",
        "public": "public publicservices hospital police church airport government",
    }.items()
    for word in words.split()
}
_MATERIALS = {
    word: material
    for material, words in {
        "concrete": "concrete rc reinforcedconcrete calcestruzzo cementoarmato",
        "steel": "steel acciaio",
        "masonry": "masonry urm brick stone muratura",
    }.items()
    for word in words.split()
}
_AGES = {name: age for age, roman in enumerate(("i", "ii", "iii", "iv", "v", "vi"), 1) for name in (roman, str(age))}
_UNKNOWN = dict.fromkeys(("unknown", "nonconosciuto", "nonapplicabile"))
_HEIGHTS_M, _STOREY_HEIGHTS_M, _AREAS_M2, _MOST_STOREYS = (2, 300), (2, 10), (1, 200_000), 100


def _whole(table: Table, names: tuple[str, ...], low: float, high: float) -> Floats:
    values = table.numbers(names, low, high)
    table.reject(values % 1 > 0, lambda row: f"{names[0]} is {values[row]:g}, which is not a whole number")
    return values


def _storeys_and_height(table: Table) -> tuple[Floats, Floats]:
    """Maps write storeys as free text, such as 5+s. Where that is no plain count, the height decides."""
    texts, heights = table.text(_STOREYS), table.numbers(_HEIGHT, *_HEIGHTS_M)
    counts = [re.fullmatch(r"(-?\d+)([.,]0*)?", text or "") for text in texts]
    storeys = np.array([float(found[1]) if found else np.nan for found in counts])
    table.reject(
        (storeys < 1) | (storeys > _MOST_STOREYS),
        lambda row: f"it has {storeys[row]:g} storeys, outside 1 to {_MOST_STOREYS}",
    )
    table.reject(np.isnan(storeys) & np.isnan(heights), "it has neither a number of storeys nor a height")
    is_text = np.isnan(storeys) & pd.notna(texts) & table.good
    example = next(iter(texts[is_text]), "")
    table.doubt_once(is_text, f'storeys such as "{example}" are no plain count, and follow from the height')
    each = heights / storeys.clip(1)
    is_odd = (each < _STOREY_HEIGHTS_M[0]) | (each > _STOREY_HEIGHTS_M[1])
    table.doubt(
        is_odd, lambda row: f"its storeys would be {each[row]:.1f} m high, so their number follows from the height"
    )
    return np.where(is_odd, np.nan, storeys), heights


def _plans(table: Table, shapes: Any, crs: str | None) -> pd.DataFrame:
    """The measured footprints of the good rows. A point with an area, or with two lengths, becomes a rectangle."""
    import shapely

    from quakehouse.etl.formats.buildings import footprints

    table.reject(
        shapely.is_missing(shapes) | shapely.is_empty(shapes), "its footprint or position is missing or broken"
    )
    shapes = footprints.in_degrees(table, shapes, crs).copy()
    is_point = (shapely.get_type_id(shapes) == shapely.GeometryType.POINT) & table.good
    if is_point.any():
        area, (x, y) = table.numbers(_AREA, *_AREAS_M2), (table.numbers(f"length_{axis}_m", 0.5, 2000) for axis in "xy")
        x = np.where(np.isnan(x), np.where(np.isnan(y), np.sqrt(area.clip(0)), area / y.clip(0.5)), x)
        y = np.where(np.isnan(y), area / x.clip(0.5), y)
        table.reject(is_point & np.isnan(x * y), "it is a point with no area_m2")
        rows = is_point & table.good
        shapes[rows] = footprints.rectangles(shapes[rows], x[rows], y[rows])
    is_area = np.isin(shapely.get_type_id(shapes), (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON))
    table.reject(~is_area, lambda row: f"its footprint is a {shapes[row].geom_type}, not a polygon")
    table.reject(
        ~shapely.is_valid(shapes), lambda row: f"its footprint is broken: {shapely.is_valid_reason(shapes[row])}"
    )
    plans = footprints.measured(shapes[table.good]).set_axis(np.flatnonzero(table.good)).reindex(range(len(table)))
    area = plans.area_m2.to_numpy()
    table.reject(
        (area < _AREAS_M2[0]) | (area > _AREAS_M2[1]),
        lambda row: (
            f"its footprint of {area[row]:.3g} m² is outside {_AREAS_M2[0]} to {_AREAS_M2[1]:,}; if it is not in degrees, give `crs`"
        ),
    )
    table.doubt_once(
        (area < 10) & table.good, "a footprint under 10 m² may be part of a larger building, but is analysed alone"
    )
    table.doubt(
        shapely.get_num_geometries(shapes) > 1, "its footprint has separate parts, which are analysed as one building"
    )
    return plans


def from_features(features: Features) -> Batch:
    table = features.table
    if not table.has(_HEIGHT):
        table.require("buildings", _STOREYS)
    parts = table.text("tipo_porz")
    table.reject(
        np.array([(part or "al suolo").lower() != "al suolo" for part in parts], dtype=bool),
        lambda row: f'TIPO_PORZ is "{parts[row]}": this volume does not stand on the ground',
    )
    storeys, heights = _storeys_and_height(table)
    rows = _plans(table, features.shapes, features.crs).assign(
        building_id=[code or f"{table.unit} {line}" for code, line in zip(table.codes(_ID), table.lines, strict=True)],
        storeys=storeys,
        height_m=heights,
        sector=table.choice(_SECTOR, _SECTORS | _UNKNOWN, "housing, education, business or public"),
        material=table.choice(_MATERIAL, _MATERIALS | _UNKNOWN, "concrete, steel or masonry"),
        age=table.choice(_AGE, _AGES | _UNKNOWN, "an age class from 1 to 6").astype(float),
        year_built=_whole(table, _YEAR, 500, 2200),
        knowledge_level=_whole(table, _KNOWLEDGE, 1, 3),
        vs30_m_s=table.numbers(places.VS30, 30, 5000),
    )
    table.doubt_unread(_KNOWN)
    reject_repeats(table, rows[["building_id"]], row_hashes(rows), "building")
    return batch_of(
        table, "building inventory", [("buildings", rows[table.good])], is_synthetic=places.is_synthetic(table)
    )


def read(table: Table) -> Batch:
    import shapely

    if table.has(_SHAPE):
        shapes = shapely.force_2d(shapely.from_wkt(table.text(_SHAPE), on_invalid="ignore"))
    elif table.has(_X) and table.has(_Y):
        x, y = table.numbers(_X), table.numbers(_Y)
        shapes = np.where(np.isnan(x + y), np.array(None), shapely.points(x, y))
    else:
        raise InputFileError(
            f"{table.file} looks like buildings but has no position. Add footprint_wkt, or longitude, latitude and area_m2."
        )
    return from_features(Features(table, shapes, None))


def _score(header: set[str]) -> int:
    """A list of sites may have a height too, but no storeys or footprint."""
    return (
        by_columns(_KNOWN, TELLING)(header) if by_columns(_KNOWN, (*_STOREYS, *_AREA, *_SHAPE, _ID[0]))(header) else 0
    )


FORMAT = TableFormat("buildings", _score, read)
