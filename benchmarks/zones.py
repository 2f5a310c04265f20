"""Zoning the whole code grid, and zone suites beside the paper's random search given the same time."""

import tempfile
import time
from pathlib import Path

import numpy as np
from common import ITA18_RECORDS, SHARED, quakehouse

from quakehouse import Warehouse
from quakehouse.analytics.selection import zone_study
from quakehouse.analytics.selection.kinds import ZoneSuiteParameters
from quakehouse.schema.database.open import reading


def random_search(ratios, seconds):
    random, best, draws, complying = np.random.default_rng(0), np.inf, 0, 0
    end = time.perf_counter() + seconds
    while time.perf_counter() < end:
        suites = np.sort(random.integers(0, len(ratios), (20_000, 10)), axis=1)
        means = ratios[suites[(np.diff(suites) > 0).all(axis=1)]].mean(axis=1)
        best, draws = min(best, np.abs(means - 1).max(axis=1).min()), draws + len(means)
        complying += ((means >= 0.9) & (means <= 1.3)).all(axis=1).sum()
    return f"{best:.1%} from {draws:,} draws, of which {complying / draws:.3%} comply"


with tempfile.TemporaryDirectory() as name:
    warehouse = Warehouse(Path(name) / "w.duckdb")
    warehouse.load(ITA18_RECORDS, SHARED / "real/hazard/spettri2008.csv")
    warehouse.zones("po", hazard="spettri2008", box="9,44.4,12.5,45.6", k=4)
    seconds, _ = quakehouse("select", "zones", "suites", "--zones", "po", "--db", warehouse.path)
    print(f"Four suites: {seconds:.1f} s")
    with reading(warehouse.path) as con:
        inputs = zone_study.read(con, ZoneSuiteParameters(zones="po"))
    for suite in warehouse.sql("select * from selected_suites").itertuples():
        ratios = inputs.pool.spectra / inputs.targets.loc[suite.suite].to_numpy()
        print(
            f"Zone {suite.suite}: {suite.error:.1%} at the worst period. Random search: {random_search(ratios, seconds / 4)}"
        )
    print(
        "All 10,751 nodes, K from 1 to 10: {:.0f} s, {:.2f} GB".format(
            *quakehouse("zones", "italy", "--hazard", "spettri2008", "--db", warehouse.path)
        )
    )
