"""The size of a rupture."""

import numpy as np

from quakehouse.schema.units import Floats

_DIP_SLIP_DIP = np.radians(50)


def rupture_size_km(magnitude: Floats | float, mechanism: np.ndarray | str = "normal") -> tuple[Floats, Floats, Floats]:
    """Length, and horizontal and vertical extent of the width (Wells and Coppersmith 1994, all mechanisms)."""
    m = np.asarray(magnitude)
    dip, width = np.where(np.asarray(mechanism) == "strike_slip", np.pi / 2, _DIP_SLIP_DIP), 10 ** (0.32 * m - 1.01)
    return 10 ** (0.59 * m - 2.44), width * np.cos(dip), width * np.sin(dip)
