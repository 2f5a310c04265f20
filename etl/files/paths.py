"""From the paths that a user gives to the content of each file: folders, zip, gz and builtin lists."""

import gzip
import hashlib
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from io import BytesIO
from pathlib import Path, PurePosixPath

from quakehouse.etl.files import limits
from quakehouse.etl.files.builtin import BUILTIN
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import first_line, some

_SHAPEFILE_PARTS = (".cpg", ".dbf", ".prj", ".shx")
_UNPACKING_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError)


@dataclass(frozen=True)
class InputFile:
    """The content of one file."""

    file: str  # as messages and the view `loads` show it
    name: str  # the load's name unless the user gives one
    data: bytes
    group: str | None = None  # the folder or zip that it was found in, if the user did not name it
    beside: tuple[tuple[str, bytes], ...] = ()  # a shapefile's other parts, by suffix

    @cached_property
    def checksum(self) -> str:
        return hashlib.sha256(b"".join([self.data, *(data for _, data in self.beside)])).hexdigest()


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return True
    if not data.startswith(b"PK"):
        return False
    try:
        return "xl/workbook.xml" in zipfile.ZipFile(BytesIO(data)).namelist()
    except zipfile.BadZipFile:
        return False


def _too_big(file: str, limit: int, verb: str = "unpacks to") -> InputFileError:
    return InputFileError(f"{file} {verb} more than {limit / 1e6:,.0f} MB, the limit. Load it in parts.")


def _is_hidden(path: PurePosixPath) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)


def _is_shapefile(name: str) -> bool:
    return name.lower().endswith(".shp")


def _parts(name: str, names: Iterable[str]) -> dict[str, str]:
    """The files that belong to a shapefile, by suffix."""
    if not _is_shapefile(name):
        return {}
    return {
        other[-4:].lower(): other
        for other in sorted(names)
        if other[:-4] == name[:-4] and other[-4:].lower() in _SHAPEFILE_PARTS
    }


def _whole_files(names: list[str]) -> list[str]:
    parts = {part for name in names for part in _parts(name, names).values()}
    return [name for name in names if name not in parts]


def _gunzip(source: InputFile) -> InputFile:
    pieces, size = [], 0
    with gzip.open(BytesIO(source.data)) as stream:
        while piece := stream.read(1 << 24):
            size += len(piece)
            if size > limits.UNPACKED_BYTES:
                raise _too_big(source.file, limits.UNPACKED_BYTES)
            pieces.append(piece)
    return replace(source, data=b"".join(pieces))


def _unzip(source: InputFile) -> list[InputFile]:
    archive = zipfile.ZipFile(BytesIO(source.data))
    members = [m for m in archive.infolist() if not m.is_dir() and not _is_hidden(PurePosixPath(m.filename))]
    if len(members) > limits.MEMBERS:
        raise InputFileError(f"{source.file} holds over {limits.MEMBERS:,} files, the limit. Load it in parts.")
    if sum(member.file_size for member in members) > limits.UNPACKED_BYTES:
        raise _too_big(source.file, limits.UNPACKED_BYTES)
    if is_workbook(source.data):
        return [source]
    if not members:
        raise InputFileError(f"{source.file} is an empty zip file. Check the download.")
    names = sorted(member.filename for member in members)
    files = _whole_files(names)
    group = source.group or (source.name if len(files) > 1 else None)
    return [
        InputFile(
            f"{source.file}/{name}",
            _stem(name),
            archive.read(name),
            group,
            tuple((suffix, archive.read(part)) for suffix, part in _parts(name, names).items()),
        )
        for name in files
    ]


def unpack(source: InputFile, depth: int = 0) -> Iterator[InputFile]:
    """The files inside a zip or gz, or else the file itself. Packing is told from the content."""
    is_gz, is_zip = (
        source.data.startswith(b"\x1f\x8b"),
        source.data.startswith((b"PK\x03\x04", b"PK\x05\x06")),
    )
    if not (is_gz or is_zip):
        yield source
        return
    if depth > 2:
        raise InputFileError(f"{source.file} is packed more than three times over. Unpack it first.")
    try:
        inside = [_gunzip(source)] if is_gz else _unzip(source)
    except _UNPACKING_ERRORS as error:
        raise InputFileError(
            f"{source.file} cannot be unpacked: {first_line(error)}. Download or save it again."
        ) from None
    for member in inside:
        yield from [member] if member is source else unpack(member, depth + 1)


def _stem(name: str) -> str:
    path = PurePosixPath(name)
    return PurePosixPath(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def _read(path: Path, group: str | None) -> InputFile:
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise _too_big(path.name, limits.FILE_BYTES, "holds")
        neighbours = [other.name for other in path.parent.iterdir()] if _is_shapefile(path.name) else []
        parts = _parts(path.name, neighbours)
        beside = tuple((suffix, _read(path.with_name(part), None).data) for suffix, part in parts.items())
        return InputFile(path.name, _stem(path.name), path.read_bytes(), group, beside)
    except OSError as error:
        raise InputFileError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


def open_path(given: str | Path) -> Iterator[InputFile]:
    """Every file that a path stands for, in order of name."""
    text = str(given)
    if text.startswith("builtin:"):
        if text not in BUILTIN:
            raise InputFileError(f"There is no {text}. Choose from {some(BUILTIN)}.")
        yield InputFile(text, text.removeprefix("builtin:"), BUILTIN[text]())
        return
    path = Path(given).expanduser()
    if not path.is_dir():
        yield from unpack(_read(path, None))
        return
    files = [
        file
        for file in sorted(path.rglob("*"))
        if file.is_file()
        and not _is_hidden(PurePosixPath(file.relative_to(path).as_posix()))
        and file.suffix not in (".duckdb", ".wal")
    ]
    if not files:
        raise InputFileError(f"{path} holds no files. Check the path.")
    for file in _whole_files(list(map(str, files))):
        yield from unpack(_read(Path(file), path.resolve().name))
