"""The archives' words for mechanisms, housing and site classes, and their meanings here."""

import re
from typing import Any

import numpy as np

from quakehouse.etl.tables import Table, squash

SYNTHETIC_NETWORK = "XX"
PEER_NETWORK = "PEER"


def spellings(**words: str) -> dict[str, str | None]:
    """From each meaning's words to a look-up by word. The meaning `none` is an unknown value."""
    return {word: None if key == "none" else key for key, text in words.items() for word in text.split()}


MECHANISMS = spellings(
    normal="nf ns n normal normalfaulting normaloblique",
    reverse="tf ts r rv reverse thrust reversefaulting thrustfaulting reverseoblique",
    strike_slip="ss strikeslip strikeslipfaulting",
    none="u o unknown oblique unspecified",
)
MECHANISM_HELP = "a mechanism: NF, TF, SS or U"

_PROXIMITY = spellings(
    free="0 00 freefield ff",
    structure="1 3 4 10 30 40 closetostructure closetoastructure inside insidestructure structurerelatedfreefield",
    none="2 20 unknown noinformation",
)
_SMALL = re.compile(r"^(cab|hou)$|cabin|smallmasonry|smallbuilding")
_LARGE = re.compile(r"^(bui|bub|dam|bri|his|gal|tun|cav)$|building|dam|bridge|tunnel|gallery|cave")
_BOREHOLE = re.compile(r"^wel$|well|borehole")


def upper_codes(codes: Any) -> Any:
    """Codes in upper case, unless they are more than letters and digits: then they are names."""
    return np.array([code.upper() if code and code.isalnum() else code for code in codes], dtype=object)


def housing_of(table: Table) -> tuple[Any, Any]:
    """Housing class (FF, CAB or NO-FF) and whether the sensor is in a borehole, from a flatfile."""
    proximity = table.choice(("proximity_code", "proximity"), _PROXIMITY, "a proximity: 0 to 4, or its words")
    words = table.text(("housing_code", "hounsing", "housing"))
    squashed = {word: squash(word or "") for word in set(words)}

    def classify(word: str, near: str | None) -> str | None:
        if _SMALL.search(word):
            return "CAB"
        if _LARGE.search(word) or near == "structure":
            return "NO-FF"
        return "FF" if near == "free" else None

    pairs = list(zip(words, proximity, strict=True))
    classes = {pair: classify(squashed[pair[0]], pair[1]) for pair in set(pairs)}
    wells = {word: bool(_BOREHOLE.search(text)) if word else None for word, text in squashed.items()}
    return np.array([classes[pair] for pair in pairs], dtype=object), np.array([wells[w] for w in words], dtype=object)


def mechanism_of_rake(rake_deg: float) -> str:
    """Strike-slip within 30 degrees of horizontal, as in Boore and Atkinson (2008)."""
    rake = (rake_deg + 180) % 360 - 180
    return "reverse" if 30 < rake < 150 else "normal" if -150 < rake < -30 else "strike_slip"


def location_code(code: str | None) -> str:
    """`00`, however it was saved."""
    return "00" if code in (None, "--") else str(code).upper().zfill(2)


def peer_event_id(name: str) -> str:
    """The same for an AT2 file's title and the NGA-West2 flatfile, which differ in commas."""
    return "PEER-" + "-".join(re.findall(r"\w+", name.lower()))


def peer_station_code(name: str) -> str:
    return "_".join(re.findall(r"[\w#]+", name.upper()))
