"""Noise H/V beside hvsrpy, a day of noise, and 1,000 raw records.

Usage: python benchmarks/raw.py PYTHON    (the Python of an environment with hvsrpy==2.1.0 and ipython)
"""

import sys
from datetime import timedelta
from pathlib import Path

import obspy
from common import SHARED, ask_peer, best_of, run_command, scratch_folder

from quakehouse import Warehouse
from quakehouse.etl.raw.noise import hv_curve

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from signals import raw_files

SURVEY = SHARED / "real/noise/UT.STN11.A2_C50.miniseed"
RUNS = 15
N_EVENTS, N_STATIONS = 20, 50


def survey(peer_python: str) -> None:
    def peak_hz() -> float:
        traces = obspy.read(SURVEY, format="MSEED").sort()
        curve = hv_curve([trace.data.astype("float32") for trace in traces], traces[0].stats.delta)
        return curve.frequencies_hz[curve.ratios.argmax()]

    ours = best_of(RUNS, peak_hz)
    their_s, their_hz = ask_peer(peer_python, "hvsrpy_peer.py", file=str(SURVEY), runs=RUNS)
    print(f"STN11: {1000 * ours.seconds:.0f} ms. hvsrpy takes {their_s / ours.seconds:.1f} times as long.")
    print(f"Peaks at {ours.result:.3f} and {their_hz:.3f} Hz")


def day_of_noise(folder: Path) -> None:
    path = raw_files.write_counts(folder / "day.mseed", raw_files.ambient_counts(0, minutes=24 * 60, peak_hz=2))
    print("A day of noise at 100 Hz:", run_command("load", path, "--kind", "noise", "--db", folder / "noise.duckdb"))


def records(folder: Path) -> None:
    files, database = folder / "raw", folder / "raw.duckdb"
    files.mkdir()
    stations = [f"S{number:02}" for number in range(N_STATIONS)]
    raw_files.write_inventory(files / "stations.xml", stations)
    catalogue = ["event_id,origin_time,latitude,longitude,depth_km,magnitude"]
    for event in range(N_EVENTS):
        origin = raw_files.ORIGIN + timedelta(days=event)
        catalogue.append(f"SYN-{event},{origin},42.2,13.0,10,5.0")
        for number, station in enumerate(stations):
            seed = event * N_STATIONS + number
            counts = raw_files.counts_of(raw_files.shaking_g(seed, duration_s=100), seed)
            raw_files.write_counts(files / f"{seed}.mseed", counts, station, start=origin - timedelta(seconds=12))
    (files / "events.csv").write_text("\n".join(catalogue) + "\n")
    cost = run_command("load", files, "--db", database)
    n_processed = Warehouse(database).sql("select count(*) as n from processed_records where is_processed").n[0]
    print(f"{n_processed} of {N_EVENTS * N_STATIONS} raw records of 100 s processed and measured:", cost)


if __name__ == "__main__":
    survey(sys.argv[1])
    with scratch_folder() as scratch:
        day_of_noise(scratch)
        records(scratch)
