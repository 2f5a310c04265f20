"""What a command costs before any real work: CPU seconds of --help, of a small query and of a small load.

Usage: python benchmarks/overhead.py [DEMO_WAREHOUSE]

Without the file that `quakehouse demo` wrote, it builds one first. The file itself is not changed.
Each figure is also a ratio to importing duckdb, which carries better from one machine to another.
"""

import shutil
import statistics
import sys
from collections.abc import Callable
from pathlib import Path

from common import Cost, run_command, run_python, scratch_folder

import quakehouse

RUNS = 5
SMALL_QUERY = "select rank, station_id, score from station_ranking limit 10"
FOUR_SITES = """site,longitude,latitude,vs30_m_s
north,11.0,45.2,800
east,11.6,44.9,400
south,11.0,44.6,600
west,10.4,44.9,300
"""


def median_cpu_seconds(run: Callable[[], Cost]) -> float:
    run()  # compiles the bytecode, and brings the files into the system's cache
    return statistics.median(run().cpu_seconds for _ in range(RUNS))


def load_four_sites(demo: Path, folder: Path) -> Cost:
    """Into a fresh copy each time, since a second load of the same file would change nothing."""
    sites = folder / "four_sites.csv"
    sites.write_text(FOUR_SITES)
    return run_command("load", sites, "--db", shutil.copy(demo, folder / "copy.duckdb"))


def main(folder: Path, demo: Path) -> None:
    works = {
        "import duckdb": lambda: run_python("import duckdb"),
        "quakehouse --help": lambda: run_command("--help"),
        "quakehouse sql, ten rows": lambda: run_command("sql", SMALL_QUERY, "--db", demo),
        "quakehouse load, four sites": lambda: load_four_sites(demo, folder),
    }
    cpu_seconds = {label: median_cpu_seconds(run) for label, run in works.items()}
    print(f"CPU seconds, the median of {RUNS} runs")
    for label, seconds in cpu_seconds.items():
        print(f"  {label:28} {seconds:5.2f} s, {seconds / cpu_seconds['import duckdb']:4.1f} times the import")


if __name__ == "__main__":
    with scratch_folder() as scratch:
        if sys.argv[1:]:
            demo_file = Path(shutil.copy(sys.argv[1], scratch / "demo.duckdb"))
        else:
            demo_file = quakehouse.demo(scratch / "demo").path
        main(scratch, demo_file)
