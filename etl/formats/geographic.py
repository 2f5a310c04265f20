"""Files of geographic features, which hold buildings or sources."""

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.batch import Batch
from quakehouse.etl.formats.buildings import inventory as buildings
from quakehouse.etl.formats.common.features import read_geojson, read_gis
from quakehouse.etl.formats.sources import seismic_sources
from quakehouse.etl.tables import ReadOptions


def read(source: InputFile, kind: str | None, options: ReadOptions) -> tuple[str, Batch] | None:
    features = kind in (None, "buildings", "sources") and (read_geojson(source, options) or read_gis(source, options))
    if not features:
        return None
    if kind == "buildings" or (not kind and features.table.has(buildings.TELLING)):
        return "buildings", buildings.from_features(features)
    if kind or features.table.has(seismic_sources.TELLING) or len(features.table) == 1:
        return "sources", seismic_sources.from_features(features)
    return None
