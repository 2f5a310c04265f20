"""The archives' words for mechanisms, housing and site classes, and their meanings here."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from quakehouse.etl.tables import Objects, Table, squash
from quakehouse.schema.units import Floats

SYNTHETIC_NETWORK = "XX"
PEER_NETWORK = "PEER"


def spellings(**words: str) -> dict[str, str | None]:
    """A look-up from each squashed word to its meaning, for `Table.choice`.

    Each keyword is a meaning, and its value holds the words with spaces between. The meaning `none` is None.
    """
    meanings: dict[str, str | None] = {}
    for meaning, text in words.items():
        meanings |= dict.fromkeys(text.split(), None if meaning == "none" else meaning)
    return meanings


MECHANISMS = spellings(
    normal="nf ns n normal normalfaulting normaloblique",
    reverse="tf ts r rv reverse thrust reversefaulting thrustfaulting reverseoblique",
    strike_slip="ss strikeslip strikeslipfaulting",
    none="u o unknown oblique unspecified",
)
MECHANISM_HELP = "a mechanism: NF, TF, SS or U"

# ESM's codes 0 to 4. Squashed, a spreadsheet's 1.0 is "10".
_PROXIMITY = spellings(
    free="0 00 freefield ff",
    structure="1 3 4 10 30 40 closetostructure closetoastructure inside insidestructure structurerelatedfreefield",
    none="2 20 unknown noinformation",
)
# ESM's three-letter housing codes, and the words that some exports have in their place.
_SMALL_HOUSING = re.compile(r"^(cab|hou)$|cabin|enel|smallmasonry|smallbuilding")
_LARGE_HOUSING = re.compile(r"^(bui|bub|dam|bri|his|gal|tun|cav)$|building|dam|bridge|tunnel|gallery|cave")
_BOREHOLE = re.compile(r"^wel$|well|borehole")
# In this order: "inferred from a measurement nearby" is no measurement.
_VS30_METHODS = {
    "topography": re.compile(r"topogr|slope|\bwa\b|wald"),
    "inferred": re.compile(r"infer|estimat|prox|geolog|assum|correlat|\bspt\b|not measured|unmeasured|stimat"),
    "measured": re.compile(
        r"meas|misur|[ms]asw|spac|esac|remi|array|refract|(down|cross|up|bore).?hole|logg|scpt|sdmt|surface.?wave"
        r"|\b(ch|dh|sw|fk|f-k|mam|ftan|ps)\b"
    ),
}


def upper_code(code: str | None) -> str | None:
    """A code in plain capitals. What holds more than letters and digits is a name, and stays as it is."""
    if not code or not code.isalnum():
        return code
    return unicodedata.normalize("NFKC", code).upper()


def upper_codes(codes: Iterable[str | None]) -> Objects:
    return np.array([upper_code(code) for code in codes], dtype=object)


def _housing_class(word: str | None, proximity: str | None) -> str | None:
    housing = squash(word or "")
    if _SMALL_HOUSING.search(housing):
        return "CAB"
    if _LARGE_HOUSING.search(housing) or proximity == "structure":
        return "NO-FF"
    return "FF" if proximity == "free" else None


def _is_borehole(word: str | None) -> bool | None:
    return bool(_BOREHOLE.search(squash(word))) if word else None


def housing_of(table: Table) -> tuple[Objects, Objects]:
    """Housing class (FF, CAB or NO-FF) and whether the sensor is in a borehole, from a flatfile."""
    proximities = table.choice(("proximity_code", "proximity"), _PROXIMITY, "a proximity: 0 to 4, or its words")
    words = table.text(("housing_code", "hounsing", "housing"))  # one of ESM's layouts has the misspelling
    pairs = list(zip(words, proximities, strict=True))
    class_by_pair = {pair: _housing_class(*pair) for pair in set(pairs)}
    borehole_by_word = {word: _is_borehole(word) for word in set(words)}
    classes = np.array([class_by_pair[pair] for pair in pairs], dtype=object)
    is_borehole = np.array([borehole_by_word[word] for word in words], dtype=object)
    return classes, is_borehole


def vs30_method(text: str | None) -> str | None:
    """measured, topography or inferred, from an archive's free text. None if it does not tell."""
    words = (text or "").lower()
    return next((method for method, pattern in _VS30_METHODS.items() if pattern.search(words)), None)


def magnitudes(values: Floats, types: Objects) -> dict[str, Floats]:
    """The columns mw and ml. A magnitude of no stated type is taken as Mw, and one of any other type as ML."""
    is_moment = np.array([kind is None or squash(kind).startswith("mw") or squash(kind) == "m" for kind in types], bool)
    return {"mw": np.where(is_moment, values, np.nan), "ml": np.where(is_moment, np.nan, values)}


def mechanism_of_rake(rake_deg: float) -> str:
    """Strike-slip within 30 degrees of horizontal, as in Boore and Atkinson (2008)."""
    signed_rake_deg = (rake_deg + 180) % 360 - 180
    if not 30 < abs(signed_rake_deg) < 150:
        return "strike_slip"
    return "reverse" if signed_rake_deg > 0 else "normal"


def location_code(code: str | None) -> str:
    """A sensor's location code in two characters. The usual one is `00`, however it was saved."""
    if code is None or code == "--":
        return "00"
    return code.upper().zfill(2)


def peer_event_id(name: str) -> str:
    """The same for an AT2 file's title and the NGA-West2 flatfile, which differ in commas."""
    return "PEER-" + "-".join(re.findall(r"\w+", name.lower()))


def peer_station_code(name: str) -> str:
    """PEER's stations have only names: `El Centro Array #9` becomes EL_CENTRO_ARRAY_#9."""
    return "_".join(re.findall(r"[\w#]+", name.upper()))


def split_station_id(text: str | None) -> tuple[str | None, str | None]:
    """The network and code of TK-0118, IT.MND or IT.MND.00.HN. Any other text is a code alone."""
    found = re.fullmatch(r"([A-Za-z0-9]{1,2})[-.]([A-Za-z0-9]+)(?:[-.].*)?", text or "")
    return (found[1].upper(), found[2].upper()) if found else (None, text)
