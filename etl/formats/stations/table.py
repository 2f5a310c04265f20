"""Tables of station proxies, with any of the columns of the published list, and coordinates."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import places, plausibility
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.formats.common.vocabulary import SYNTHETIC_NETWORK, spellings, upper_codes
from quakehouse.etl.formats.loose import knowing
from quakehouse.etl.tables import Table, squash

PRECEDENCE = 2  # a stations file outranks a flatfile
_APPROXIMATE_PRECEDENCE = -1  # an approximate position yields to every other
_STATION = ("station", "station_code")
_NETWORK = ("network", "network_code", "net")
_LATITUDE = (*places.LATITUDE, "st_latitude")
_LONGITUDE = (*places.LONGITUDE, "st_longitude")
_ELEVATION = ("elevation_m", "elevation", "st_elevation")
_OF_OUR_EXPORT = ("station_id", "n_records", "load_id")
_CHOICES: dict[str, Mapping[str, str | None]] = {
    "cluster": spellings(A="a", B="b"),
    "housing": spellings(FF="ff freefield", CAB="cab cabin hou", none="unknown")
    | dict.fromkeys(("noff", "nofreefield", "bui", "building", "dam"), "NO-FF"),
    "geo_ec8": {name: letter.upper() for letter in "abcde" for name in (letter, f"ec8{letter}")},
    "vs30_method": spellings(
        measured="measured meas",
        topography="topography topog slope",
        inferred="inferred geology",
        none="unknown",
    ),
    "hv_type": {squash(name): name for name in ("HVNSR", "HVSR-C", "HVSR-S", "HVRS")},
    "hv_shape": spellings(F="f flat", BB="bb broadband", P="p peaked"),
}
_OTHERS = (
    "within_band",
    "geo_map_scale",
    "slope_deg",
    "kappa0_s",
    _ELEVATION,
    "country",
    "station_name",
    "is_synthetic",
    "approximate_latitude",
    "approximate_longitude",
)


def _approximate_positions(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Claims that only place a station. They need its network, since without one the position is its identity."""
    positions = rows[["network", "station", "is_synthetic"]].assign(
        latitude=table.numbers("approximate_latitude", -90, 90),
        longitude=table.numbers("approximate_longitude", -180, 180),
    )
    return positions[table.good].dropna()


def read(table: Table) -> Batch:
    table.require("a stations file", _STATION)
    network = upper_codes(table.codes(_NETWORK))
    # These two come first, since they can show that the points in other columns are for thousands.
    scales, vs30_m_s = table.scales("geo_map_scale", 200, 1e7), places.vs30_m_s(table)
    rows = pd.DataFrame(
        {
            "network": network,
            "station": table.needed(_STATION, upper_codes(table.codes(_STATION))),
            "station_name": table.text("station_name"),
            "latitude": table.numbers(_LATITUDE, -90, 90),
            "longitude": table.numbers(_LONGITUDE, -180, 180),
            "elevation_m": table.numbers(_ELEVATION, -6000, 9000),
            "country": table.codes("country"),
            "within_band": pd.array(table.flags("within_band"), dtype="boolean"),
            "geo_map_scale": scales,
            "slope_deg": table.numbers("slope_deg", 0, 90),
            "vs30_m_s": vs30_m_s,
            "kappa0_s": table.numbers("kappa0_s", 0, 0.3),
            "is_synthetic": (network == SYNTHETIC_NETWORK) | table.flags("is_synthetic").astype(bool),
            **{
                name: table.choice(name, words, f"one of {', '.join(dict.fromkeys(filter(None, words.values())))}")
                for name, words in _CHOICES.items()
            },
        }
    )
    plausibility.check_station_positions(table, rows)
    unplaced = rows.network.isna()
    keys = rows[["network", "station"]].assign(x=rows.longitude.where(unplaced), y=rows.latitude.where(unplaced))
    reject_repeats(table, keys, row_hashes(rows), "station")
    approximate = _approximate_positions(table, rows)
    table.doubt_unread((*_KNOWN, *_OF_OUR_EXPORT))
    kept = rows[table.good].sort_values(["network", "station", "latitude", "longitude"])
    claims = pd.concat([kept.assign(priority=PRECEDENCE), approximate.assign(priority=_APPROXIMATE_PRECEDENCE)])
    claims["claim_id"] = np.arange(len(claims))
    return batch_of(table, "station table", [("station_claims", claims)], is_synthetic=bool(kept.is_synthetic.any()))


_KNOWN = (_STATION, _NETWORK, _LATITUDE, _LONGITUDE, places.VS30, *_CHOICES, *_OTHERS)
FORMAT = TableFormat(
    "stations", by_columns(_KNOWN, (*_STATION, *_NETWORK[:2], *_CHOICES)), read, knows=knowing(*_KNOWN, _OF_OUR_EXPORT)
)
