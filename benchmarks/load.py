"""Loading a flatfile of ITACA's size and one of ten times that, beside DuckDB copying each into a plain table.

Usage: python benchmarks/load.py [--small]    (--small leaves out the larger file)
"""

import sys
from pathlib import Path

import duckdb
import pandas as pd
from archives import as_other_events, full_width_flatfile
from common import ITA18_RECORDS, Cost, best_of, run_command, run_python, scratch_folder

RANKING_VIEWS = ("station_ranking", "station_scores", "reference_stations", "station_survey_priorities")
PLAIN_COPY = """
import duckdb, sys
with duckdb.connect(sys.argv[1]) as con:
    con.read_csv(sys.argv[2]).create("flatfile")
"""


def load_copies(table: pd.DataFrame, n_copies: int, database: Path) -> Cost:
    """Load the records n times over, each time as other events, and without ranking the stations."""
    flatfile = database.with_suffix(".csv")
    for number in range(n_copies):
        copy = as_other_events(table, number)
        copy.to_csv(flatfile, sep=";", index=False, float_format="%.6g", mode="a", header=number == 0)
    plain = run_python(PLAIN_COPY, database.with_stem(f"plain_{database.stem}"), flatfile)
    ours = run_command("load", flatfile, "--no-refresh", "--db", database)
    print(
        f"{n_copies * len(table):,} rows of {table.shape[1]} columns: {ours}, "
        f"which is {ours.seconds / plain.seconds:.1f} times DuckDB's {plain.seconds:.1f} s"
    )
    return ours


def query_ms(database: Path, view: str) -> float:
    with duckdb.connect(database, read_only=True) as con:
        return 1000 * best_of(3, lambda: con.execute(f"select * from {view}").fetchall()).seconds


def main(folder: Path) -> None:
    real = run_command("load", "builtin:stations", ITA18_RECORDS, "--db", folder / "real.duckdb")
    print(f"Real records to a ranking: {real}")

    table, database = full_width_flatfile(), folder / "small.duckdb"
    small = load_copies(table, 1, database)
    if "--small" not in sys.argv:
        large = load_copies(table, 10, folder / "large.duckdb")
        print(f"Growth: time {large.seconds / small.seconds:.1f}, memory {large.peak_gb / small.peak_gb:.1f}")

    print(f"First ranking of the smaller archive: {run_command('refresh', '--db', database)}")
    for view in RANKING_VIEWS:
        print(f"select * from {view}: {query_ms(database, view):.0f} ms")


if __name__ == "__main__":
    with scratch_folder() as scratch:
        main(scratch)
