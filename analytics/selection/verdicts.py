"""What suites that match a mean spectrum say of themselves."""

import numpy as np
import pandas as pd

from quakehouse.schema.errors import StudyError
from quakehouse.schema.units import Floats, Ints

_LARGE_FACTOR = 3.0
_WIDE_MAGNITUDES = 2.0


def require_enough(subject: str, events: Ints, size: int, per_event: int | None, tally: str) -> None:
    """`events` numbers each candidate's earthquake."""
    n_allowed = int(np.minimum(np.bincount(events), per_event or size).sum())
    if n_allowed < size:
        limited = f", of which `per_event` allows {n_allowed}" if n_allowed < len(events) else ""
        raise StudyError(
            f"{subject} needs {size} records and has {len(events)}{limited}. {tally}. Loosen a limit, or load more records."
        )


def fault_of(means: Floats, lowest: Floats | float, highest: Floats | float, periods_s: Floats) -> str | None:
    """Where a suite's mean is farthest beyond its bounds, unless it complies. All three are ratios to the target."""
    excesses = np.maximum(lowest - means, means - highest)
    worst = excesses.argmax()
    if excesses[worst] <= 0:
        return None
    side, bounds = ("below", lowest) if means[worst] < 1 else ("above", highest)
    limit = abs(np.broadcast_to(bounds, means.shape)[worst] - 1)
    allowed = f"`{side}` allows {limit:.1%}" if limit else "the code allows nothing"
    return f"At {periods_s[worst]:g} s the mean is {abs(means[worst] - 1):.1%} {side} the target, and {allowed}."


def mix_doubts(records: pd.DataFrame) -> dict[str, str]:
    """Of the rows of store.suite_records."""
    doubts = {}
    factors = np.exp(np.abs(np.log(records.scale_factor))).round(6)
    if n_large := (factors > _LARGE_FACTOR).sum():
        doubts["scale"] = (
            f"{n_large} of the {len(records)} records are scaled by more than {_LARGE_FACTOR:g}, up or down, and one by "
            f"{factors.max():.1f}. `max_scale` limits that"
        )
    magnitudes = records.magnitude.astype(float).groupby(records.suite).agg(["min", "max"])
    for lowest, highest in magnitudes.itertuples(index=False):
        if highest - lowest > _WIDE_MAGNITUDES:
            doubts["magnitudes"] = (
                f"a suite mixes magnitudes from {lowest:g} to {highest:g}. `magnitude_range` narrows that"
            )
    return doubts
