"""A digest of a study's inputs, which is equal exactly when their values are."""

import hashlib
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd


def _holds_arrays(values: pd.Series) -> bool:
    return values.dtype == object and any(isinstance(value, np.ndarray) for value in values)


def _feed_frame(digest: Any, table: pd.DataFrame) -> None:
    digest.update(repr(list(table.columns)).encode())
    nested = [name for name in table if _holds_arrays(table[name])]  # which pandas cannot hash
    _feed(digest, [table[name].tolist() for name in nested])
    _feed(digest, pd.util.hash_pandas_object(table.drop(columns=nested), index=False).to_numpy())


def _feed(digest: Any, value: Any) -> None:
    if isinstance(value, pd.DataFrame):
        _feed_frame(digest, value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        digest.update(repr(value.shape).encode())
        if value.size:
            digest.update(np.ascontiguousarray(value).view(np.uint8).data)
    elif is_dataclass(value):
        _feed(digest, [getattr(value, declared.name) for declared in fields(value) if declared.compare])
    elif isinstance(value, dict):
        _feed(digest, list(value.items()))
    elif isinstance(value, list | tuple | np.ndarray):
        digest.update(b"[")
        for item in value:
            _feed(digest, item)
        digest.update(b"]")
    else:
        digest.update(repr(value).encode() + b",")


def fingerprint(*values: object) -> str:
    """SHA-256 of tables, arrays, dataclasses and plain values, however they are nested."""
    digest = hashlib.sha256()
    _feed(digest, values)
    return digest.hexdigest()
