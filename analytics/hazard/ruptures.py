"""The size of a rupture."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quakehouse.schema.units import Floats

_DIP_SLIP_DIP = np.radians(50)
_STRIKE_SLIP_DIP = np.radians(90)
_USUAL_DEPTH_KM = 10.0


class RuptureSize(NamedTuple):
    length_km: Floats  # along the strike
    breadth_km: Floats  # of its projection on the surface
    height_km: Floats  # from its top edge down to its bottom edge


def rupture_size_km(magnitude: Floats | float, mechanism: ArrayLike = "normal") -> RuptureSize:
    """The median subsurface length and down-dip width of Wells and Coppersmith (1994), for all mechanisms together.

    The mechanism only sets the dip, which splits the width into breadth and height.
    """
    length_km = 10 ** (0.59 * np.asarray(magnitude) - 2.44)
    width_km = 10 ** (0.32 * np.asarray(magnitude) - 1.01)
    dip = np.where(np.asarray(mechanism) == "strike_slip", _STRIKE_SLIP_DIP, _DIP_SLIP_DIP)
    return RuptureSize(length_km=length_km, breadth_km=width_km * np.cos(dip), height_km=width_km * np.sin(dip))


def joyner_boore_of_km(magnitude: Floats, rupture_km: Floats) -> Floats:
    """From the distance to a crustal rupture that is centred 10 km deep, or reaches the surface."""
    top_km = np.maximum(_USUAL_DEPTH_KM - rupture_size_km(magnitude).height_km / 2, 0)
    return np.sqrt(np.maximum(rupture_km**2 - top_km**2, 0))
