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
# Of magnitudes in tenths, some 60% at most fall on one of these coarser grids by chance.
_COARSER_STEPS = (0.5, 0.25, 0.2)
_COARSE_SHARE = 0.9


@dataclass(frozen=True, kw_only=True)
class Threshold:
    """The magnitude from which the events of a catalogue are counted."""

    magnitude: float  # the lower edge of the first bin, if the magnitudes are rounded
    is_rounded: bool
    is_all_in_tenths: bool  # of the whole catalogue: the test for rounding in version 1 of the methods
    doubts: dict[str, str]  # by subject


def _count_multiples(magnitudes: pd.Series, step: float) -> int:
    nearest = (magnitudes / step).round() * step
    return int(((magnitudes - nearest).abs() < _TOLERANCE).sum())


def _doubt(magnitudes: pd.Series, is_rounded: bool) -> str | None:
    """What speaks against taking these magnitudes as rounded to tenths, or as exact."""
    n_total = len(magnitudes)
    n_in_tenths = _count_multiples(magnitudes, _STEP)
    has_enough = n_total >= _ENOUGH_TO_JUDGE
    for step in _COARSER_STEPS:
        if has_enough and _count_multiples(magnitudes, step) > _COARSE_SHARE * n_total:
            return (
                f"the magnitudes seem rounded to steps of {step:g}, but only rounding to tenths is allowed for. "
                "The rates may be far too high"
            )
    if is_rounded and n_in_tenths < n_total:
        return (
            f"the magnitudes are taken as rounded to tenths, though {n_total - n_in_tenths:,} of {n_total:,} "
            "have more decimals"
        )
    if not is_rounded and has_enough and n_in_tenths > _SUSPICIOUS_SHARE * n_total:
        return (
            f"the magnitudes are taken as exact, though {n_in_tenths:,} of {n_total:,} are whole tenths. "
            "If those were rounded, the rates are a few percent too high"
        )
    return None


def threshold_of(magnitudes: pd.Series, smallest: float) -> Threshold:
    """Where to count from, for events of at least the `smallest` magnitude.

    The magnitudes count as rounded if most of those near or above it are whole tenths. A 4.5 then stands for
    4.45 to 4.55, and ignoring that would overstate the rates by 12% at b = 1. When few events are that large,
    the whole catalogue is judged.
    """
    large_enough = magnitudes[magnitudes >= smallest - _STEP / 2]
    judged = large_enough if len(large_enough) >= _ENOUGH_TO_JUDGE else magnitudes
    is_rounded = _count_multiples(judged, _STEP) > _MAJORITY * len(judged)
    first_tenth = math.ceil(round(smallest * 10, 6)) / 10
    doubt = _doubt(judged, is_rounded)
    return Threshold(
        magnitude=first_tenth - _STEP / 2 if is_rounded else smallest,
        is_rounded=is_rounded,
        is_all_in_tenths=bool(np.allclose(magnitudes, magnitudes.round(1))),
        doubts={"magnitudes": doubt} if doubt else {},
    )
