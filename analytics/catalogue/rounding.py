"""Magnitudes that are rounded to tenths stand for bins, which begin half a step lower."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

_STEP = 0.1
_TOLERANCE = 1e-4  # which also covers magnitudes that were stored as 32-bit floats
_MAJORITY = 0.5
# A tenth of the magnitudes that are given in hundredths are whole tenths by chance.
_SUSPICIOUS_SHARE = 0.3
_ENOUGH_TO_JUDGE = 50


@dataclass(frozen=True, kw_only=True)
class Threshold:
    """The magnitude from which the events of a catalogue are counted."""

    magnitude: float  # the lower edge of the first bin, if the magnitudes are rounded
    is_rounded: bool
    is_all_in_tenths: bool  # of the whole catalogue
    doubts: dict[str, str]  # by subject


def _is_in_tenths(magnitudes: pd.Series) -> pd.Series:
    return (magnitudes - magnitudes.round(1)).abs() < _TOLERANCE


def threshold_of(magnitudes: pd.Series, smallest: float) -> Threshold:
    """Where to count from, for events of at least the `smallest` magnitude.

    The magnitudes count as rounded if most of those near or above it are whole tenths. A 4.5 then stands for
    4.45 to 4.55, and ignoring that would overstate the rates by 12% at b = 1.
    """
    counted = magnitudes[magnitudes >= smallest - _STEP / 2]
    in_tenths = _is_in_tenths(counted if len(counted) >= _ENOUGH_TO_JUDGE else magnitudes)
    n_total, n_in_tenths = len(in_tenths), int(in_tenths.sum())
    is_rounded = n_in_tenths > _MAJORITY * n_total
    doubts = {}
    if is_rounded and n_in_tenths < n_total:
        doubts["magnitudes"] = (
            f"the magnitudes are taken as rounded to tenths, though {n_total - n_in_tenths:,} of {n_total:,} have more decimals"
        )
    elif not is_rounded and n_total >= _ENOUGH_TO_JUDGE and n_in_tenths > _SUSPICIOUS_SHARE * n_total:
        doubts["magnitudes"] = (
            f"the magnitudes are taken as exact, though {n_in_tenths:,} of {n_total:,} are whole tenths. "
            "If those were rounded, the rates are a few percent too high"
        )
    first_bin = math.ceil(round(smallest / _STEP, 6)) / 10
    return Threshold(
        magnitude=first_bin - _STEP / 2 if is_rounded else smallest,
        is_rounded=is_rounded,
        is_all_in_tenths=bool(np.all(_is_in_tenths(magnitudes))),
        doubts=doubts,
    )
