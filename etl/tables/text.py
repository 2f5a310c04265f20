"""Encodings, and the tidying of names and words."""

import codecs
import re
import unicodedata

_CONTROL = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\u200b\ufeff]")
_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "none", "null", "n.d.", "nd"}


def to_utf8(data: bytes) -> tuple[bytes, bool]:
    """UTF-8 with plain line ends, and whether cp1252 had to be assumed for some bytes."""
    guessed = False
    head = data[:200]
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", errors="replace").encode()
    elif head.count(0) > len(head) / 3:
        order = "le" if head[1::2].count(0) > head[::2].count(0) else "be"
        data = data.decode(f"utf-16-{order}", errors="replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")  # DOS marks the end of a file
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            # Byte by byte, so that one stray cp1252 letter does not garble a UTF-8 file.
            text = re.sub(
                "[\udc80-\udcff]",
                lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace"),
                data.decode(errors="surrogateescape"),
            )
            data, guessed = text.encode(), True
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, guessed


def decode(data: bytes) -> str:
    return to_utf8(data)[0].decode()


def tidy(text: str) -> str:
    """Without control characters or padding, and with one spelling for accents and spaces."""
    return " ".join(unicodedata.normalize("NFC", _CONTROL.sub("", text)).split())


def fold(text: str) -> str:
    """Tidy, in lower case, with full-width characters made plain."""
    return unicodedata.normalize("NFKC", tidy(text)).lower()


def squash(text: str) -> str:
    """Letters and digits only, so that `Vs30 (m/s)` and `vs30_m_s` are one name."""
    return re.sub(r"[\W_]+", "", fold(text))


def is_missing(text: str) -> bool:
    return fold(text) in _MISSING
