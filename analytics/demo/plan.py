"""The demo: ordinary input files, which serve as templates, and the studies to run on them."""

import json
from dataclasses import dataclass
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


@dataclass(frozen=True, kw_only=True)
class PlannedStudy:
    kind: str
    name: str
    parameters: dict[str, Any]


BUILTIN = ["builtin:stations", "builtin:zs9"]
STUDIES = [
    PlannedStudy(
        kind="hazard",
        name="po_plain",
        parameters={"sources": "zs9", "box": (9, 44.4, 12.5, 45.6), "grid_step": 0.15, "disaggregate": (0, 0.3, 2)},
    ),
    PlannedStudy(kind="zones", name="po_zones", parameters={"hazard": "po_plain", "k": 4}),
    PlannedStudy(kind="select_zones", name="po_suites", parameters={"zones": "po_zones", "nodes": 1}),
    PlannedStudy(
        kind="select_conditional",
        name="mainshocks",
        parameters={
            "hazard": "po_plain",
            "site": "11.10000 44.85000",
            "period": 0.3,
            "return_period": (475, 2475),
            "size": 11,
            "rounds": 30,
        },
    ),
    PlannedStudy(kind="decluster", name="archive_sequences", parameters={}),
    PlannedStudy(kind="pairs", name="pairs", parameters={"catalogue": "archive_sequences"}),
    PlannedStudy(kind="sequences", name="sequences", parameters={"mainshocks": "mainshocks", "realisations": 3}),
    PlannedStudy(
        kind="city",
        name="town",
        parameters={
            "buildings": "synthetic_town",
            "vs30_grid": "synthetic_vs30",
            "record": ("SYN-W1.XX.SYNW.00.HN", "SYN-W2.XX.SYNW.00.HN"),
            "magnitude": (6.2, 5.6),
            "epicentre": (12.79, 43.08, 12.81, 43.095),
            "histories": "SYN-B066",
        },
    ),
]
_WAVEFORM_MAGNITUDES = (6.2, 5.6, 5.0)


def write_waveforms(folder: Path) -> None:
    """Three shocks on three days at one station, which has a resonance at 3 Hz and a kappa of 0.03 s."""
    folder.mkdir(exist_ok=True)
    random = np.random.default_rng(2)
    for number, magnitude in enumerate(_WAVEFORM_MAGNITUDES, 1):
        event_id = f"SYN-W{number}"
        header = {
            "EVENT_DATE_YYYYMMDD": f"202103{number:02d}",
            "EVENT_TIME_HHMMSS": "120000",
            "EVENT_LATITUDE_DEGREE": 43.0,
            "EVENT_LONGITUDE_DEGREE": 12.8,
            "EVENT_DEPTH_KM": 10,
            "MAGNITUDE_W": magnitude,
            "FOCAL_MECHANISM": "Normal faulting",
            "STATION_LATITUDE_DEGREE": 43.135,
            "STATION_LONGITUDE_DEGREE": 12.8,
        }
        motions = waveforms.accelerograms(random, magnitude, distance_km=15, kappa_s=0.03, peak_hz=3.0, height=4.0)
        for channel, motion in motions.items():
            text = waveforms.esm_ascii(event_id, "SYNW", channel, motion, **header)
            (folder / f"XX.SYNW.HN{channel}.{event_id}.ASC").write_text(text)


def write_inputs(folder: Path) -> list[Path]:
    """Write the files to load into the subfolder `inputs`, and the known answers beside it. Returns the former."""
    inputs = folder / "inputs"
    inputs.mkdir(parents=True, exist_ok=True)
    flatfile = inputs / "synthetic_flatfile.csv"
    stations = inputs / "synthetic_stations.csv"
    accelerograms = inputs / "synthetic_waveforms"
    buildings = inputs / "synthetic_town.geojson"
    vs30 = inputs / "synthetic_vs30.csv"

    archive = make_archive(has_fourier=True)
    archive.flatfile.to_csv(flatfile, sep=";", index=False, float_format="%.6g")
    archive.proxies.to_csv(stations, index=False)
    archive.site_terms.to_csv(folder / "synthetic_true_site_terms.csv", index=False, float_format="%.4f")
    write_waveforms(accelerograms)
    buildings.write_text(json.dumps(town.town()))
    town.vs30_grid().to_csv(vs30, index=False)
    return [flatfile, stations, accelerograms, buildings, vs30]


def run_studies(write: Write) -> list[StudyResult]:
    """Run the STUDIES in order, once the inputs are loaded."""
    results = []
    for planned in STUDIES:
        kind = kinds()[planned.kind]
        parameters = runner.parameters_for(write.con, kind, planned.name, planned.parameters)
        results.append(runner.run(write, kind, parameters))
    return results


def refuse_real_data(con: Connection, path: Path) -> None:
    """The demo would mix its synthetic files and studies with a user's own."""
    if scalar(con, "select count(*) from store.loads where not is_synthetic and file not like 'builtin:%'"):
        raise StudyError(f"{path} holds data of your own. Run the demo in another folder.")
