"""The files that ship with Quakehouse, and load as builtin:NAME."""

import json
from collections.abc import Callable

from quakehouse.schema.published import published_bytes, published_table


def _zs9() -> bytes:
    """The published zones, with the fitted rates as their properties."""
    zones = json.loads(published_bytes("zs9_zones.geojson"))
    rates = published_table("zs9_rates").astype({"source_id": str}).set_index("source_id").to_dict("index")
    for feature in zones["features"]:
        feature["properties"] |= rates[feature["properties"]["source_id"]]
    return json.dumps(zones).encode()


BUILTIN: dict[str, Callable[[], bytes]] = {
    "builtin:stations": lambda: published_bytes("reference_rock_stations.csv"),
    "builtin:zs9": _zs9,
}
