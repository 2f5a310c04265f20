"""Dates and times as people write them, converted to UTC. All texts are expected in lower case."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

_ENGLISH_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ITALIAN_MONTHS = ("gen", "feb", "mar", "apr", "mag", "giu", "lug", "ago", "set", "ott", "nov", "dic")
_MONTHS = {name: number for names in (_ENGLISH_MONTHS, _ITALIAN_MONTHS) for number, name in enumerate(names, 1)}

_CLOCK = re.compile(
    r"(?:[t_ ]|, ?)"  # what parts it from the date
    r"(?P<hour>\d{1,2})(?::|\.(?=\d\d))(?P<minute>\d{1,2})"
    r"(?:[:.](?P<second>\d{1,2}(?:[.,]\d*)?))?"
    r" ?(?P<half_day>[ap]m)? ?(?:z|utc|gmt)?"
    r" ?(?:(?P<zone_sign>[+-])(?P<zone_hours>\d{2}):?(?P<zone_minutes>\d{2})?)?$"
)
_COMPACT_DATE_AND_CLOCK = re.compile(r"^(\d{8})[t_ ]?(\d\d)(\d\d)(\d\d)")  # 20161030_064018
_COMPACT_CLOCK = re.compile(r"^(\d\d)(\d\d)(\d\d)(?!\d)")  # 064018
_HOURLESS_CLOCK = re.compile(r"(?<![\d:])\d{1,2}:\d\d\.\d+$")  # Excel saves 06:12:18.4 as 12:18.4

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})|(\d{4})(\d{2})(\d{2})")
_YEAR_LAST = re.compile(r"(?P<first>\d{1,2})(?P<mark>[-/.])(?P<second>\d{1,2})(?P=mark)(?P<year>\d{4}|\d{2})")
_DAY_THEN_NAME = re.compile(r"(?P<day>\d{1,2})[-. ]+(?P<month>[a-z]{3})[a-z]*[-., ]+(?P<year>\d{4}|\d{2})")
_NAME_THEN_DAY = re.compile(r"(?P<month>[a-z]{3})[a-z]*[. ]+(?P<day>\d{1,2}),? (?P<year>\d{4})")
_STARTS_WITH_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/.]\d\d?[-/.]\d{4}|\d{8}|\d\d?[- ][a-z]{3}|[a-z]{3,}\.? \d"
)

# A spreadsheet counts days from this date, and holds the time of day as the fraction.
_SERIAL_ZERO = datetime(1899, 12, 30)
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
_DAY_FRACTION = re.compile(r"0(?:[.,]\d+)?")
_SECONDS_PER_DAY = 86_400


def starts_with_date(text: str) -> bool:
    return bool(_STARTS_WITH_DATE.match(text))


def _days(text: str) -> timedelta:
    """A spreadsheet's number of days, to the second."""
    return timedelta(seconds=round(float(text.replace(",", ".")) * _SECONDS_PER_DAY))


def _since_midnight_utc(clock: re.Match[str]) -> timedelta | None:
    """None for an impossible time. Hour 24 and second 60 roll over, as catalogues use them."""
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    last_hour = 12 if clock["half_day"] else 24
    if hour > last_hour or minute > 59 or second >= 61:
        return None
    if clock["half_day"]:
        hour %= 12
    if clock["half_day"] == "pm":
        hour += 12
    local = timedelta(hours=hour, minutes=minute, seconds=second)
    zone = timedelta(hours=int(clock["zone_hours"] or 0), minutes=int(clock["zone_minutes"] or 0))
    return local + zone if clock["zone_sign"] == "-" else local - zone


def _date_and_clock(text: str) -> tuple[str, timedelta | None]:
    """The text of the date, and the time of day: zero if there is none, None if it cannot be read."""
    text = _COMPACT_DATE_AND_CLOCK.sub(r"\1 \2:\3:\4", text)
    if _HOURLESS_CLOCK.search(text):
        return text, None
    clock = _CLOCK.search(text)
    if not clock:
        return text, timedelta()
    since_midnight = _since_midnight_utc(clock)
    if since_midnight is None:
        return text, None
    return text[: clock.start()].strip(" ,"), since_midnight


def _time_of_day(text: str) -> timedelta | None:
    stand_in = "day"  # for the date that a clock must follow
    with_colons = _COMPACT_CLOCK.sub(r"\1:\2:\3", text)
    rest, clock = _date_and_clock(f"{stand_in} {with_colons}")
    return clock if rest == stand_in else None


def times_of_day(texts: Sequence[str]) -> list[timedelta | None]:
    """A column of times without dates: 06:40:18, 064018, or a spreadsheet's fractions of a day.

    An empty cell gives zero, and one that cannot be read gives None.
    """
    are_fractions = all(_DAY_FRACTION.fullmatch(text) for text in texts if text)
    convert = _days if are_fractions else _time_of_day
    return [convert(text) if text else timedelta() for text in texts]


def date_orders(texts: Iterable[str]) -> tuple[set[str], str | None]:
    """The orders (dmy, mdy) that some date can only be read in, and the first date that reads both ways."""
    proven: set[str] = set()
    ambiguous = None
    for text in texts:
        date, _ = _date_and_clock(text)
        parts = _YEAR_LAST.fullmatch(date)
        if not parts:
            continue
        first, second = int(parts["first"]), int(parts["second"])
        if first > 12 >= second:
            proven.add("dmy")
        elif second > 12 >= first:
            proven.add("mdy")
        elif first != second:
            ambiguous = ambiguous or text
    return proven, ambiguous


def _year(digits: str, is_recent: bool) -> int:
    if len(digits) == 4:
        return int(digits)
    if not is_recent:
        raise ValueError("the century is unknown")
    this_year = datetime.now().year
    years_ago = (this_year - int(digits)) % 100
    return this_year - years_ago


def _midnight(date: str, order: str, is_recent: bool) -> datetime:
    """The start of the day. Raises ValueError for a text that is no date."""
    if parts := _YEAR_FIRST.fullmatch(date):
        year, month, day = [int(part) for part in parts.groups() if part]
        return datetime(year, month, day)
    if parts := _YEAR_LAST.fullmatch(date):
        first, second = int(parts["first"]), int(parts["second"])
        day, month = (first, second) if order == "dmy" else (second, first)
        return datetime(_year(parts["year"], is_recent), month, day)
    parts = _DAY_THEN_NAME.fullmatch(date) or _NAME_THEN_DAY.fullmatch(date)
    if not parts or parts["month"] not in _MONTHS:
        raise ValueError("no known spelling of a date")
    return datetime(_year(parts["year"], is_recent), _MONTHS[parts["month"]], int(parts["day"]))


def parse(text: str, order: str, is_recent: bool) -> datetime | None:
    """The time in UTC, or None. With `is_recent`, a two-digit year lies within the last hundred years."""
    if _SERIAL.fullmatch(text):
        return _SERIAL_ZERO + _days(text)
    date, clock = _date_and_clock(text)
    if clock is None:
        return None
    try:
        return _midnight(date, order, is_recent) + clock
    except (ValueError, OverflowError):
        return None
