"""Dates and times as people write them, converted to UTC."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

_MONTHS = "jan|gen feb mar apr may|mag jun|giu jul|lug aug|ago sep|set oct|ott nov dec|dic".split()  # noqa: SIM905
_CLOCK = re.compile(
    r"(?:[t_ ]|, ?)(\d{1,2})(?::|\.(?=\d\d))(\d{1,2})(?:[:.](\d{1,2}(?:[.,]\d*)?))? ?([ap]m)? ?(?:z|utc|gmt)?"
    r" ?(?:([+-])(\d{2}):?(\d{2})?)?$"
)
_HOURLESS = re.compile(r"(?<![\d:])\d{1,2}:\d\d\.\d+$")  # Excel saves 06:12:18.4 as 12:18.4
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})|(\d{4})(\d{2})(\d{2})")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d{2})")
_DAY_MONTH = re.compile(r"(?P<d>\d{1,2})[-. ]+(?P<m>[a-z]{3})[a-z]*[-., ]+(?P<y>\d{4}|\d{2})")
_MONTH_DAY = re.compile(r"(?P<m>[a-z]{3})[a-z]*[. ]+(?P<d>\d{1,2}),? (?P<y>\d{4})")
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
_SERIAL_ZERO = datetime(1899, 12, 30)
STARTS_WITH_DATE = r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/.]\d\d?[-/.]\d{4}|\d{8}|\d\d?[- ][A-Za-z]{3}|[A-Za-z]{3,}\.? \d"


def _split(text: str) -> tuple[str, timedelta | None]:
    """The date's text and the time of day. Hour 24 and second 60 roll over, as catalogues use them."""
    text = re.sub(r"^(\d{8})[t_ ]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4", text)
    if _HOURLESS.search(text):
        return text, None
    clock = _CLOCK.search(text)
    if not clock:
        return text, timedelta()
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > (12 if clock[4] else 24) or minute > 59 or second >= 61:
        return text, None
    if clock[4]:
        hour = hour % 12 + (12 if clock[4] == "pm" else 0)
    zone = timedelta(hours=int(clock[6] or 0), minutes=int(clock[7] or 0)) * (-1 if clock[5] == "-" else 1)
    return text[: clock.start()].strip(" ,"), timedelta(hours=hour, minutes=minute, seconds=second) - zone


def times_of_day(texts: Sequence[str]) -> list[timedelta | None]:
    """A column of times without dates: 06:40:18, 064018, or a spreadsheet's fractions of a day."""
    given = [text for text in texts if text]
    are_fractions = all(re.fullmatch(r"0(?:[.,]\d+)?", text) for text in given)

    def one(text: str) -> timedelta | None:
        if not text:
            return timedelta()
        if are_fractions:
            return timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
        rest, clock = _split("day " + re.sub(r"^(\d\d)(\d\d)(\d\d)(?!\d)", r"\1:\2:\3", text))
        return clock if rest == "day" else None

    return [one(text) for text in texts]


def orders(texts: Iterable[str]) -> tuple[set[str], str | None]:
    """The day-month orders that some date can only be read in, and one date that reads both ways."""
    found, ambiguous = set(), None
    for text in texts:
        if parts := _YEAR_LAST.fullmatch(_split(text)[0]):
            first, second = int(parts[1]), int(parts[3])
            if first > 12 >= second:
                found.add("dmy")
            elif second > 12 >= first:
                found.add("mdy")
            elif first != second:
                ambiguous = ambiguous or text
    return found, ambiguous


def _year(digits: str, is_recent: bool) -> int:
    if len(digits) == 4:
        return int(digits)
    if not is_recent:
        raise ValueError("the century is unknown")
    now = datetime.now().year
    return now - (now - int(digits)) % 100


def parse(text: str, order: str, is_recent: bool) -> datetime | None:
    """The time, or None. With `is_recent`, a two-digit year lies within the last hundred years."""
    if _SERIAL.fullmatch(text):
        return _SERIAL_ZERO + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    date, clock = _split(text)
    if clock is None:
        return None
    try:
        if parts := _YEAR_FIRST.fullmatch(date):
            year, month, day = (int(part) for part in parts.groups() if part)
        elif parts := _YEAR_LAST.fullmatch(date):
            day, month = (int(parts[1]), int(parts[3]))[:: 1 if order == "dmy" else -1]
            year = _year(parts[4], is_recent)
        elif parts := _DAY_MONTH.fullmatch(date) or _MONTH_DAY.fullmatch(date):
            month = next((i for i, names in enumerate(_MONTHS, 1) if parts["m"] in names.split("|")), 0)
            day, year = int(parts["d"]), _year(parts["y"], is_recent)
        else:
            return None
        return datetime(year, month, day) + clock
    except (ValueError, OverflowError):
        return None
