"""The wording of what the program tells people.

Messages name parameters and commands as Python spells them, between backticks: `max_scale`,
`decimal="comma"`, `fetch(suite="mine")`. The command line respells these as its own flags and commands.
"""

import logging
import re
from collections.abc import Iterable

log = logging.getLogger("quakehouse")

_PARAMETER = re.compile(r"`([a-z][a-z0-9_]*)(?:=[^`]*)?`")


def first_parameter(message: str) -> str | None:
    """The first parameter that a message names, if it names any."""
    found = _PARAMETER.search(message)
    return found[1] if found else None


def first_line(error: BaseException) -> str:
    """The part of another library's error that fits in one of our messages."""
    lines = str(error).strip().splitlines()
    return lines[0].rstrip(".") if lines else type(error).__name__


def some(items: Iterable[object], most: int = 5) -> str:
    """List the first few items, and count the rest."""
    texts = [f"{item:g}" if isinstance(item, float) else str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def count(n: int, noun: str) -> str:
    """'1 row', '5,778 rows'."""
    return f"{n:,} {noun}" if n == 1 else f"{n:,} {noun}s"
