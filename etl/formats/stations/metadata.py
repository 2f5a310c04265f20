"""Stations as the FDSN services describe them: StationXML, and text at the level of stations or channels."""

import re
import zlib
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from quakehouse.etl.files.documents import parse_xml
from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.batch import Batch, FileFormat, TableFormat, batch_of
from quakehouse.etl.formats.common import plausibility
from quakehouse.etl.formats.common.vocabulary import SYNTHETIC_NETWORK, upper_codes
from quakehouse.etl.formats.stations.table import PRECEDENCE
from quakehouse.etl.tables import ReadOptions, Table, decode
from quakehouse.etl.tables.grid import table_of_records
from quakehouse.schema.errors import InputFileError

_SNIFFED_BYTES = 4000
_ROOT = re.compile(r"<(\w+:)?FDSNStationXML")
_TEXT_COLUMNS = {"network", "station", "latitude", "longitude", "elevation", "starttime"}


def _read_epochs(table: Table, format: str = "FDSN station text") -> Batch:
    """A station has a row for each epoch and channel. Its latest holds."""
    network = table.needed("network", upper_codes(table.codes("network")))
    rows = pd.DataFrame(
        {
            "network": network,
            "station": table.needed("station", upper_codes(table.codes("station"))),
            "station_name": table.text("SiteName"),
            "latitude": table.numbers("latitude", -90, 90),
            "longitude": table.numbers("longitude", -180, 180),
            "elevation_m": table.numbers("elevation", -6000, 9000, unit="m"),
            "start": table.times("StartTime"),
            "is_synthetic": network == SYNTHETIC_NETWORK,
        }
    )
    plausibility.check_station_positions(table, rows)
    by_epoch = rows[table.good].sort_values(["network", "station", "start", "latitude"], na_position="first")
    latest = by_epoch.drop_duplicates(["network", "station"], keep="last").drop(columns="start")
    claims = latest.assign(priority=PRECEDENCE, claim_id=np.arange(len(latest)))
    batch = batch_of(table, format, [("station_claims", claims)], is_synthetic=bool(latest.is_synthetic.any()))
    return replace(batch, rows_read=len(latest) + batch.rows_rejected)


def read_station_xml(file: InputFile, _: ReadOptions) -> Batch | None:
    """The file is kept too, for its responses."""
    if not _ROOT.search(decode(file.data[:_SNIFFED_BYTES])):
        return None
    epochs = [
        {"network": network.get("code"), "station": station.get("code"), "StartTime": station.get("startDate")}
        | {name: station.findtext(f"{{*}}{name}") for name in ("Latitude", "Longitude", "Elevation")}
        | {"SiteName": station.findtext("{*}Site/{*}Name")}
        for network in parse_xml(file.file, decode(file.data)).findall("{*}Network")
        for station in network.findall("{*}Station")
    ]
    if not epochs:
        raise InputFileError(f"{file.file} has no stations. Ask the service for level=response.")
    batch = _read_epochs(
        table_of_records(file.file, epochs, ReadOptions(decimal="point"), unit="station"), "StationXML"
    )
    stations = sorted({f"{epoch['network']}.{epoch['station']}".upper() for epoch in epochs})
    inventory = pa.Table.from_pylist([{"stations": stations, "xml": zlib.compress(file.data)}])
    return replace(batch, tables=[*batch.tables, ("inventories", inventory)])


FORMATS = [
    FileFormat(kind="stations", read=read_station_xml),
    TableFormat("stations", lambda header: 50 if header >= _TEXT_COLUMNS else 0, _read_epochs),
]
