"""Zone suites beside the random search of Mascandola et al. (2020), and the zoning of the building code's grid.

Usage: python benchmarks/zones.py
"""

import time
from pathlib import Path

import duckdb
import numpy as np
from common import CODE_GRID, ITA18_RECORDS, PO_PLAIN, run_command, scratch_folder

from quakehouse import Warehouse
from quakehouse.analytics.selection import zone_study
from quakehouse.analytics.selection.kinds import ZoneSuiteParameters
from quakehouse.analytics.studies.dependencies import Reader

N_ZONES = 4
DRAWS_AT_ONCE = 20_000
PARAMETERS = ZoneSuiteParameters.of("suites", {"zones": "po"})


def random_search(ratios: np.ndarray, seconds: float) -> str:
    """Draw suites for this long, and describe the best. `ratios` is candidates x periods, of spectrum to target."""
    random = np.random.default_rng(0)
    least_gap, n_drawn, n_compatible = np.inf, 0, 0
    deadline = time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        suites = np.sort(random.integers(0, len(ratios), (DRAWS_AT_ONCE, PARAMETERS.size)), axis=1)
        has_no_repeat = (np.diff(suites) > 0).all(axis=1)
        gaps = ratios[suites[has_no_repeat]].mean(axis=1) - 1
        is_within = (gaps >= -PARAMETERS.below) & (gaps <= PARAMETERS.above)
        least_gap = min(least_gap, np.abs(gaps).max(axis=1).min())
        n_drawn += len(gaps)
        n_compatible += is_within.all(axis=1).sum()
    return f"{least_gap:.1%} from {n_drawn:,} draws, of which {n_compatible / n_drawn:.3%} are compatible"


def compare_suites(warehouse: Warehouse) -> None:
    warehouse.zones("po", hazard="code", box=PO_PLAIN, k=N_ZONES)
    cost = run_command("select", "zones", "suites", "--zones", "po", "--db", warehouse.path)
    print(f"{N_ZONES} suites: {cost}")
    with duckdb.connect(warehouse.path, read_only=True) as con:
        inputs = zone_study.read(Reader(con), PARAMETERS)  # no view shows the pool
    for zone, gap in warehouse.sql("select suite, largest_deviation from selected_suites").itertuples(index=False):
        ratios = inputs.pool.spectra / inputs.targets.loc[zone].to_numpy()
        in_the_same_time = random_search(ratios, cost.seconds / N_ZONES)
        print(f"Zone {zone}: {gap:.1%} at the worst period. Random search: {in_the_same_time}")


def main(folder: Path) -> None:
    warehouse = Warehouse(folder / "zones.duckdb")
    warehouse.load(ITA18_RECORDS)
    warehouse.load(CODE_GRID, name="code")
    compare_suites(warehouse)
    cost = run_command("zones", "italy", "--hazard", "code", "--db", warehouse.path)
    print(f"All 10,751 nodes, in 1 to 10 zones: {cost}")


if __name__ == "__main__":
    with scratch_folder() as scratch:
        main(scratch)
