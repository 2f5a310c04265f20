"""Excel workbooks, with a table on any of their sheets."""

import re
import zipfile
from collections.abc import Iterator
from io import BytesIO
from typing import NamedTuple
from xml.etree import ElementTree

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.tables.cells import Table
from quakehouse.etl.tables.grid import Recognise, cell_text, check_width, find_header, table_of_rows
from quakehouse.etl.tables.options import ReadOptions
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import first_line

# In a sheet's XML: <c r="C2" t="e"><f>1/0</f><v>#DIV/0!</v></c>
_ERROR_TYPE = b' t="e"'
_ERROR_CELL = re.compile(
    rb'<c(?=[^>]* t="e")[^>]* r="(?P<letters>[A-Z]+)(?P<row>\d+)"[^>]*>(?:<f[^<]*(?:</f>)?)?<v>(?P<text>[^<]*)</v>'
)


class _FailedCell(NamedTuple):
    row: int  # counted from 0
    column: int
    text: str  # such as #DIV/0!


def _column_position(letters: str) -> int:
    """0 for A, and 26 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where each sheet of an xlsx lies in its zip, by the sheet's name."""
    relationships = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in relationships}
    paths = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link_id = next((value for key, value in sheet.attrib.items() if key.endswith("}id")), "")
        target = targets.get(link_id, "")
        paths[sheet.attrib["name"]] = target.removeprefix("/") if target.startswith("/") else f"xl/{target}"
    return paths


def _failed_cells(data: bytes, sheet: str) -> list[_FailedCell]:
    """The cells of an xlsx whose formula failed. Calamine gives them as empty, which means unknown."""
    try:
        archive = zipfile.ZipFile(BytesIO(data))
        xml = archive.read(_sheet_paths(archive)[sheet])
    except (zipfile.BadZipFile, KeyError, ElementTree.ParseError):
        return []  # an xls, or an xlsx with its parts in unusual places
    if _ERROR_TYPE not in xml:
        return []
    return [
        _FailedCell(
            row=int(cell["row"]) - 1,
            column=_column_position(cell["letters"].decode()),
            text=cell["text"].decode(errors="replace"),
        )
        for cell in _ERROR_CELL.finditer(xml)
    ]


def _sheets(file: InputFile) -> Iterator[tuple[str, list[list[str]]]]:
    """Each sheet's name in messages, and its rows as text."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(BytesIO(file.data))
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            check_width(file.file, sheet.width)
            rows = [[cell_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
            for cell in _failed_cells(file.data, name):
                if cell.row < len(rows) and cell.column < len(rows[cell.row]):
                    rows[cell.row][cell.column] = cell.text
            yield file.file if len(workbook.sheet_names) == 1 else f"{file.file}[{name}]", rows
    except CalamineError as error:
        raise InputFileError(f"{file.file} is a broken workbook: {first_line(error)}. Save it again.") from None


def read_workbook(file: InputFile, recognise: Recognise, options: ReadOptions) -> list[Table]:
    """The table of each sheet that has a recognised header."""
    tables = []
    for label, rows in _sheets(file):
        header = find_header(rows, recognise)
        if not header.score:
            continue
        preamble = "\n".join(",".join(row) for row in rows[: header.row])
        body = list(enumerate(rows, 1))[header.row + 1 :]
        tables.append(table_of_rows(label, rows[header.row], body, options, preamble, unit="row"))
    return tables
