"""From the paths that a user gives to the content of each file: folders, zip, tar, gz and builtin lists."""

import bz2
import gzip
import hashlib
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import Any

from quakehouse.etl.files import limits
from quakehouse.etl.files.builtin import BUILTIN
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import first_line, some

# The first bytes of a file tell how it is packed, whatever its name.
_DECOMPRESSORS: dict[bytes, Callable[[BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_TAR_MARK, _TAR_MARK_OFFSET = b"ustar", 257
_ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")  # the second is an empty zip
_XLS_START = b"\xd0\xcf\x11\xe0"

_GZIP_PIECE_BYTES = 1 << 24
_HIDDEN_PREFIXES = (".", "~$", "__MACOSX")  # "~$" is Excel's lock on an open workbook
_WAREHOUSE_SUFFIXES = (".duckdb", ".wal")
# The files that are read with another of the same stem: a shapefile's parts, and the settings of a Geopsy curve.
_COMPANIONS = {".shp": (".cpg", ".dbf", ".prj", ".shx"), ".hv": (".log",)}
UNPACKING_ERRORS = (
    zipfile.BadZipFile,
    tarfile.TarError,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)


@dataclass(frozen=True)
class InputFile:
    """The content of one file."""

    file: str  # as messages and the view `loads` show it
    name: str  # the load's name unless the user gives one
    data: bytes
    group: str | None = None  # the folder or zip that it was found in, if the user did not name it
    beside: tuple[tuple[str, bytes], ...] = ()  # its companions, such as a shapefile's other parts, by suffix
    folder: str = ""  # the subfolder of its group, which `file` names only in a zip

    @cached_property
    def checksum(self) -> str:
        digest = hashlib.sha256(self.data)
        for _, data in self.beside:
            digest.update(data)
        return digest.hexdigest()


def base_name(file: str) -> str:
    """A file's name without the zip and the folders that it lies in."""
    return file.rpartition("/")[2]


def is_workbook(data: bytes) -> bool:
    """Whether this is an Excel or OpenDocument workbook. An xlsx is a zip, so only its members tell."""
    if data.startswith(_XLS_START):
        return True
    if not data.startswith(_ZIP_STARTS):
        return False
    try:
        names = zipfile.ZipFile(BytesIO(data)).namelist()
        return "xl/workbook.xml" in names or (names[:1] == ["mimetype"] and b"opendocument.spreadsheet" in data[:200])
    except UNPACKING_ERRORS:
        return False


def _too_big(file: str, verb: str, limit_bytes: int) -> InputFileError:
    return InputFileError(f"{file} {verb} more than {limit_bytes / 1e6:,.0f} MB, the limit. Load it in parts.")


def _is_hidden(relative_path: str) -> bool:
    return any(part.startswith(_HIDDEN_PREFIXES) for part in PurePosixPath(relative_path).parts)


def _load_name(file: str) -> str:
    """`events` for events.csv and for events.csv.gz."""
    path = PurePosixPath(file)
    if path.suffix.lower() in (".gz", ".bz2", ".xz"):
        path = PurePosixPath(path.stem)
    return path.stem


def _companion_suffixes(name: str) -> tuple[str, ...]:
    return _COMPANIONS.get(PurePosixPath(name).suffix.lower(), ())


def _companions(name: str, neighbours: Iterable[str]) -> dict[str, str]:
    """The neighbours that belong to a file, by suffix."""
    if not _companion_suffixes(name):
        return {}
    own_stem = name.rpartition(".")[0]
    parts = {}
    for neighbour in sorted(neighbours):
        stem, _, extension = neighbour.rpartition(".")
        suffix = f".{extension.lower()}"
        if stem == own_stem and suffix in _companion_suffixes(name):
            parts[suffix] = neighbour
    return parts


def _without_companions(names: list[str]) -> list[str]:
    parts = {part for name in names for part in _companions(name, names).values()}
    return [name for name in names if name not in parts]


def _decompress(packed: InputFile, open_stream: Callable[[BytesIO], Any]) -> InputFile:
    """Such a file does not state its size reliably, so it is unpacked piece by piece up to the limit."""
    pieces = []
    size = 0
    with open_stream(BytesIO(packed.data)) as stream:
        while piece := stream.read(_GZIP_PIECE_BYTES):
            size += len(piece)
            if size > limits.UNPACKED_BYTES:
                raise _too_big(packed.file, "unpacks to", limits.UNPACKED_BYTES)
            pieces.append(piece)
    return replace(packed, data=b"".join(pieces))


def _visible_names(file: str, sizes: dict[str, int]) -> list[str]:
    """Of the files in a zip or tar, provided that they are within the limits."""
    names = sorted(name for name in sizes if not _is_hidden(name))
    if len(names) > limits.MEMBERS:
        raise InputFileError(f"{file} holds over {limits.MEMBERS:,} files, the limit. Load it in parts.")
    if sum(sizes[name] for name in names) > limits.UNPACKED_BYTES:
        raise _too_big(file, "unpacks to", limits.UNPACKED_BYTES)
    if not names:
        raise InputFileError(f"{file} is an empty zip or tar file. Check the download.")
    return names


def _members(packed: InputFile, names: list[str], read: Callable[[str], bytes]) -> list[InputFile]:
    whole_files = _without_companions(names)
    group = packed.group
    if not group and len(whole_files) > 1:
        group = packed.name

    def member(name: str) -> InputFile:
        parts = _companions(name, names)
        return InputFile(
            file=f"{packed.file}/{name}",
            name=_load_name(name),
            data=read(name),
            group=group,
            beside=tuple((suffix, read(part)) for suffix, part in parts.items()),
        )

    return [member(name) for name in whole_files]


def _unzip(packed: InputFile) -> list[InputFile]:
    """The files of a zip. A workbook must keep the same limits, but stays whole."""
    archive = zipfile.ZipFile(BytesIO(packed.data))
    names = _visible_names(packed.file, {one.filename: one.file_size for one in archive.infolist() if not one.is_dir()})
    return [packed] if is_workbook(packed.data) else _members(packed, names, archive.read)


def _untar(packed: InputFile) -> list[InputFile]:
    """Nothing is written to disk, and links are passed over."""
    with tarfile.open(fileobj=BytesIO(packed.data), mode="r:") as archive:
        files = {one.name.removeprefix("./"): one for one in archive if one.isfile()}
        names = _visible_names(packed.file, {name: one.size for name, one in files.items()})
        return _members(packed, names, lambda name: (archive.extractfile(files[name]) or BytesIO()).read())


def _unpacker(data: bytes) -> Callable[[InputFile], list[InputFile]] | None:
    if open_stream := next((opener for start, opener in _DECOMPRESSORS.items() if data.startswith(start)), None):
        return lambda packed: [_decompress(packed, open_stream)]
    if data.startswith(_TAR_MARK, _TAR_MARK_OFFSET) and b"\0" in data[:_TAR_MARK_OFFSET]:
        return _untar
    return _unzip if data.startswith(_ZIP_STARTS) else None


def unpack(file: InputFile, layers_removed: int = 0) -> Iterator[InputFile]:
    """The files inside a zip, tar or compressed file, or else the file itself."""
    unpacker = _unpacker(file.data)
    if unpacker is None:
        yield file
        return
    if layers_removed >= limits.PACKING_LAYERS:
        raise InputFileError(f"{file.file} is packed more than {limits.PACKING_LAYERS} times over. Unpack it first.")
    try:
        members = unpacker(file)
    except UNPACKING_ERRORS as error:
        raise InputFileError(
            f"{file.file} cannot be unpacked: {first_line(error)}. Download or save it again."
        ) from None
    for member in members:
        if member is file:  # a workbook
            yield member
        else:
            yield from unpack(member, layers_removed + 1)


def _read(path: Path, group: str | None = None) -> InputFile:
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise _too_big(path.name, "holds", limits.FILE_BYTES)
        neighbours = [other.name for other in path.parent.iterdir()] if _companion_suffixes(path.name) else []
        parts = _companions(path.name, neighbours)
        return InputFile(
            file=path.name,
            name=_load_name(path.name),
            data=path.read_bytes(),
            group=group,
            beside=tuple((suffix, _read(path.with_name(part)).data) for suffix, part in parts.items()),
        )
    except OSError as error:
        raise InputFileError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


def _builtin(name: str) -> InputFile:
    if name not in BUILTIN:
        raise InputFileError(f"There is no {name}. Choose from {some(BUILTIN)}.")
    return InputFile(file=name, name=name.removeprefix("builtin:"), data=BUILTIN[name]())


def _files_under(folder: Path) -> list[Path]:
    """What to load from a folder and its subfolders: no hidden file, and no warehouse."""
    names = [
        str(path)
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and not _is_hidden(path.relative_to(folder).as_posix())
        and path.suffix not in _WAREHOUSE_SUFFIXES
    ]
    if not names:
        raise InputFileError(f"{folder} holds no files. Check the path.")
    return [Path(name) for name in _without_companions(names)]


def open_path(given: str | Path) -> Iterator[InputFile]:
    """Every file that a path stands for, unpacked, in order of name."""
    if str(given).startswith("builtin:"):
        yield _builtin(str(given))
        return
    path = Path(given).expanduser()
    if not path.is_dir():
        yield from unpack(_read(path))
        return
    for inside in _files_under(path):
        file = _read(inside, group=path.resolve().name)
        yield from unpack(replace(file, folder=inside.parent.relative_to(path).as_posix()))
