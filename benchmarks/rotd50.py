"""RotD50 of the TK.4409 record at ITA18's 36 periods, beside pyrotd.

Usage: python benchmarks/rotd50.py    (after pip install pyrotd 'setuptools<80')
"""

import numpy as np
import pyrotd
from common import SHARED, best_of

from quakehouse.analytics.ground_motion.models import ita18
from quakehouse.analytics.signals.response import rotated_spectra

STEP_S = 0.005
HEADER_LINES = 64
TURNS = 7


def read_horizontals() -> np.ndarray:
    files = [SHARED / f"real/waveforms/TK.4409..HN{direction}.D.20230206.102449.C.ACC.ASC" for direction in "EN"]
    return np.array([np.loadtxt(file, skiprows=HEADER_LINES) for file in files])


def main() -> None:
    pyrotd.processes = 1
    horizontals = read_horizontals()
    periods_s = ita18.published("rjb").ordinates[1:]  # the first is PGA

    def ours() -> np.ndarray:
        return rotated_spectra(horizontals, STEP_S, periods_s)["rotd50"]

    def theirs() -> np.ndarray:
        return pyrotd.calc_rotated_spec_accels(STEP_S, *horizontals, 1 / periods_s, percentiles=[50]).spec_accel

    our_ms = their_ms = np.inf
    for _ in range(TURNS):  # in turns, so that a busy spell slows both
        our_ms = min(our_ms, 1000 * best_of(3, ours).seconds)
        their_ms = min(their_ms, 1000 * best_of(3, theirs).seconds)
    print(f"Quakehouse {our_ms:.1f} ms. pyrotd {pyrotd.__version__} takes {their_ms / our_ms:.1f} times as long.")
    print(f"Largest gap: {np.abs(ours() / theirs() - 1).max():.1%}")


if __name__ == "__main__":
    main()
