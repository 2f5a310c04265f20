"""Loading a flatfile of ITACA's size and one of ten times that, beside DuckDB copying each into a plain table.

Usage: python benchmarks/load.py [--small]    (--small leaves out the larger file)
"""

import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
from common import ITA18_RECORDS, ITACA_SIZE, SHARED, Cost, best_of, run_command, run_python, scratch_folder

from quakehouse.analytics.demo.archive import make_archive

COMPONENTS = ("U", "V", "W", "rotD50", "rotD100", "rotD00")
NOT_MOTIONS = ("_code", "_deg", "_lp")
RANKING_VIEWS = ("station_ranking", "station_scores", "reference_stations", "station_survey_priorities")
PLAIN_COPY = """
import duckdb, sys
with duckdb.connect(sys.argv[1]) as con:
    con.read_csv(sys.argv[2]).create("flatfile")
"""


def full_width_flatfile() -> pd.DataFrame:
    """Synthetic records under all 329 column names of ESM's 2018 layout, with every column of motions filled."""
    names = pd.read_csv(SHARED / "real/flatfiles/esm_2018.csv", sep=";", nrows=0).columns
    table = make_archive(seed=1, **ITACA_SIZE).flatfile
    random = np.random.default_rng(0)
    filled = {}
    for name in names.difference(table.columns):
        component, _, measure = name.partition("_")
        if component in COMPONENTS and not name.endswith(NOT_MOTIONS):
            similar = table.get(f"rotD50_{measure}", table.rotD50_pga)
            filled[name] = similar * random.uniform(0.8, 1.2, len(table))
    return pd.concat([table, pd.DataFrame(filled)], axis=1).reindex(columns=names)


def load_copies(table: pd.DataFrame, n_copies: int, database: Path) -> Cost:
    """Load the records n times over, each time under new event identifiers, and without ranking the stations."""
    header, _, body = table.to_csv(sep=";", index=False, float_format="%.6g").partition("\n")
    copies = [body.replace("SYN-", f"SYN{number}-") for number in range(n_copies)]
    flatfile = database.with_suffix(".csv")
    flatfile.write_text("".join([header, "\n", *copies]))
    plain = run_python(PLAIN_COPY, database.with_stem(f"plain_{database.stem}"), flatfile)
    ours = run_command("load", flatfile, "--no-refresh", "--db", database)
    print(
        f"{n_copies * len(table):,} rows of {table.shape[1]} columns: {ours}, "
        f"which is {ours.seconds / plain.seconds:.1f} times DuckDB's {plain.seconds:.1f} s"
    )
    return ours


def load_one_more_event(table: pd.DataFrame, database: Path) -> Cost:
    best_recorded = table[table.event_id == table.event_id.mode()[0]]
    flatfile = database.with_name("new_event.csv")
    best_recorded.assign(event_id="SYN-NEW").to_csv(flatfile, index=False)
    return run_command("load", flatfile, "--db", database)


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
    print(f"One more event, ranking included: {load_one_more_event(table, database)}")
    for view in RANKING_VIEWS:
        print(f"select * from {view}: {query_ms(database, view):.0f} ms")


if __name__ == "__main__":
    with scratch_folder() as scratch:
        main(scratch)
