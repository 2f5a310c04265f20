"""What the benchmarks share: the real files, and ways to time a call or a process."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from quakehouse import Warehouse

Result = TypeVar("Result")

SHARED = Path(os.environ.get("QUAKEHOUSE_SHARED", Path(__file__).parents[2] / "shared"))
ITA18_RECORDS = SHARED / "real/flatfiles/ita18_records.csv"
CODE_GRID = SHARED / "real/hazard/spettri2008.csv"
HORUS = SHARED / "real/catalogues/horus_1960_2019.csv.gz"
PO_PLAIN = (9, 44.4, 12.5, 45.6)  # west, south, east, north
ITACA_SIZE = {"n_events": 1756, "n_stations": 1716, "n_records": 32_600}  # for a synthetic archive

# A child's own peak memory, in kB. The system's account of children would include that of the parent.
_REPORT_PEAK_AT_EXIT = """
import atexit, sys
def report_peak():
    with open("/proc/self/status") as status:
        print(next(line for line in status if line.startswith("VmHWM")).split()[1], file=sys.stderr)
atexit.register(report_peak)
"""


@dataclass(frozen=True)
class Timed(Generic[Result]):
    seconds: float
    result: Result


@dataclass(frozen=True, kw_only=True)
class Cost:
    """Of one process, start-up included."""

    seconds: float
    cpu_seconds: float  # user and system, over all its threads
    peak_gb: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.peak_gb:.2f} GB"


def timed(work: Callable[[], Result]) -> Timed[Result]:
    start = time.perf_counter()
    result = work()
    return Timed(time.perf_counter() - start, result)


def best_of(n: int, work: Callable[[], Result]) -> Timed[Result]:
    """The quickest of n runs. It leaves out compilation, which only the first run does."""
    return min((timed(work) for _ in range(n)), key=lambda run: run.seconds)


def _cpu_seconds_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def run_python(code: str, *arguments: object, python: str = sys.executable) -> Cost:
    """Run code in a fresh Python process, on Linux. If it fails, so does the benchmark."""
    command = [python, "-P", "-c", _REPORT_PEAK_AT_EXIT + code, *map(str, arguments)]
    cpu_before = _cpu_seconds_of_children()
    run = timed(lambda: subprocess.run(command, capture_output=True, text=True))
    if run.result.returncode:
        sys.exit(run.result.stderr)
    peak_kb = int(run.result.stderr.split()[-1])
    return Cost(seconds=run.seconds, cpu_seconds=_cpu_seconds_of_children() - cpu_before, peak_gb=peak_kb / 1e6)


def run_command(*arguments: object, python: str = sys.executable) -> Cost:
    """Run quakehouse as a user would."""
    return run_python("from quakehouse.cli import main; main()", *arguments, python=python)


def ask_peer(python: str, script: str, **request: object) -> Any:
    """Run a script of this folder with another program's Python. It reads the request as JSON, and answers so."""
    command = [python, str(Path(__file__).with_name(script))]
    answer = subprocess.check_output(command, input=json.dumps(request), text=True)
    return json.loads(answer.splitlines()[-1])  # the program may print lines of its own first


def summary_of(warehouse: Warehouse, study: str) -> str:
    return warehouse.sql("select summary from studies where study = ?", [study]).summary[0]


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)
