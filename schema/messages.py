"""What the program tells people: errors, warnings and progress."""

import logging
from collections.abc import Iterable

log = logging.getLogger("quakehouse")


class QuakehouseError(Exception):
    """A problem that the user can fix. The message is one line: where, what, and what to do."""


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
