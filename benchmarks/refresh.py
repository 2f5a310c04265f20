"""What a refresh costs in an archive of ITACA's size: one more event, and twelve downloads with nothing new.

Usage: python benchmarks/refresh.py [PYTHON]    (PYTHON has an earlier release, to time one more event beside)
"""

import sys
from pathlib import Path

import pandas as pd
from archives import as_other_events, full_width_flatfile
from common import ITA18_RECORDS, Cost, run_command, scratch_folder

from quakehouse import Warehouse

SITE_TERMS = "select site_term_log10 from site_terms order by station_id, period_s"
N_DOWNLOADS = 12


def one_more_event(folder: Path, python: str, database: Path) -> Cost:
    """The quicker of two such loads, ranking included."""
    run_command("load", folder / "archive.csv", "--db", database, python=python)
    costs = [run_command("load", folder / f"event_{n}.csv", "--db", database, python=python) for n in (1, 2)]
    return min(costs, key=lambda cost: cost.seconds)


def gap_to_a_fresh_fit(warehouse: Warehouse) -> float:
    updated = warehouse.sql(SITE_TERMS)
    warehouse.refresh(all=True)
    return float((updated - warehouse.sql(SITE_TERMS)).abs().max().iloc[0])


def growth_by_downloads(folder: Path) -> float:
    """Each download has the real records in another order, so that none is already loaded."""
    warehouse, table = Warehouse(folder / "real.duckdb"), pd.read_csv(ITA18_RECORDS, sep=";", dtype=str)
    warehouse.load("builtin:stations", ITA18_RECORDS)
    first_bytes = warehouse.path.stat().st_size
    for month in range(N_DOWNLOADS):
        download = folder / f"download_{month}.csv"
        table.sample(frac=1, random_state=month).to_csv(download, sep=";", index=False)
        warehouse.load(download)
    return warehouse.path.stat().st_size / first_bytes - 1


def main(folder: Path) -> None:
    table = full_width_flatfile()
    table.to_csv(folder / "archive.csv", sep=";", index=False, float_format="%.6g")
    best_recorded = table[table.event_id == table.event_id.mode()[0]]
    for number in (1, 2):
        as_other_events(best_recorded, number).to_csv(folder / f"event_{number}.csv", index=False)

    ours = one_more_event(folder, sys.executable, folder / "ours.duckdb")
    print(f"One more event of {len(best_recorded)} records, ranking included: {ours}")
    if len(sys.argv) > 1:
        earlier = one_more_event(folder, sys.argv[1], folder / "earlier.duckdb")
        print(f"The earlier release: {earlier}, which is {earlier.seconds / ours.seconds:.1f} times as long")
    print(f"Largest gap to the site terms of a fresh fit: {gap_to_a_fresh_fit(Warehouse(folder / 'ours.duckdb')):.1e}")
    print(f"{N_DOWNLOADS} downloads with nothing new grow the file by {growth_by_downloads(folder):.0%}")


if __name__ == "__main__":
    with scratch_folder() as scratch:
        main(scratch)
