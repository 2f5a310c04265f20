"""What a study reads and what it gives, and the fingerprint of what it read."""

import hashlib
from collections.abc import Generator, Iterable
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from quakehouse.schema.messages import log

# Rows for a table of schema `store`, without the `study` column. The return value is the summary.
Results = Generator[tuple[str, Any], None, str]


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """Base of each study's inputs. A study computes from these alone, so their fingerprint is complete."""

    is_synthetic: bool = False


def findings(outcome: str, subjects: Iterable[Any], reasons: Iterable[str] | str) -> tuple[str, pd.DataFrame]:
    """Rows for `data_quality`."""
    rows = pd.DataFrame({"subject": pd.Series(list(subjects), dtype="str")})
    return "findings", rows.assign(outcome=outcome, reason=reasons if isinstance(reasons, str) else list(reasons))


def warnings(doubts: dict[str, str]) -> tuple[str, pd.DataFrame]:
    """Doubts, by subject, that the user should also see at once."""
    for reason in doubts.values():
        log.warning(f"Note: {reason}.")
    return findings("doubtful", doubts, doubts.values())


def _feed(digest: Any, value: Any) -> None:
    if isinstance(value, pd.DataFrame):
        digest.update(repr(list(value.columns)).encode())
        lists = [
            name
            for name in value
            if value[name].dtype == object and any(isinstance(v, np.ndarray) for v in value[name])
        ]
        _feed(digest, [value[name].tolist() for name in lists])
        _feed(digest, pd.util.hash_pandas_object(value.drop(columns=lists), index=False).to_numpy())
    elif isinstance(value, np.ndarray) and value.dtype != object:
        digest.update(repr(value.shape).encode())
        digest.update(np.ascontiguousarray(value).view(np.uint8).data if value.size else b"")
    elif is_dataclass(value):
        _feed(digest, [getattr(value, item.name) for item in fields(value) if item.compare])
    elif isinstance(value, dict):
        _feed(digest, list(value.items()))
    elif isinstance(value, list | tuple | np.ndarray):
        digest.update(b"[")
        for item in value:
            _feed(digest, item)
        digest.update(b"]")
    else:
        digest.update(repr(value).encode() + b",")


def fingerprint(inputs: Inputs) -> str:
    digest = hashlib.sha256()
    _feed(digest, inputs)
    return digest.hexdigest()
