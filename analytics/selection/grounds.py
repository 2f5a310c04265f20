"""Whether records come from the ground that a target is for."""

import numpy as np
import pandas as pd

from quakehouse.schema.messages import some
from quakehouse.schema.units import Floats

# Vs30 in m/s. Records count as rock from 750, as in Mascandola et al. (2020). Class E is a thin soft layer on rock.
_SPANS_M_S = {"a": (750, np.inf), "b": (360, 800), "c": (180, 360), "d": (0, 180), "e": (180, 800)}
_UNKNOWN_GAP = 0.5


def soil_of(vs30_m_s: float) -> str:
    return next(soil for soil, (lowest, _) in _SPANS_M_S.items() if vs30_m_s >= lowest)


def gaps_ln(vs30_m_s: pd.Series, soil: str) -> Floats:
    """How far each Vs30 lies outside a class, in natural log."""
    values = vs30_m_s.to_numpy(dtype=float)
    return np.nan_to_num(np.abs(np.log(values / values.clip(*_SPANS_M_S[soil]))), nan=_UNKNOWN_GAP)


def other_ground(vs30_m_s: pd.Series, soil: str) -> str | None:
    """Completes: ... is for that soil, but ..."""
    is_other = gaps_ln(vs30_m_s, soil) > 0
    if not is_other.any():
        return None
    known = vs30_m_s[is_other].dropna()
    typical = f", with Vs30 {some(sorted(set(known.round().astype(int))), 4)}" if len(known) else ""
    return f"{is_other.sum()} of the {len(vs30_m_s)} records are from other or unknown ground{typical}"
