"""An example for OpenSeesPy: the peak response of an oscillator to each motion that manifest.csv lists.

Usage: python opensees_example.py [PERIOD_S]    (after pip install openseespy)

The motions are in g and already scaled, so the only factor below is that of the unit. Put your own model in
place of `build_oscillator`. With this one, the printed values are the motions' spectra at 5% damping.
"""

import csv
import math
import sys
from pathlib import Path

import openseespy.opensees as ops

FOLDER = Path(__file__).parent
G_M_S2 = 9.80665
DAMPING = 0.05
STEPS_PER_PERIOD = 40
GROUND, MASS = 1, 2  # nodes


def build_oscillator(omega: float) -> None:
    """A unit mass on an elastic spring, in metres and seconds."""
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(GROUND, 0.0)
    ops.node(MASS, 0.0, "-mass", 1.0)
    ops.fix(GROUND, 1)
    ops.uniaxialMaterial("Elastic", 1, omega**2)
    ops.element("zeroLength", 1, GROUND, MASS, "-mat", 1, "-dir", 1)
    ops.rayleigh(2 * DAMPING * omega, 0.0, 0.0, 0.0)


def peak_displacement_m(samples_g: list[float], step_s: float, period_s: float) -> float:
    ops.timeSeries("Path", 1, "-dt", step_s, "-values", *samples_g, "-factor", G_M_S2)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandGeneral")
    ops.algorithm("Linear")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    analysis_step_s, peak_m = min(step_s, period_s / STEPS_PER_PERIOD), 0.0
    for _ in range(round(len(samples_g) * step_s / analysis_step_s)):
        ops.analyze(1, analysis_step_s)
        peak_m = max(peak_m, abs(ops.nodeDisp(MASS, 1)))
    return peak_m


def main(period_s: float) -> None:
    with (FOLDER / "manifest.csv").open(encoding="utf-8") as manifest:
        steps_s = {row["text_file"]: row["time_step_s"] for row in csv.DictReader(manifest) if row.get("text_file")}
    if not steps_s:
        print("The manifest lists no waveform. missing_waveforms.csv says how to get them.")
    omega = 2 * math.pi / period_s
    for name, step_s in steps_s.items():
        build_oscillator(omega)
        peak_m = peak_displacement_m(list(map(float, (FOLDER / name).read_text().split())), float(step_s), period_s)
        print(f"{name}: {peak_m:.5f} m, Sa({period_s:g} s) = {omega**2 * peak_m / G_M_S2:.4f} g")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 1.0)
