"""The fields that a user may correct, and the values that each may take."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from quakehouse.schema.errors import ParameterError
from quakehouse.schema.messages import some


@dataclass(frozen=True)
class _Field:
    parse: Callable[[str], Any]  # raises ValueError or KeyError
    wanted: str  # completes: Give ...


def _number(low: float, high: float) -> _Field:
    def parse(text: str) -> float:
        number = float(text)
        if not (math.isfinite(number) and low <= number <= high):
            raise ValueError(text)
        return number

    return _Field(parse, f"a number from {low:g} to {high:g}")


def _choice(*words: str) -> _Field:
    by_lower_case = {word.lower(): word for word in words}
    return _Field(lambda text: by_lower_case[text.lower()], f"one of {', '.join(words)}")


def _time(text: str) -> datetime:
    time = datetime.fromisoformat(text)
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_FLAG = _Field(lambda text: _TRUTHS[text.lower()], "true or false")
_TEXT = _Field(str, "text")
_PLACE = {"latitude": _number(-90, 90), "longitude": _number(-180, 180), "country": _TEXT}

FIELDS = {
    "event": {
        "event_name": _TEXT,
        "origin_time": _Field(_time, "a time such as 2016-10-30T06:40:18"),
        **_PLACE,
        "depth_km": _number(-10, 750),
        **dict.fromkeys(("mw", "emec_mw", "ml", "ms"), _number(0, 10)),
        "mechanism": _choice("normal", "reverse", "strike_slip"),
        "strike_deg": _number(-360, 360),
        "dip_deg": _number(0, 180),
        "rake_deg": _number(-360, 360),
        "is_volcanic": _FLAG,
    },
    "station": {
        "station_name": _TEXT,
        **_PLACE,
        "elevation_m": _number(-6000, 9000),
        "housing": _choice("FF", "CAB", "NO-FF"),
        "geo_ec8": _choice(*"ABCDE"),
        "geo_map_scale": _number(200, 1e7),
        "slope_deg": _number(0, 90),
        "vs30_m_s": _number(30, 5000),
        "vs30_method": _choice("measured", "topography", "inferred"),
        "hv_type": _choice("HVNSR", "HVSR-C", "HVSR-S", "HVRS"),
        "hv_shape": _choice("F", "BB", "P"),
        "kappa0_s": _number(0, 0.3),
        "cluster": _choice("A", "B"),
        "within_band": _FLAG,
        "is_trusted": _FLAG,
    },
    "record": {
        **dict.fromkeys(("epicentral_km", "hypocentral_km", "rjb_km", "rrup_km"), _number(0, 20_000)),
        **dict.fromkeys(("highpass_hz", "lowpass_hz", "vertical_highpass_hz"), _number(0, 1000)),
        **dict.fromkeys(("cut_start_s", "cut_end_s"), _number(-600, 3600)),
        "filter_order": _number(1, 8),
        "sensor_depth_m": _number(-1000, 10_000),
        "is_borehole": _FLAG,
        "is_late_triggered": _FLAG,
        "is_pulse": _FLAG,
        "quality_class": _choice("BEST", "GOOD", "LOW", "BAD"),
        "is_trusted": _FLAG,
    },
}
# The views' names for fields that are stored under another.
SYNONYMS = {
    "magnitude": "mw",
    "distance_km": "rjb_km",
    "rupture_distance_km": "rrup_km",
    "epicentral_distance_km": "epicentral_km",
}


def parsed(entity: str, field: str, text: str | None) -> Any:
    """The value of a field from its text. No text empties the field."""
    if field not in FIELDS[entity]:
        raise ParameterError(
            f'"{field}" is no field of the {entity} that can be corrected. Choose from {some(FIELDS[entity], 30)}.',
            parameter="values",
        )
    try:
        return FIELDS[entity][field].parse(text) if text else None
    except (ValueError, KeyError):
        raise ParameterError(f'{field} is "{text}". Give {FIELDS[entity][field].wanted}.', parameter="values") from None
