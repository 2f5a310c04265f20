"""The Takeda solver and the frames beside OpenSeesPy, and a city of 50,000 buildings.

Usage: python benchmarks/city.py PYTHON_WITH_OPENSEESPY
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED, best_of, quakehouse

from quakehouse import Warehouse
from quakehouse.analytics.city import takeda
from quakehouse.analytics.demo import town, waveforms

GROUND = pd.read_csv(SHARED / "answers/opensees_sdof_beta0.0.csv").ag.to_numpy()


def opensees(job, **given):
    command = [sys.argv[1], Path(__file__).with_name("opensees_peer.py"), job]
    return json.loads(
        subprocess.run(command, input=json.dumps(given), capture_output=True, text=True, check=True).stdout
    )


def solver():
    n, u1 = 3200, 0.15 * 9.81 / (2 * np.pi / 0.5) ** 2
    for beta in (0.0, 0.4):

        def run(beta=beta):
            state = takeda.at_rest(*(np.full(n, value) for value in (0.5, u1, 3 * u1, 1.5)))
            takeda.shake(state, np.linspace(1, 2, n), GROUND, 0.01, 0.05, beta, threads=1)
            return state[takeda.LARGEST, 0]

        seconds, peak = best_of(5, run)
        theirs, their_peak = opensees("oscillator", ground=list(GROUND), u1=u1, beta=beta)
        print(
            f"beta {beta}: {1000 * seconds / n:.4f} ms on one core, OpenSeesPy {1000 * theirs:.1f} ms: "
            f"{theirs * n / seconds:.0f} times faster. Peaks {peak:.6f} and {their_peak:.6f} m"
        )


def frames(warehouse):
    found = warehouse.sql(
        "select * from building_backbones where material = 'concrete' and overstrength > 1 order by all limit 200"
    )
    for name, is_rigid in (("members that do not stretch", True), ("columns that stretch", False)):
        theirs = opensees("frames", frames=json.loads(found.to_json(orient="records")), is_rigid=is_rigid)
        gaps = (found[["period_s", "second_period_s", "yield_shear_kn", "u1_m"]] / np.array(theirs) - 1).abs()
        print(f"{len(found)} concrete frames with {name}, largest gap:", gaps.max().map("{:.2%}".format).to_dict())


def whole_city(folder):
    features = town.town(side=224)
    features["features"] = features["features"][:50_000]
    (folder / "big.geojson").write_text(json.dumps(features))
    for channel, motion in (("E", GROUND[:4000]), ("N", GROUND[:4000][::-1])):
        (folder / f"{channel}.ASC").write_text(waveforms.esm_ascii("SYN", "SYNB", channel, 100 * motion))
    warehouse = Warehouse(folder / "w.duckdb")
    warehouse.load(folder)
    shock = ("--record", "SYN.XX.SYNB.00.HN", "--magnitude", 6.5, "--epicentre", "12.8,43.05")
    seconds, gb = quakehouse(
        "city", "big", "--buildings", "big", *shock, "--samples", 20, "--backbones", 20, "--db", warehouse.path
    )
    print(
        f"50,000 buildings x 20 samples x 2 directions x 4,000 steps, every backbone stored: {seconds:.0f} s, {gb:.2f} GB"
    )
    return warehouse


solver()
with tempfile.TemporaryDirectory() as name:
    frames(whole_city(Path(name)))
