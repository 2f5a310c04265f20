"""Seismic sources as geographic features, with their rates, depth and mechanism as properties."""

import numpy as np

from quakehouse.etl.formats.batch import Batch
from quakehouse.etl.formats.common import places, vocabulary
from quakehouse.etl.formats.common.features import Features
from quakehouse.etl.formats.sources.source import (
    DEEPEST_KM,
    GUTENBERG_RICHTER,
    MECHANISMS,
    Recurrence,
    Source,
    batch_of_sources,
)
from quakehouse.etl.tables import Table

TELLING = ("source_id", "a_value", "b_value", "max_magnitude")
_DEFAULT_DEPTH_KM = 10.0

# For each of our properties, a pattern for the names that other programs give it.
_LOOKALIKES = {
    "depth_km": "dep|prof",
    "mechanism": "mec|rake|fault|style|sof",
    "a_value": "^[ab](_?val.*|_?gr)?$",
    "min_magnitude": "m.*min|min.*m",
    "max_magnitude": "m.*max|max.*m",
}


def _doubt_lookalikes(table: Table) -> None:
    """A property of another name would silently give way to a default."""
    patterns = [pattern for name, pattern in _LOOKALIKES.items() if not table.has(name)]
    if patterns:
        table.doubt_unread((*GUTENBERG_RICHTER, "depth_km", "mechanism"), like="|".join(patterns))


def _mechanism_weights(stated: str | None) -> dict[str, float]:
    if stated is None:
        return dict.fromkeys(MECHANISMS, 1 / len(MECHANISMS))
    return dict.fromkeys(MECHANISMS, 0.0) | {stated: 1.0}


def from_features(features: Features) -> Batch:
    from quakehouse.etl.formats.common.projection import in_degrees

    table, shapes = features.table, in_degrees(features)
    is_synthetic = places.is_synthetic(table)
    ids = table.codes(("source_id", "id"))
    names = table.text(("source_name", "name"))
    regions = table.text("tectonic_region")
    recurrence = {name: table.numbers(name) for name in GUTENBERG_RICHTER}
    depths_km = np.nan_to_num(table.numbers("depth_km", 0, DEEPEST_KM), nan=_DEFAULT_DEPTH_KM)
    mechanisms = table.choice("mechanism", vocabulary.MECHANISMS, "normal, reverse or strike_slip")
    table.refuse_rejections()
    _doubt_lookalikes(table)
    sources = [
        Source(
            source_id=ids[row] or str(feature_number),
            name=names[row],
            tectonic_region=regions[row],
            geometry=shapes[row],
            recurrence=Recurrence(**{name: values[row] for name, values in recurrence.items()}),
            depths_km=[depths_km[row]],
            depth_weights=[1.0],
            mechanism_weights=_mechanism_weights(mechanisms[row]),
        )
        for row, feature_number in enumerate(table.lines)
    ]
    return batch_of_sources(table.file, "GeoJSON sources", sources, list(table.findings().reason), is_synthetic)
