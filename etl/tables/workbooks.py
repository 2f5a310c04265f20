"""Excel workbooks, with a table on any of their sheets."""

import re
import zipfile
from collections.abc import Iterator
from io import BytesIO
from typing import NamedTuple
from xml.etree import ElementTree

from quakehouse.etl.files import limits
from quakehouse.etl.files.paths import UNPACKING_ERRORS, InputFile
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
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>]*[^/>]?(?<!/)>')
_USUAL_WIDTH = 1000
_LEGEND_COLUMNS = 3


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


def _sheet_xml(data: bytes, sheet: str) -> bytes:
    """Empty for an xls, or an xlsx with its parts in unusual places."""
    try:
        archive = zipfile.ZipFile(BytesIO(data))
        return archive.read(_sheet_paths(archive)[sheet])
    except (*UNPACKING_ERRORS, KeyError, ElementTree.ParseError):
        return b""


def _refuse_stray_cell(label: str, xml: bytes) -> None:
    """One filled cell far from the table would make the sheet too large for any memory."""
    cells = _FILLED_CELL.findall(xml)
    if not cells:
        return
    lowest = max(cells, key=lambda cell: int(cell[1]))
    rightmost = max(cells, key=lambda cell: (len(cell[0]), cell[0]))
    width = _column_position(rightmost[0].decode()) + 1
    is_too_large = width > limits.COLUMNS or width * int(lowest[1]) > limits.SHEET_CELLS
    if is_too_large and len(cells) < width * int(lowest[1]) / 2:
        stray = b"".join(rightmost if width > _USUAL_WIDTH else lowest).decode()
        raise InputFileError(f"{label} has a stray cell at {stray}, far from its table. Delete that cell.")


def _failed_cells(xml: bytes) -> list[_FailedCell]:
    """The cells of an xlsx whose formula failed. Calamine gives them as empty, which means unknown."""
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


def _sheets(file: InputFile) -> Iterator[tuple[str, list[list[str]] | None]]:
    """Each sheet's name in messages, and its rows as text. A hidden sheet has none."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        workbook = CalamineWorkbook.from_filelike(BytesIO(file.data))
        for described in workbook.sheets_metadata:
            label = file.file if len(workbook.sheet_names) == 1 else f"{file.file}[{described.name}]"
            if described.visible != SheetVisibleEnum.Visible:
                yield label, None
                continue
            xml = _sheet_xml(file.data, described.name)
            _refuse_stray_cell(label, xml)
            sheet = workbook.get_sheet_by_name(described.name)
            check_width(file.file, sheet.width)
            rows = [[cell_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
            for cell in _failed_cells(xml):
                if cell.row < len(rows) and cell.column < len(rows[cell.row]):
                    rows[cell.row][cell.column] = cell.text
            yield label, rows
    except CalamineError as error:
        raise InputFileError(f"{file.file} is a broken workbook: {first_line(error)}. Save it again.") from None


def _is_legend(rows: list[list[str]], header_score: int, recognise: Recognise) -> bool:
    """A legend lists the names of columns downwards, so one of its columns reads better as a header than any row."""
    columns = list(zip(*rows[: limits.COLUMNS], strict=False))[:_LEGEND_COLUMNS]
    return any(recognise(column) > header_score for column in columns)


def read_workbook(file: InputFile, recognise: Recognise, options: ReadOptions) -> list[Table]:
    """The table of each visible sheet that has a recognised header. The first notes the sheets that are passed over."""
    tables, passed_over = [], []
    for label, rows in _sheets(file):
        if rows is None:
            passed_over.append(f"{label} is hidden")
            continue
        header = find_header(rows, recognise)
        if not header.score or _is_legend(rows, header.score, recognise):
            passed_over += [f"{label} has no table with known columns"] if rows else []
            continue
        preamble = "\n".join(",".join(row) for row in rows[: header.row])
        body = list(enumerate(rows, 1))[header.row + 1 :]
        tables.append(table_of_rows(label, rows[header.row], body, options, preamble, unit="row"))
    for reason in passed_over if tables else ():
        tables[0].doubt_file(f"{reason}, and was not read")
    return tables
