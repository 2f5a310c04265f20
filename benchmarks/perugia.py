"""The Perugia example of Šipčić et al. (2023) through the command line, and the Omori fit to L'Aquila 2009.

Usage: python benchmarks/perugia.py

Their levels come from the SHARE sources and ours from ZS9, so the two are not expected to agree closely.
"""

from pathlib import Path

import numpy as np
from common import HORUS, ITA18_RECORDS, run_command, scratch_folder, summary_of

from quakehouse import Warehouse

# Šipčić et al. (2023), Table 1: Sa(0.26 s) at each chance of exceedance.
PERCENT_IN_50_YEARS = np.array([70, 50, 30, 10, 5, 2, 1.5, 1, 0.6, 0.2])
TABLE_1_G = [0.16, 0.22, 0.29, 0.50, 0.68, 0.98, 1.10, 1.27, 1.52, 2.13]

RETURN_PERIODS = ",".join(f"{years:.0f}" for years in -50 / np.log1p(-PERCENT_IN_50_YEARS / 100))
HAZARD = (
    "hazard perugia --sources zs9 --box 12.39,43.11,12.39,43.11 --model ba08 --ims sa --periods 0.26 "
    f"--return-periods {RETURN_PERIODS}"
)
MAINSHOCKS = f"select conditional mainshocks --hazard perugia --period 0.26 --size 22 --return-period {RETURN_PERIODS}"
AFTERSHOCKS = "sequences aftershocks --mainshocks mainshocks"


def print_levels(warehouse: Warehouse) -> None:
    query = "select return_period_yr, n_candidates, sse, is_compatible, level_g from selected_suites order by suite"
    suites = warehouse.sql(query).assign(table_1_g=TABLE_1_G)
    suites.insert(0, "percent_in_50_yr", PERCENT_IN_50_YEARS)
    suites["ratio"] = suites.level_g / suites.table_1_g
    print(suites.round({"level_g": 2, "ratio": 2, "sse": 4}).to_string(index=False))


def perugia(folder: Path) -> None:
    warehouse = Warehouse(folder / "perugia.duckdb")
    steps = [["load", "builtin:zs9", ITA18_RECORDS], HAZARD.split(), MAINSHOCKS.split(), AFTERSHOCKS.split()]
    costs = {step[0]: run_command(*step, "--db", warehouse.path) for step in steps}
    print(f"Perugia: {sum(cost.seconds for cost in costs.values()):.1f} s in all")
    for command, cost in costs.items():
        print(f"  {command}: {cost}")
    print_levels(warehouse)
    print(summary_of(warehouse, "mainshocks"))
    print(summary_of(warehouse, "aftershocks"))


def laquila(folder: Path) -> None:
    warehouse = Warehouse(folder / "horus.duckdb")
    warehouse.load(HORUS, name="horus")
    warehouse.omori("aquila", catalogue="horus", mainshock="2009-04-06")
    print(f"L'Aquila 2009: {summary_of(warehouse, 'aquila')}")


if __name__ == "__main__":
    with scratch_folder() as scratch:
        perugia(scratch)
        laquila(scratch)
