"""RotD50 of the TK.4409 record at 36 periods, against pyrotd (pip install pyrotd 'setuptools<80')."""

import numpy as np
import pyrotd
from common import SHARED, best_of

from quakehouse.analytics.ground_motion.models import ita18
from quakehouse.analytics.signals.response import rotated_spectra

pyrotd.processes = 1
pair = np.array(
    [np.loadtxt(SHARED / f"real/waveforms/TK.4409..HN{c}.D.20230206.102449.C.ACC.ASC", skiprows=64) for c in "EN"]
)
periods = ita18.published("rjb").ordinates[1:]
ours = theirs = np.inf
for _ in range(7):  # in turns, so that a busy spell slows both
    seconds, found = best_of(3, lambda: rotated_spectra(pair, 0.005, periods)["rotd50"])
    ours = min(ours, seconds)
    seconds, expected = best_of(
        3, lambda: pyrotd.calc_rotated_spec_accels(0.005, *pair, 1 / periods, percentiles=[50]).spec_accel
    )
    theirs = min(theirs, seconds)
print(
    f"pyrotd {pyrotd.__version__}: {theirs * 1000:.0f} ms. Quakehouse {ours * 1000:.1f} ms: {theirs / ours:.1f} times faster. "
    f"Largest gap {np.abs(found / expected - 1).max():.1%}"
)
