"""Timing helpers. Each benchmark runs its peer in the same run, and prints the ratio."""

import os
import subprocess
import sys
import time
from pathlib import Path

SHARED = Path(os.environ.get("QUAKEHOUSE_SHARED", Path(__file__).parents[2] / "shared"))
ITA18_RECORDS = SHARED / "real/flatfiles/ita18_records.csv"
_PEAK = (
    "import atexit, sys; atexit.register(lambda: print("
    "[line for line in open('/proc/self/status') if 'VmHWM' in line][0].split()[1], file=sys.stderr)); "
)


def best_of(n, work):
    """The shortest of n runs in seconds, and the last result."""
    times = []
    for _ in range(n):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def process(code, *arguments):
    """Seconds and peak memory in GB (Linux) of a fresh Python process."""
    command = [sys.executable, "-c", _PEAK + code, *map(str, arguments)]
    seconds, done = best_of(1, lambda: subprocess.run(command, capture_output=True, text=True))
    if done.returncode:
        sys.exit(done.stderr)
    return seconds, int(done.stderr.split()[-1]) / 1e6


def quakehouse(*arguments):
    return process("from quakehouse.cli import main; main()", *arguments)
