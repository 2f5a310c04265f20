"""Numbers as people write them: decimal points or commas, and thousands separators.

A "mark" is the decimal mark, by its name: point or comma.
"""

import re
from collections.abc import Iterable, Sequence

from quakehouse.etl.tables.text import fold

_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 and 1.234 can each be read two ways
_NUMBER_WITH = {
    "point": re.compile(r"[+-]?(?:(?:[1-9]\d{0,2}(?:[, ']\d{3})+|\d+)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"),
    "comma": re.compile(r"[+-]?(?:(?:[1-9]\d{0,2}(?:[. ']\d{3})+|\d+)(?:,\d*)?|,\d+)(?:e[+-]?\d+)?"),
}
_THOUSANDS_SEPARATOR_WITH = {"point": re.compile(r"[, ']"), "comma": re.compile(r"[. ']")}
_OTHER_MARK = {"point": "comma", "comma": "point"}
_POINTS_FOR_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:\.\d{3})+")
_SCALE = re.compile(
    r"(?:1 ?[:/] ?)?(?:(?P<grouped>[1-9]\d{0,2}(?:[., ']\d{3})+)|(?P<plain>\d+(?:[.,]\d+)?(?:e\+?\d\d?)?)(?P<k>k)?)"
)
_ACCOUNTANTS_NEGATIVE = re.compile(r"^\((?P<in_brackets>\d[^()]*)\)$|^(?P<before_minus>\d[\d., ]*)-$")


def with_leading_sign(text: str) -> str:
    """A cell with its sign in front, whether it was written as −1, 1- or (1)."""
    text = fold(text).replace("−", "-").replace("–", "-")
    negative = _ACCOUNTANTS_NEGATIVE.match(text)
    return f"-{negative['in_brackets'] or negative['before_minus']}" if negative else text


def is_bracketed(text: str) -> bool:
    """To a spreadsheet (10) is negative. To a catalogue it is uncertain."""
    return text.lstrip().startswith("(")


def is_ambiguous(text: str) -> bool:
    """Whether the value depends on the mark."""
    return bool(_AMBIGUOUS.fullmatch(text))


def proven_marks(texts: Iterable[str]) -> set[str]:
    """The marks that some cell can only be read with."""
    proven = set()
    for text in texts:
        fitting = [mark for mark, pattern in _NUMBER_WITH.items() if pattern.fullmatch(text)]
        if len(fitting) == 1:
            proven.add(fitting[0])
    return proven


def column_mark(texts: Sequence[str], file_marks: set[str], is_small: bool) -> str | None:
    """The mark of a column, or None if it holds a value such as 1,234 and nothing settles it.

    `file_marks` are those that the other columns prove. `is_small` says that the quantity cannot reach 1,000.
    """
    ambiguous = [text for text in texts if is_ambiguous(text)]
    if not ambiguous:
        return "point"  # `parse` falls back on the comma, and no value depends on the order
    marks = proven_marks(texts)
    if not marks and is_small and all("," in text for text in texts if text):
        return "comma"  # a longitude of 12,041 is not twelve thousand
    marks = marks or _marks_by_other_columns(ambiguous, file_marks)
    return next(iter(marks)) if len(marks) == 1 else None


def _marks_by_other_columns(ambiguous: list[str], file_marks: set[str]) -> set[str]:
    """Another column's decimal comma settles 1,234. Its decimal point does not: that comma may be a slip."""
    if "comma" in file_marks:
        return file_marks
    if not any("," in text for text in ambiguous):
        return {"point"}
    are_round_thousands = all(text.endswith(",000") for text in ambiguous)
    return file_marks if are_round_thousands else set()


def parse(text: str, mark: str) -> float | None:
    """The value under the given mark, else under the other one, else None."""
    for tried in (mark, _OTHER_MARK[mark]):
        if _NUMBER_WITH[tried].fullmatch(text):
            digits = _THOUSANDS_SEPARATOR_WITH[tried].sub("", text)
            return float(digits.replace(",", "."))
    return None


def has_points_for_thousands(text: str) -> bool:
    """Whether it could be a whole number as Italians write it."""
    return bool(_POINTS_FOR_THOUSANDS.fullmatch(text))


def scale_denominator(text: str) -> float:
    """10000 for 1:10.000, 10,000 and 10k, or NaN. A scale has no decimals, so marks before three digits group them."""
    found = _SCALE.fullmatch(fold(text))
    if not found:
        return float("nan")
    if found["grouped"]:
        return float(re.sub(r"\D", "", found["grouped"]))
    return float(found["plain"].replace(",", ".")) * (1000 if found["k"] else 1)
