"""Encodings, and the tidying of names and words."""

import codecs
import re
import unicodedata
from functools import lru_cache

# A terminal's colour codes, control characters, and the two invisible spaces that come with pasted text.
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\u200b\ufeff]")
_NOT_LETTER_OR_DIGIT = re.compile(r"[\W_]+")
_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "none", "null", "n.d.", "nd"}
_DOS_END_OF_FILE = b"\x1a"
_SNIFFED_BYTES = 200
_LONGEST_QUOTED = 40
_CACHED_WORDS = 10_000  # every format asks for the same few names, of every row that might be a header

# With errors="surrogateescape", Python decodes a byte that is no UTF-8 as this code point plus the byte.
_ESCAPE_OFFSET = 0xDC00
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


def _utf16_codec(data: bytes) -> str | None:
    """The codec of a UTF-16 file. Without a byte-order mark it shows by the zero in every other byte."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = data[:_SNIFFED_BYTES]
    if head.count(0) <= len(head) / 3:
        return None
    are_zeros_second = head[1::2].count(0) > head[::2].count(0)
    return "utf-16-le" if are_zeros_second else "utf-16-be"


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _with_stray_bytes_as_cp1252(data: bytes) -> bytes:
    """Byte by byte, so that one stray cp1252 letter does not garble a UTF-8 file."""

    def letter(escaped: re.Match[str]) -> str:
        byte = ord(escaped[0]) - _ESCAPE_OFFSET
        return bytes([byte]).decode("cp1252", errors="replace")

    return _ESCAPED_BYTE.sub(letter, data.decode(errors="surrogateescape")).encode()


def to_utf8(data: bytes) -> tuple[bytes, bool]:
    """UTF-8 with plain line ends, and whether cp1252 had to be assumed for some bytes."""
    if codec := _utf16_codec(data):
        data = data.decode(codec, errors="replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(_DOS_END_OF_FILE)
    is_code_page_assumed = not _is_utf8(data)
    if is_code_page_assumed:
        data = _with_stray_bytes_as_cp1252(data)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, is_code_page_assumed


def decode(data: bytes) -> str:
    """The text of a file in any of the encodings that people save in."""
    utf8, _ = to_utf8(data)
    return utf8.decode()


def tidy(text: str) -> str:
    """Without control characters or padding, and with one spelling for accents and spaces."""
    visible = _INVISIBLE.sub("", text)
    return " ".join(unicodedata.normalize("NFC", visible).split())


def fold(text: str) -> str:
    """Tidy, in lower case, with full-width characters made plain."""
    return unicodedata.normalize("NFKC", tidy(text)).lower()


@lru_cache(maxsize=_CACHED_WORDS)
def squash(text: str) -> str:
    """Letters and digits only, so that `Vs30 (m/s)` and `vs30_m_s` are one name."""
    is_plain = text.isascii() and text.isprintable()
    return _NOT_LETTER_OR_DIGIT.sub("", text.lower() if is_plain else fold(text))


def is_missing(text: str) -> bool:
    """Whether a cell is empty, or holds one of the words for that."""
    return fold(text) in _MISSING


def quoted(cell: object) -> str:
    """A cell as a message shows it: in quotation marks, and cut if it is long."""
    text = tidy(str(cell))
    if len(text) > _LONGEST_QUOTED:
        text = f"{text[:_LONGEST_QUOTED]}..."
    return f'"{text}"'
