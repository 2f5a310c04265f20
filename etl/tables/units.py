"""Units that a header states, as in `PGA [m/s2]`, `Sa (cm/s²)`, `Depth, km` or `pga_g`."""

import re
from functools import lru_cache
from typing import NamedTuple

from quakehouse.etl.tables.text import fold, squash
from quakehouse.schema.units import G_CM_S2

_FOOT_M = 0.3048
_CACHED_NAMES = 10_000
# By quantity, the size of each unit. Units are spelled as `_plain` leaves them.
_SIZES = {
    "acceleration": {
        "cm/s2": 1.0,
        "gal": 1.0,
        "m/s2": 100.0,
        "mm/s2": 0.1,
        "in/s2": 2.54,
        "ft/s2": 100 * _FOOT_M,
        "g": G_CM_S2,
        "g/10": G_CM_S2 / 10,
        "%g": G_CM_S2 / 100,
        "mg": G_CM_S2 / 1000,
    },
    "velocity": {"m/s": 1.0, "cm/s": 0.01, "mm/s": 0.001, "km/s": 1000.0, "ft/s": _FOOT_M, "in/s": 0.0254},
    "length": {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": _FOOT_M, "mi": 1609.344},
    "area": {"m2": 1.0, "mq": 1.0, "ft2": _FOOT_M**2, "sqft": _FOOT_M**2},
    "time": {"s": 1.0, "ms": 0.001},
    "frequency": {"hz": 1.0},
    "angle": {"deg": 1.0, "degrees": 1.0, "°": 1.0, "°n": 1.0, "°e": 1.0},
    "years": {"yr": 1.0, "years": 1.0, "anni": 1.0},
}
_QUANTITIES = {unit: quantity for quantity, sizes in _SIZES.items() for unit in sizes}
_IN_BRACKETS = re.compile(r"(?P<stem>.+?)[ _,]*[(\[](?:in )?(?P<unit>[^()\[\]]+)[)\]]")
_AFTER_SEPARATOR = re.compile(r"(?<=.)(?:[ _,]+(?:in )?|(?=%))")
_ENDS_IN_PERIOD = re.compile(r"(\d[._,]\d+|sa[ _]?\d+)[ _]s(ec)?$")  # the seconds of PSA 0.2 s are not its unit


class Heading(NamedTuple):
    """A column's name, without and with its unit."""

    stem: str
    unit: str | None


def _plain(text: str) -> str:
    """One spelling for m/s^2, m/sec², m/s/s, m s-2 and m_s2."""
    unit = fold(text).replace("sec", "s").replace("^", "").replace("**", "").replace("% ", "%").replace("pct_", "%")
    unit = re.sub(r"(?<=[a-z])[ _.*·]?s[-−]2$", "/s2", unit)
    unit = re.sub(r"(?<=[a-z])[ _.*·]?s[-−]1$", "/s", unit)
    unit = re.sub(r" ?/ ?|[_ ]", "/", unit)
    return re.sub(r"/s/s$", "/s2", unit)


def unit_of(text: str) -> str | None:
    """The unit that a cell names, in brackets or not."""
    unit = _plain(text.strip().strip("()[]"))
    return unit if unit in _QUANTITIES else None


@lru_cache(maxsize=_CACHED_NAMES)
def heading(name: str) -> Heading:
    """Split a column's name from the unit at its end. The longest unit is taken: m/s, and not s, of `vs30_m_s`."""
    text = fold(name)
    if (found := _IN_BRACKETS.fullmatch(text)) and (unit := unit_of(found["unit"])):
        return Heading(found["stem"], unit)
    for gap in () if _ENDS_IN_PERIOD.search(text) else _AFTER_SEPARATOR.finditer(text):
        if unit := unit_of(text[gap.end() :]):
            return Heading(text[: gap.start()], unit)
    return Heading(text, None)


def other_names(name: str) -> set[str]:
    """The squashed names that a column with a unit also answers to: bare, and with any unit of its quantity."""
    stem, unit = heading(name)
    if unit is None:
        return set()
    units = [*_SIZES[_QUANTITIES[unit]], *(["m/sec", "cm/sec"] if _QUANTITIES[unit] == "velocity" else [])]
    return {squash(stem), *(squash(stem + other) for other in units)}


def factor(stated: str, wanted: str) -> float | None:
    """What turns values in one unit into values in the other. None if they measure different things."""
    sizes = _SIZES[_QUANTITIES[wanted]]
    return sizes[stated] / sizes[wanted] if stated in sizes else None
