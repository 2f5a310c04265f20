"""The files that ship with Quakehouse, and load as builtin:NAME."""

import json
from collections.abc import Callable

import pandas as pd

from quakehouse.schema.published import published_bytes, published_path, published_table


def _stations() -> bytes:
    """The stations of Lanzano et al. (2020), who give no positions.

    The positions come from other lists. As approximate ones, they yield to any file that gives its own.
    """
    positions = published_table("reference_rock_coordinates").drop(columns="source")
    positions = positions.rename(columns={"latitude": "approximate_latitude", "longitude": "approximate_longitude"})
    listed = pd.read_csv(published_path("reference_rock_stations.csv"), dtype="str", keep_default_na=False)
    return listed.merge(positions, how="left").to_csv(index=False, lineterminator="\n").encode()


def _zs9() -> bytes:
    """The outlines of Italy's ZS9 zones as GeoJSON, with the fitted rates as their properties."""
    zones = json.loads(published_bytes("zs9_zones.geojson"))
    rates = published_table("zs9_rates").astype({"source_id": str}).set_index("source_id").to_dict("index")
    for feature in zones["features"]:
        properties = feature["properties"]
        properties.update(rates[properties["source_id"]])
    return json.dumps(zones).encode()


BUILTIN: dict[str, Callable[[], bytes]] = {
    "builtin:stations": _stations,
    "builtin:zs9": _zs9,
}
