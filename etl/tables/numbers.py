"""Numbers as people write them: decimal points or commas, and thousands separators."""

import re
from collections.abc import Iterable

from quakehouse.etl.tables.text import fold

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 and 1.234 can each be read two ways
_PATTERNS = {
    "point": re.compile(r"[+-]?(?:(?:[1-9]\d{0,2}(?:[, ']\d{3})+|\d+)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"),
    "comma": re.compile(r"[+-]?(?:(?:[1-9]\d{0,2}(?:[. ']\d{3})+|\d+)(?:,\d*)?|,\d+)(?:e[+-]?\d+)?"),
}
_ACCOUNTING = re.compile(r"^\((\d[^()]*)\)$|^(\d[\d., ]*)-$")


def plain(text: str) -> str:
    """A cell with its sign in front, whether it was written as −1, 1- or (1)."""
    text = fold(text).replace("−", "-").replace("–", "-")
    return _ACCOUNTING.sub(lambda m: f"-{m[1] or m[2]}", text)


def is_bracketed(text: str) -> bool:
    """To a spreadsheet (10) is negative. To a catalogue it is uncertain."""
    return text.lstrip().startswith("(")


def is_ambiguous(text: str) -> bool:
    return bool(_EITHER.fullmatch(text))


def marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    found = set()
    for text in texts:
        fits = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
        if len(fits) == 1:
            found.add(fits[0])
    return found


def parse(text: str, mark: str) -> float | None:
    """The value under the given decimal mark, else under the other one, else None."""
    for tried in (mark, "comma" if mark == "point" else "point"):
        if _PATTERNS[tried].fullmatch(text):
            digits = re.sub(r"[, ']" if tried == "point" else r"[. ']", "", text)
            return float(digits.replace(",", "."))
    return None
