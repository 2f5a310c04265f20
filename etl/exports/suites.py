"""A suite as files for analysis programs: a manifest, and each waveform in g as plain text and AT2."""

import csv
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from quakehouse.etl.exports.files import file_name, staged
from quakehouse.schema.messages import QuakehouseError, count, log, some
from quakehouse.schema.query import spreadsheet_text
from quakehouse.schema.tables import Connection, column, frame
from quakehouse.schema.units import Floats
from quakehouse.schema.waveforms import read_accelerogram

_SELECTIONS = ("select_zones", "select_conditional")


def _study(con: Connection, study: str) -> tuple[str, bool, bool]:
    rows = con.execute("select kind, is_stale, is_synthetic from store.studies where study = ?", [study]).fetchall()
    if not rows or rows[0][0] not in _SELECTIONS:
        names = column(
            con, "select study from store.studies where list_contains(?, kind) order by 1", list(_SELECTIONS)
        )
        raise QuakehouseError(
            f'There is no suite study "{study}". {f"Choose from {some(names)}" if names else "Run `quakehouse select` first"}.'
        )
    return rows[0]


def record_ids(con: Connection, study: str) -> list[str]:
    _study(con, study)
    return column(con, "select distinct record_id from store.suite_records where study = ? order by 1", study)


def _write_motion(stage: Path, stem: str, samples_g: Floats, step_s: float, title: str, names: str) -> dict[str, Any]:
    np.savetxt(stage / f"{stem}.txt", samples_g, fmt="%.7e")
    lines = [
        " ".join(title.split()),
        " ".join(names.split()),
        "ACCELERATION TIME SERIES IN UNITS OF G",
        f"NPTS= {len(samples_g)}, DT= {step_s:.6f} SEC",
    ]
    lines += ["".join(f"{a:15.7E}" for a in samples_g[start : start + 5]) for start in range(0, len(samples_g), 5)]
    (stage / f"{stem}.AT2").write_text("\n".join(lines) + "\n", encoding="ascii", errors="replace")
    return {
        "time_step_s": step_s,
        "n_samples": len(samples_g),
        "units": "g",
        "text_file": f"{stem}.txt",
        "at2_file": f"{stem}.AT2",
    }


def _write_table(path: Path, rows: list[dict[str, Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)) or ["record_id"])
        writer.writeheader()
        writer.writerows(
            {name: None if value != value else spreadsheet_text(value) for name, value in row.items()} for row in rows
        )


def _missing(con: Connection, wanted: list[str], study: str) -> list[dict[str, Any]]:
    rows = frame(
        con,
        """select record_id, event_id, network, station, location, instrument, archive
           from (select unnest(?::varchar[]) as record_id) left join store.record_facts using (record_id)
           anti join store.sampled_records using (record_id) order by 1""",
        wanted,
    )
    remedies = {
        "esm": f"quakehouse fetch --suite {study} (with --archive itaca or esm)",
        "peer": "download its AT2 files from PEER, and load them",
    }
    return rows.assign(
        how_to_get=rows.archive.map(remedies).fillna("it has left the archive; refresh the study")
    ).to_dict("records")


def _earlier_files(folder: Path) -> set[str]:
    """The waveform files that an earlier export into this folder listed."""
    with suppress(OSError, UnicodeError), (folder / "manifest.csv").open(encoding="utf-8") as file:
        names = {row.get(key) or "" for row in csv.DictReader(file) for key in ("text_file", "at2_file")}
        return {name for name in names if name == file_name(name) and name.startswith(("suite", "sequence"))}
    return set()


def _suite_rows(con: Connection, study: str, stage: Path, mark: str) -> list[dict[str, Any]]:
    records = frame(
        con,
        """select study, suite, label, is_compatible, position, record_id, component as matched_component, scale_factor,
                  event_id, station_id, magnitude, distance_km, vs30_m_s, rupture_magnitude, rupture_distance_km
           from store.suite_records join store.suites using (study, suite) where study = ? order by suite, position""",
        study,
    )
    manifest = []
    for row in records.to_dict("records"):
        if not (record := read_accelerogram(con, row["record_id"])):
            manifest.append(row)
            continue
        for component, samples in record.components.items():
            stem = file_name(f"suite{row['suite']}_{row['position']:02d}_{row['record_id']}") + f"_{component}"
            title = f"{mark}QUAKEHOUSE EXPORT, ALREADY SCALED BY {row['scale_factor']:.6g}"
            written = _write_motion(
                stage, stem, samples * row["scale_factor"], record.step_s, title, f"{row['record_id']}, {component}"
            )
            manifest.append(row | {"component": component, "is_scale_applied": True} | written)
    return manifest


def export_suite(con: Connection, study: str, folder: Path) -> str:
    _, is_stale, is_synthetic = _study(con, study)
    if is_stale:
        log.warning(f'Study "{study}" is stale. It is exported as it was chosen.')
    if failing := column(
        con, "select label from store.suites where study = ? and not is_compatible order by suite", study
    ):
        log.warning(f"NOT compatible with the target: {some(failing)}. See selected_suites.")
    wanted, earlier = record_ids(con, study), _earlier_files(folder)
    missing = _missing(con, wanted, study)
    with staged(folder) as stage:
        manifest = _suite_rows(con, study, stage, "SYNTHETIC " * is_synthetic)
        _write_table(stage / "manifest.csv", [row | {"is_synthetic": is_synthetic} for row in manifest])
        _write_table(stage / "missing_waveforms.csv", missing)
        for name in earlier - {file.name for file in stage.iterdir()}:
            (folder / name).unlink(missing_ok=True)
    lacking = f" {len(missing):,} have no waveform: missing_waveforms.csv says how to get them." if missing else ""
    return f"Wrote {folder / 'manifest.csv'} for {count(len(wanted), 'record')}. The files are in g, and already scaled.{lacking}"
