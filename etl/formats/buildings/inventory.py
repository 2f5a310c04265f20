"""Building inventories, as features or as a table. The columns of Turin's technical map are known too."""

import re

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.formats.common.features import Features, Shapes
from quakehouse.etl.formats.common.vocabulary import spellings
from quakehouse.etl.tables import Table
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import Floats

# A shapefile cuts names to ten letters, hence building_i and knowledge_.
_ID = ("building_id", "building_i", "cit_ar", "id", "fid", "name")
_STOREYS = ("storeys", "stories", "floors", "n_storeys", "levels", "building:levels", "num_piani", "piani")
_HEIGHT = ("height_m", "height", "altezza_vo", "altezza")
_AREA = ("area_m2", "area", "footprint_m2", "superficie")
_SECTOR = ("sector", "occupancy")
_MATERIAL = ("material", "structure")
_YEAR = ("year_built", "year", "construction_year")
_AGE = ("age_class", "age")
_KNOWLEDGE = ("knowledge_level", "knowledge_")
_FOOTPRINT = ("footprint_wkt", "footprint", "wkt", "geometry")
_X = (*places.LONGITUDE, "x", "easting")
_Y = (*places.LATITUDE, "y", "northing")
_VOLUME_TYPE = "tipo_porz"  # on Turin's map, a building is several volumes

_PLAN_COLUMNS = (_FOOTPRINT, _X, _Y, _AREA, "length_x_m", "length_y_m", _VOLUME_TYPE)
_STRUCTURE_COLUMNS = (_STOREYS, _HEIGHT, _SECTOR, _MATERIAL, _YEAR, _AGE, _KNOWLEDGE)
_KNOWN = (_ID, *_PLAN_COLUMNS, *_STRUCTURE_COLUMNS, places.VS30, places.SYNTHETIC)
TELLING = (*_STOREYS, *_HEIGHT)

_UNKNOWN = "unknown nonconosciuto nonapplicabile"
_SECTORS = spellings(
    housing="housing residential house apartments hotel shelter",
    education="education educational school university library",
    business="business commercial retail office industrial industry",
    public="public publicservices hospital police church airport government",
    none=_UNKNOWN,
)
_MATERIALS = spellings(
    concrete="concrete rc reinforcedconcrete calcestruzzo cementoarmato",
    steel="steel acciaio",
    masonry="masonry urm brick stone muratura",
    none=_UNKNOWN,
)
_ROMAN_AGES = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5, "vi": 6}
_AGES = _ROMAN_AGES | {str(age): age for age in _ROMAN_AGES.values()} | spellings(none=_UNKNOWN)

_ON_THE_GROUND = "al suolo"
_PLAIN_COUNT = re.compile(r"(-?\d+)(?:[.,]0*)?")
_MOST_STOREYS = 100
_HEIGHTS_M = (2, 300)
_LOWEST_STOREY_M, _HIGHEST_STOREY_M = 2, 10


def _whole_numbers(table: Table, names: tuple[str, ...], low: float, high: float) -> Floats:
    values = table.numbers(names, low, high)
    table.reject(values % 1 > 0, lambda row: f"{names[0]} is {values[row]:g}, which is not a whole number")
    return values


def _plain_count(text: str | None) -> float:
    found = _PLAIN_COUNT.fullmatch(text or "")
    return float(found[1]) if found else np.nan


def _storeys(table: Table, height_m: Floats) -> Floats:
    """NaN where the height must decide: maps write storeys as free text such as 5+s, and not all counts fit."""
    texts = table.text(_STOREYS)
    storeys = np.array([_plain_count(text) for text in texts])
    table.reject(
        (storeys < 1) | (storeys > _MOST_STOREYS),
        lambda row: f"it has {storeys[row]:g} storeys, outside 1 to {_MOST_STOREYS}",
    )
    table.reject(np.isnan(storeys) & np.isnan(height_m), "it has neither a number of storeys nor a height")
    is_free_text = np.isnan(storeys) & pd.notna(texts) & table.good
    if is_free_text.any():
        example = texts[is_free_text][0]
        table.doubt_once(is_free_text, f'storeys such as "{example}" are no plain count, and follow from the height')
    storey_m = height_m / storeys.clip(1)
    is_odd = (storey_m < _LOWEST_STOREY_M) | (storey_m > _HIGHEST_STOREY_M)
    table.doubt(
        is_odd, lambda row: f"its storeys would be {storey_m[row]:.1f} m high, so their number follows from the height"
    )
    return np.where(is_odd, np.nan, storeys)


def _reject_raised_volumes(table: Table) -> None:
    """Such as the rooms above a portico."""
    types = table.text(_VOLUME_TYPE)
    is_raised = np.array([bool(text) and text.lower() != _ON_THE_GROUND for text in types], dtype=bool)
    table.reject(is_raised, lambda row: f'TIPO_PORZ is "{types[row]}": this volume does not stand on the ground')


def _ids(table: Table) -> list[str]:
    """A building without one is called after its place in the file."""
    return [code or f"{table.unit} {line}" for code, line in zip(table.codes(_ID), table.lines, strict=True)]


def from_features(features: Features) -> Batch:
    from quakehouse.etl.formats.buildings._footprints import plans

    table = features.table
    if not table.has(_HEIGHT):
        table.require("buildings", _STOREYS)
    is_synthetic = places.is_synthetic(table)
    _reject_raised_volumes(table)
    height_m = table.numbers(_HEIGHT, *_HEIGHTS_M)
    storeys = _storeys(table, height_m)
    rows = plans(features, area_column=_AREA).assign(
        building_id=_ids(table),
        storeys=storeys,
        height_m=height_m,
        sector=table.choice(_SECTOR, _SECTORS, "housing, education, business or public"),
        material=table.choice(_MATERIAL, _MATERIALS, "concrete, steel or masonry"),
        age=table.choice(_AGE, _AGES, "an age class from 1 to 6").astype(float),
        year_built=_whole_numbers(table, _YEAR, 500, 2200),
        knowledge_level=_whole_numbers(table, _KNOWLEDGE, 1, 3),
        vs30_m_s=places.vs30_m_s(table),
    )
    table.doubt_unread((*_KNOWN, "buildings"))
    reject_repeats(table, rows[["building_id"]], row_hashes(rows), "building")
    return batch_of(table, "building inventory", [("buildings", rows[table.good])], is_synthetic=is_synthetic)


def _shapes(table: Table) -> Shapes:
    """A table's footprints, or else its points."""
    import shapely

    if table.has(_FOOTPRINT):
        return shapely.force_2d(shapely.from_wkt(table.text(_FOOTPRINT), on_invalid="ignore"))
    if not (table.has(_X) and table.has(_Y)):
        raise InputFileError(
            f"{table.file} looks like buildings but has no position. "
            "Add footprint_wkt, or longitude, latitude and area_m2."
        )
    x, y = table.numbers(_X), table.numbers(_Y)
    points = shapely.points(x, y)
    points[np.isnan(x) | np.isnan(y)] = None
    return points


def read(table: Table) -> Batch:
    return from_features(Features(table=table, shapes=_shapes(table), crs=None))


_score_by_size = by_columns(_KNOWN, telling=TELLING)
_score_by_more_than_height = by_columns(_KNOWN, telling=(*_STOREYS, *_AREA, *_FOOTPRINT, "building_id"))


def _score(header: set[str]) -> int:
    """A list of sites may have a height too, but no storeys or footprint."""
    return min(_score_by_size(header), _score_by_more_than_height(header))


FORMAT = TableFormat(kind="buildings", score=_score, read=read)
