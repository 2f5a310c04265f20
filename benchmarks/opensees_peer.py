"""Oscillators and frames by OpenSeesPy. city.py runs this in OpenSeesPy's own environment: JSON in, JSON out."""

import json
import math
import sys
import tempfile
import time

import openseespy.opensees as ops

RIGID = 1e7  # the axial stiffness of a member that does not stretch, as a multiple of its EI
NO_MASS = 1e-9
FIRST_BEAM_TAG = 100_000
SIDEWAYS, BASE_MOMENT = 1, 3  # OpenSees' numbers for a degree of freedom


def set_analysis(kind, algorithm, *integrator):
    ops.constraints("Transformation")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-10, 30)
    ops.algorithm(algorithm)
    ops.integrator(*integrator)
    ops.analysis(kind)


def build_oscillator(period_s, u1_m, u2_m, overstrength, damping, beta):
    """A unit mass on node 2, held by a trilinear spring without pinching or damage."""
    omega = 2 * math.pi / period_s
    yield_force = omega**2 * u1_m
    top_force = overstrength * yield_force
    backbone = [yield_force, u1_m, top_force, u2_m, top_force, 1000 * u1_m]
    mirrored = [-value for value in backbone]
    no_pinching, no_damage = (1.0, 1.0), (0.0, 0.0)
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(1, 0.0)
    ops.node(2, 0.0, "-mass", 1.0)
    ops.fix(1, 1)
    ops.uniaxialMaterial("Hysteretic", 1, *backbone, *mirrored, *no_pinching, *no_damage, beta)
    ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", SIDEWAYS)
    ops.rayleigh(2 * damping * omega, 0.0, 0.0, 0.0)


def shake_oscillator(ground_m_s2, step_s):
    ops.timeSeries("Path", 1, "-dt", step_s, "-values", *ground_m_s2)
    ops.pattern("UniformExcitation", 1, SIDEWAYS, "-accel", 1)
    with tempfile.NamedTemporaryFile("r") as envelope:
        ops.recorder("EnvelopeNode", "-file", envelope.name, "-node", 2, "-dof", SIDEWAYS, "disp")
        set_analysis("Transient", "Newton", "Newmark", 0.5, 0.25)
        start = time.perf_counter()
        ops.analyze(len(ground_m_s2) - 1, step_s)
        seconds = time.perf_counter() - start
        ops.wipe()  # closes the recorder's file
        return {"seconds": seconds, "peak_m": float(envelope.read().split()[-1])}


def oscillator(ground_m_s2, step_s, **properties):
    """The best time of five for the steps alone, and the peak displacement."""
    runs = []
    for _ in range(5):
        build_oscillator(**properties)
        runs.append(shake_oscillator(ground_m_s2, step_s))
    return min(runs, key=lambda run: run["seconds"])


def tag(floor, line):
    """Of the node where a floor meets a line of columns, and of the column below that node."""
    return 100 * floor + line


def add_member(member, start, end, ea, ei):
    modulus, transformation = 1.0, 1
    ops.element("elasticBeamColumn", member, start, end, ea, modulus, ei, transformation)


def build_frame(frame, lines, is_rigid):
    """One plane frame of a row of building_backbones, under a unit sideways load in proportion to its mass."""
    column_ei, beam_ei = frame["column_ei_knm2"], frame["beam_ei_knm2"]
    column_ea = column_ei * (RIGID if is_rigid else 12 / frame["column_depth_m"] ** 2)
    share_of_node = 1 / frame["storeys"] / len(lines)
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for line in lines:
        ops.node(tag(0, line), line * frame["span_m"], 0.0)
        ops.fix(tag(0, line), 1, 1, 1)
    for floor in range(1, frame["storeys"] + 1):
        for line in lines:
            node = tag(floor, line)
            ops.node(node, line * frame["span_m"], floor * frame["storey_height_m"])
            add_member(node, tag(floor - 1, line), node, column_ea, column_ei)
            if line > 1:
                add_member(FIRST_BEAM_TAG + node, tag(floor, line - 1), node, RIGID * beam_ei, beam_ei)
            ops.mass(node, share_of_node * frame["mass_t"] / frame["n_frames"], NO_MASS, NO_MASS)
            ops.load(node, share_of_node, 0.0, 0.0)


def analyse_frame(frame, is_rigid):
    """Two periods, and the base shear and roof displacement when the first column hinges at its foot."""
    lines = range(1, frame["bays"] + 2)
    build_frame(frame, lines, is_rigid)
    period_s, second_period_s = (2 * math.pi / math.sqrt(root) for root in ops.eigen(2))
    ops.wipeAnalysis()
    set_analysis("Static", "Linear", "LoadControl", 1.0)
    ops.analyze(1)
    largest_moment = max(abs(ops.eleForce(tag(1, line), BASE_MOMENT)) for line in lines)
    shear_kn = frame["column_moment_knm"] / largest_moment
    return {
        "period_s": period_s,
        "second_period_s": second_period_s,
        "yield_shear_kn": shear_kn * frame["n_frames"],
        "u1_m": shear_kn * ops.nodeDisp(tag(frame["storeys"], 1), SIDEWAYS),
    }


def frames(rows, is_rigid):
    return [analyse_frame(frame, is_rigid) for frame in rows]


if __name__ == "__main__":
    request = json.load(sys.stdin)
    job = {"oscillator": oscillator, "frames": frames}[request.pop("job")]
    print(json.dumps(job(**request)))
