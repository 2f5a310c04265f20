"""The demo: ordinary input files, which serve as templates, and the studies to run on them."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from quakehouse.analytics.demo import town, waveforms
from quakehouse.analytics.demo.archive import make_archive
from quakehouse.analytics.studies import runner
from quakehouse.analytics.studies.registry import kinds
from quakehouse.schema.database.swap import Write
from quakehouse.schema.database.tables import Connection, scalar
from quakehouse.schema.errors import StudyError
from quakehouse.schema.outcomes import StudyResult

BUILTIN = ["builtin:stations", "builtin:zs9"]
STUDIES: list[tuple[str, str, dict[str, Any]]] = [
    (
        "hazard",
        "po_plain",
        {"sources": "zs9", "box": (9, 44.4, 12.5, 45.6), "grid_step": 0.15, "disaggregate": (0, 0.3, 2)},
    ),
    ("zones", "po_zones", {"hazard": "po_plain", "k": 4}),
    ("select_zones", "po_suites", {"zones": "po_zones", "nodes": 1}),
    (
        "select_conditional",
        "mainshocks",
        {
            "hazard": "po_plain",
            "site": "11.10000 44.85000",
            "period": 0.3,
            "return_period": (475, 2475),
            "size": 11,
            "rounds": 30,
        },
    ),
    ("decluster", "archive_sequences", {}),
    ("pairs", "pairs", {"catalogue": "archive_sequences"}),
    ("sequences", "sequences", {"mainshocks": "mainshocks", "realisations": 3}),
    (
        "city",
        "town",
        {
            "buildings": "synthetic_town",
            "vs30_grid": "synthetic_vs30",
            "record": ("SYN-W1.XX.SYNW.00.HN", "SYN-W2.XX.SYNW.00.HN"),
            "magnitude": (6.2, 5.6),
            "epicentre": (12.79, 43.08, 12.81, 43.095),
            "histories": "SYN-B066",
        },
    ),
]


def _write_waveforms(folder: Path) -> None:
    """Three shocks at one station, which has a resonance at 3 Hz and a kappa of 0.03 s."""
    folder.mkdir(exist_ok=True)
    random = np.random.default_rng(2)
    for number, magnitude in enumerate((6.2, 5.6, 5.0), 1):
        header = {
            "EVENT_DATE_YYYYMMDD": f"2021030{number}",
            "EVENT_TIME_HHMMSS": "120000",
            "EVENT_LATITUDE_DEGREE": 43.0,
            "EVENT_LONGITUDE_DEGREE": 12.8,
            "EVENT_DEPTH_KM": 10,
            "MAGNITUDE_W": magnitude,
            "FOCAL_MECHANISM": "Normal faulting",
            "STATION_LATITUDE_DEGREE": 43.135,
            "STATION_LONGITUDE_DEGREE": 12.8,
        }
        for channel, motion in waveforms.accelerograms(random, magnitude, 15, 0.03, 3.0, 4.0).items():
            text = waveforms.esm_ascii(f"SYN-W{number}", "SYNW", channel, motion, **header)
            (folder / f"XX.SYNW.HN{channel}.SYN-W{number}.ASC").write_text(text)


def write_inputs(folder: Path) -> list[Path]:
    """Write the files to load into `inputs`, and the known answers beside it."""
    inputs = folder / "inputs"
    inputs.mkdir(parents=True, exist_ok=True)
    archive = make_archive(has_fourier=True)
    archive.flatfile.to_csv(inputs / "synthetic_flatfile.csv", sep=";", index=False, float_format="%.6g")
    archive.proxies.to_csv(inputs / "synthetic_stations.csv", index=False)
    archive.site_terms.to_csv(folder / "synthetic_true_site_terms.csv", index=False, float_format="%.4f")
    _write_waveforms(inputs / "synthetic_waveforms")
    (inputs / "synthetic_town.geojson").write_text(json.dumps(town.town()))
    town.vs30_grid().to_csv(inputs / "synthetic_vs30.csv", index=False)
    return [
        inputs / f"synthetic_{name}"
        for name in ("flatfile.csv", "stations.csv", "waveforms", "town.geojson", "vs30.csv")
    ]


def run_studies(write: Write) -> list[StudyResult]:
    results = []
    for kind_name, study, given in STUDIES:
        kind = kinds()[kind_name]
        results.append(runner.run(write, kind, runner.parameters_for(write.con, kind, study, given)))
    return results


def refuse_real_data(con: Connection, path: Path) -> None:
    if scalar(con, "select count(*) from store.loads where not is_synthetic and file not like 'builtin:%'"):
        raise StudyError(f"{path} holds data of your own. Run the demo in another folder.")
