"""The area of a rupture from its magnitude, by the laws that source models name. None has scatter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quakehouse.schema.units import Floats

DEFAULT_LAW = "WC1994"
_STRIKE_SLIP_WITHIN_DEG = 45


class _Line(NamedTuple):
    """log10 of the area in km² is intercept + slope x magnitude."""

    intercept: float
    slope: float = 1.0


# By OpenQuake's names: the line for strike-slip ruptures, then those for reverse and normal ones where they differ.
SCALING_LAWS: dict[str, tuple[_Line, ...]] = {
    "WC1994": (_Line(-3.42, 0.90), _Line(-3.99, 0.98), _Line(-2.87, 0.82)),  # Wells and Coppersmith (1994)
    "PeerMSR": (_Line(-4.0),),
    "PointMSR": (_Line(-4.0, 0.0),),
    "StrasserInterface": (_Line(-3.476, 0.952),),  # Strasser, Arango and Bommer (2010)
    "StrasserIntraslab": (_Line(-3.225, 0.890),),
    "Leonard2014_Interplate": (_Line(-3.99), _Line(-4.00)),  # Leonard (2014)
    "Leonard2014_SCR": (_Line(-4.18), _Line(-4.19)),
}


def rupture_area_km2(law: str, magnitude: ArrayLike, rake_deg: float) -> Floats:
    """A law that is not known is taken as DEFAULT_LAW."""
    strike_slip, *dip_slip = SCALING_LAWS.get(law, SCALING_LAWS[DEFAULT_LAW])
    signed_deg = (rake_deg + 180) % 360 - 180
    line = strike_slip
    if dip_slip and _STRIKE_SLIP_WITHIN_DEG < abs(signed_deg) < 180 - _STRIKE_SLIP_WITHIN_DEG:
        line = dip_slip[0] if signed_deg > 0 else dip_slip[-1]
    return 10 ** (line.intercept + line.slope * np.asarray(magnitude, dtype=float))
