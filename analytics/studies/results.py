"""What a study reads, and what it gives."""

from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from quakehouse.schema.messages import log

# A table of schema `store`, and a DataFrame or Arrow table of its rows without the `study` column.
Rows = tuple[str, Any]
# What `compute` yields. It must not change rows that it has yielded. Its return value is the study's summary.
Results = Generator[Rows, None, str]


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """Base of each study's inputs. A study computes from these alone, so their fingerprint is complete."""

    # The archive may hold real and synthetic rows side by side, so only the study knows which it took.
    # The mark of everything that it names follows by itself.
    uses_synthetic_records: bool = False


def findings(outcome: str, subjects: Iterable[Any], reasons: Iterable[str] | str) -> Rows:
    """Rows for `data_quality`: one reason for all subjects, or one for each."""
    rows = pd.DataFrame({"subject": pd.Series(list(subjects), dtype="str")})
    return "findings", rows.assign(outcome=outcome, reason=reasons if isinstance(reasons, str) else list(reasons))


def warnings(doubts: dict[str, str]) -> Rows:
    """Doubts, by subject, that the user should also see at once."""
    for reason in doubts.values():
        log.warning(f"Note: {reason}.")
    return findings("doubtful", doubts, doubts.values())
