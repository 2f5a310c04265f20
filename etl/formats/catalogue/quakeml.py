"""Catalogues in QuakeML. Each event gives its preferred origin and magnitude, or else its first."""

import re
from xml.etree.ElementTree import Element

from quakehouse.etl.files.documents import parse_xml
from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.batch import Batch, FileFormat
from quakehouse.etl.formats.catalogue import table as plain
from quakehouse.etl.tables import ReadOptions, decode
from quakehouse.etl.tables.grid import table_of_records
from quakehouse.schema.errors import InputFileError

_SNIFFED_BYTES = 4000
_ROOT = re.compile(r"<(\w+:)?quakeml[\s>]")
_ID_IN_ADDRESS = re.compile(r"eventid=([^&]+)|([^/=]+)$", re.IGNORECASE)


def _text(element: Element | None, *path: str) -> str | None:
    return None if element is None else element.findtext("/".join(f"{{*}}{tag}" for tag in path))


def _preferred(event: Element, tag: str) -> Element | None:
    wanted = (_text(event, f"preferred{tag.title()}ID") or "").strip()
    offered = event.findall(f"{{*}}{tag}")
    return next((one for one in offered if one.get("publicID") == wanted), offered[0] if offered else None)


def _row(event: Element) -> dict[str, object]:
    origin, magnitude = _preferred(event, "origin"), _preferred(event, "magnitude")
    found = _ID_IN_ADDRESS.search(event.get("publicID", ""))
    return {
        "event_id": found and (found[1] or found[2]),
        "origin_time": _text(origin, "time", "value"),
        "latitude": _text(origin, "latitude", "value"),
        "longitude": _text(origin, "longitude", "value"),
        "depth (m)": _text(origin, "depth", "value"),
        "magnitude": _text(magnitude, "mag", "value"),
        "magnitude_type": _text(magnitude, "type"),
        "place": _text(event, "description", "text"),
        "event_type": _text(event, "type"),
        "status": _text(origin, "evaluationStatus"),
    }


def read(file: InputFile, options: ReadOptions) -> Batch | None:
    if not _ROOT.search(decode(file.data[:_SNIFFED_BYTES])):
        return None
    events = parse_xml(file.file, decode(file.data)).findall("{*}eventParameters/{*}event")
    if not events:
        raise InputFileError(f"{file.file} has no events. Check the query that gave it.")
    table = table_of_records(file.file, [_row(event) for event in events], ReadOptions(decimal="point"), unit="event")
    return plain.read(table, format="QuakeML")


FORMAT = FileFormat(kind="catalogue", read=read)
