"""The archives' words for how a record was processed."""

import re

_MEANINGS = {
    "none": re.compile(r"unprocessed|not ?(processed|removed)|converted|^(none|cv|raw)$"),
    "manual": re.compile(r"manual|^mp$"),
    "automatic": re.compile(r"automatic|^ap$"),
}


def processing_of(*phrases: str | None) -> str | None:
    """manual, automatic or none, from what a file says of its processing and its baseline. None if it does not tell."""
    said = [phrase.strip().lower() for phrase in phrases if phrase]
    return next((meaning for meaning, words in _MEANINGS.items() if any(map(words.search, said))), None)
