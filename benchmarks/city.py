"""The Takeda solver and the frames beside OpenSeesPy, and a city of 50,000 buildings.

Usage: python benchmarks/city.py [PYTHON_WITH_OPENSEESPY]
"""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED, ask_peer, best_of, run_command, scratch_folder

from quakehouse import Warehouse
from quakehouse.analytics.city import takeda
from quakehouse.analytics.demo import town, waveforms

GROUND_M_S2 = pd.read_csv(SHARED / "answers/opensees_sdof_beta0.0.csv").ag.to_numpy()
STEP_S = 0.01
DAMPING = 0.05

PERIOD_S = 0.5
YIELD_M = 0.15 * 9.81 / (2 * math.pi / PERIOD_S) ** 2  # it yields at 0.15 g
OSCILLATOR = {"period_s": PERIOD_S, "u1_m": YIELD_M, "u2_m": 3 * YIELD_M, "overstrength": 1.5}
N_OSCILLATORS = 3200

N_BUILDINGS = 50_000
N_SAMPLES = 20
N_STEPS = 4000


def shake_oscillators(beta: float) -> float:
    """Shake many like oscillators on one core, at scales from 1 to 2. Returns the peak of the first, in m."""
    state = takeda.at_rest(**{name: np.full(N_OSCILLATORS, value) for name, value in OSCILLATOR.items()})
    scales = np.linspace(1, 2, N_OSCILLATORS)
    takeda.shake(state, scales, GROUND_M_S2, STEP_S, DAMPING, beta, threads=1)
    return state[takeda.LARGEST, 0]


def compare_solver(beta: float, peer_python: str | None) -> None:
    ours = best_of(5, lambda: shake_oscillators(beta))
    seconds_each = ours.seconds / N_OSCILLATORS
    print(f"beta {beta}: {1000 * seconds_each:.4f} ms for each oscillator, with a peak of {ours.result:.6f} m")
    if peer_python:
        given = {"ground_m_s2": GROUND_M_S2.tolist(), "step_s": STEP_S, "damping": DAMPING, "beta": beta}
        theirs = ask_peer(peer_python, "opensees_peer.py", job="oscillator", **given, **OSCILLATOR)
        print(f"  OpenSeesPy: {theirs['seconds'] / seconds_each:.0f} times as long, and {theirs['peak_m']:.6f} m")


def compare_frames(warehouse: Warehouse, peer_python: str) -> None:
    query = "select * from building_backbones where material = 'concrete' and overstrength > 1 order by all limit 200"
    ours = warehouse.sql(query)
    rows = json.loads(ours.to_json(orient="records"))
    for label, is_rigid in (("members that do not stretch", True), ("columns that stretch", False)):
        theirs = pd.DataFrame(ask_peer(peer_python, "opensees_peer.py", job="frames", rows=rows, is_rigid=is_rigid))
        largest_gaps = (ours[theirs.columns] / theirs - 1).abs().max()
        listed = ", ".join(f"{name} {gap:.2%}" for name, gap in largest_gaps.items())
        print(f"{len(ours)} concrete frames with {label}. Largest gaps: {listed}")


def write_city(folder: Path) -> None:
    """A synthetic inventory, and one synthetic record."""
    inventory = town.town(side=math.ceil(math.sqrt(N_BUILDINGS)))
    inventory["features"] = inventory["features"][:N_BUILDINGS]
    (folder / "big.geojson").write_text(json.dumps(inventory))
    east_cm_s2 = 100 * GROUND_M_S2[:N_STEPS]
    for channel, motion_cm_s2 in (("E", east_cm_s2), ("N", east_cm_s2[::-1])):
        (folder / f"{channel}.ASC").write_text(waveforms.esm_ascii("SYN", "SYNB", channel, motion_cm_s2))


def shake_city(folder: Path) -> Warehouse:
    write_city(folder)
    warehouse = Warehouse(folder / "city.duckdb")
    warehouse.load(folder)
    shock = ["--record", "SYN.XX.SYNB.00.HN", "--magnitude", 6.5, "--epicentre", "12.8,43.05"]
    sampling = ["--samples", N_SAMPLES, "--backbones", N_SAMPLES]
    cost = run_command("city", "quake", "--buildings", "big", *shock, *sampling, "--db", warehouse.path)
    print(f"{N_BUILDINGS:,} buildings, {N_SAMPLES} samples, {N_STEPS:,} steps, every backbone stored: {cost}")
    return warehouse


def main(folder: Path, peer_python: str | None = None) -> None:
    for beta in (0.0, 0.4):
        compare_solver(beta, peer_python)
    warehouse = shake_city(folder)
    if peer_python:
        compare_frames(warehouse, peer_python)


if __name__ == "__main__":
    with scratch_folder() as scratch:
        main(scratch, *sys.argv[1:])
