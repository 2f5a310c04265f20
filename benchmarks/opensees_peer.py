"""Run by city.py in OpenSeesPy's own environment: JSON in, JSON out."""

import json
import math
import sys
import tempfile
import time

import openseespy.opensees as ops


def _analysis(kind, algorithm, *integrator):
    ops.constraints("Transformation")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-10, 30)
    ops.algorithm(algorithm)
    ops.integrator(*integrator)
    ops.analysis(kind)


def _oscillator(ground, u1, beta, record):
    omega = 2 * math.pi / 0.5
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(1, 0.0)
    ops.node(2, 0.0, "-mass", 1.0)
    ops.fix(1, 1)
    points = [omega**2 * u1, u1, 1.5 * omega**2 * u1, 3 * u1, 1.5 * omega**2 * u1, 1000 * u1]
    ops.uniaxialMaterial("Hysteretic", 1, *points, *(-value for value in points), 1.0, 1.0, 0.0, 0.0, beta)
    ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
    ops.timeSeries("Path", 1, "-dt", 0.01, "-values", *ground)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.rayleigh(0.1 * omega, 0.0, 0.0, 0.0)
    ops.recorder("EnvelopeNode", "-file", record.name, "-node", 2, "-dof", 1, "disp")
    _analysis("Transient", "Newton", "Newmark", 0.5, 0.25)
    start = time.perf_counter()
    ops.analyze(len(ground) - 1, 0.01)
    seconds = time.perf_counter() - start
    ops.wipe()
    return seconds, float(record.read().split()[-1])


def oscillator(ground, u1, beta):
    """The best time of five for the steps alone, and the peak displacement."""
    runs = []
    for _ in range(5):
        with tempfile.NamedTemporaryFile("r") as record:
            runs.append(_oscillator(ground, u1, beta, record))
    return min(runs)


def _frame(f, is_rigid):
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    n, lines = f["storeys"], range(1, f["bays"] + 2)
    column_ea = f["column_ei_knm2"] * (1e7 if is_rigid else 12 / f["column_depth_m"] ** 2)
    for floor in range(n + 1):
        for line in lines:
            node = 100 * floor + line
            ops.node(node, line * f["span_m"], floor * f["storey_height_m"])
            if not floor:
                ops.fix(node, 1, 1, 1)
                continue
            ops.element("elasticBeamColumn", node, node - 100, node, column_ea, 1.0, f["column_ei_knm2"], 1)
            if line > 1:
                ops.element(
                    "elasticBeamColumn",
                    100_000 + node,
                    node - 1,
                    node,
                    1e7 * f["beam_ei_knm2"],
                    1.0,
                    f["beam_ei_knm2"],
                    1,
                )
            ops.mass(node, f["mass_t"] / f["n_frames"] / n / len(lines), 1e-9, 1e-9)
            ops.load(node, 1 / n / len(lines), 0.0, 0.0)
    periods = [2 * math.pi / math.sqrt(root) for root in ops.eigen(2)]
    ops.wipeAnalysis()
    _analysis("Static", "Linear", "LoadControl", 1.0)
    ops.analyze(1)
    shear = f["column_moment_knm"] / max(abs(ops.eleForce(100 + line, 3)) for line in lines)
    return [*periods, shear * f["n_frames"], shear * ops.nodeDisp(100 * n + 1, 1)]


def frames(frames, is_rigid):
    """Two periods, and the base shear and roof displacement at the first base hinge, for rows of building_backbones."""
    return [_frame(frame, is_rigid) for frame in frames]


print(json.dumps({"oscillator": oscillator, "frames": frames}[sys.argv[1]](**json.load(sys.stdin))))
