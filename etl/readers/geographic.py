"""Files of geographic features, which hold sources or buildings."""

from quakehouse.etl.batch import Batch
from quakehouse.etl.readers import seismic_sources
from quakehouse.etl.readers.features import read_geojson
from quakehouse.etl.sources import Source
from quakehouse.etl.table import ReadOptions


def read(source: Source, kind: str | None, options: ReadOptions) -> tuple[str, Batch] | None:
    features = read_geojson(source, options) if kind in (None, "sources") else None
    if features and (kind or features.table.has(seismic_sources.TELLING) or len(features.table) == 1):
        return "sources", seismic_sources.from_features(features)
    return None
