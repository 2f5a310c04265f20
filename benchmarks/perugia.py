"""The Perugia example of Šipčić et al. (2023) through the command line, and the Omori fit to L'Aquila 2009.

The paper's levels come from the SHARE sources and ours from ZS9, so they are not expected to agree closely.
"""

import tempfile
from pathlib import Path

import numpy as np
from common import ITA18_RECORDS, SHARED, quakehouse

from quakehouse import Warehouse

PERCENT_IN_50_YEARS = np.array([70, 50, 30, 10, 5, 2, 1.5, 1, 0.6, 0.2])
TABLE_1_G = [0.16, 0.22, 0.29, 0.50, 0.68, 0.98, 1.10, 1.27, 1.52, 2.13]
YEARS = ",".join(f"{years:.0f}" for years in -50 / np.log1p(-PERCENT_IN_50_YEARS / 100))
STEPS = [
    ["load", "builtin:zs9", ITA18_RECORDS],
    f"hazard perugia --sources zs9 --box 12.39,43.11,12.39,43.11 --model ba08 --ims sa --periods 0.26 --return-periods {YEARS}".split(),
    f"select conditional mainshocks --hazard perugia --period 0.26 --return-period {YEARS} --size 22".split(),
    ["sequences", "aftershocks", "--mainshocks", "mainshocks"],
]


def summary(warehouse, study):
    return warehouse.sql("select summary from studies where study = ?", [study]).summary[0]


with tempfile.TemporaryDirectory() as name:
    warehouse = Warehouse(Path(name) / "perugia.duckdb")
    seconds, peaks_gb = np.transpose([quakehouse(*step, "--db", warehouse.path) for step in STEPS])
    each = ", ".join(f"{step[0]} {taken:.1f} s" for step, taken in zip(STEPS, seconds, strict=True))
    print(f"Perugia: {seconds.sum():.1f} s in all ({each}), {peaks_gb.max():.2f} GB")
    suites = warehouse.sql(
        "select return_period_yr, level_g, n_candidates, error, is_compatible from selected_suites order by suite"
    )
    suites.insert(0, "percent_in_50_yr", PERCENT_IN_50_YEARS)
    suites.insert(3, "table_1_g", TABLE_1_G)
    suites.insert(4, "ratio", suites.level_g / suites.table_1_g)
    print(suites.round({"level_g": 2, "ratio": 2, "error": 4}).to_string(index=False))
    print(summary(warehouse, "mainshocks"), summary(warehouse, "aftershocks"), sep="\n")
    horus = Warehouse(Path(name) / "horus.duckdb")
    horus.load(SHARED / "real/catalogues/horus_1960_2019.csv.gz", name="horus")
    quakehouse("omori", "aquila", "--catalogue", "horus", "--mainshock", "2009-04-06", "--db", horus.path)
    print(f"L'Aquila 2009: {summary(horus, 'aquila')}")
