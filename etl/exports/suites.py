"""A suite as files for analysis programs: a manifest, and each waveform in g as plain text and AT2."""

import csv
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from quakehouse.etl.exports.files import file_name, staged
from quakehouse.schema.database.query import spreadsheet_text
from quakehouse.schema.database.tables import Connection, column, frame
from quakehouse.schema.errors import ParameterError, UnknownNameError
from quakehouse.schema.messages import count, log, some
from quakehouse.schema.units import Floats
from quakehouse.schema.waveforms import read_accelerogram, resampled

_SELECTIONS = ("select_zones", "select_conditional", "sequences")


def _study(con: Connection, study: str) -> tuple[str, bool, bool]:
    rows = con.execute("select kind, is_stale, is_synthetic from store.studies where study = ?", [study]).fetchall()
    if not rows or rows[0][0] not in _SELECTIONS:
        names = column(
            con, "select study from store.studies where list_contains(?, kind) order by 1", list(_SELECTIONS)
        )
        raise UnknownNameError(
            f'There is no suite study "{study}". {f"Choose from {some(names)}" if names else "Run `select_zones()` or `select_conditional()` first"}.',
            parameter="suite",
        )
    return rows[0]


def record_ids(con: Connection, study: str) -> list[str]:
    _study(con, study)
    return column(
        con,
        """select record_id from store.suite_records where study = $1
           union select record_id from store.sequence_events where study = $1 and record_id is not null order by 1""",
        study,
    )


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


def _sequence_rows(
    con: Connection, study: str, stage: Path, mark: str, chosen: Sequence[str], rest_s: float
) -> list[dict[str, Any]]:
    """A row per shock and component. A sequence is written only when every kept shock has its waveform."""
    shocks = frame(
        con,
        """select study, sequence, event_number, time_days, magnitude, distance_km, record_id, scale_factor
           from store.sequence_events where study = ? and is_kept order by sequence, event_number""",
        study,
    )
    if unknown := sorted(set(chosen) - set(shocks.sequence.astype("str"))):
        raise ParameterError(
            f'Study "{study}" has no sequence {some(unknown)}. They run from 1 to {shocks.sequence.max()}.'
        )
    sampled, manifest = set(column(con, "select record_id from store.sampled_records")), []
    for number, rows in (shocks[shocks.sequence.astype("str").isin(chosen)] if chosen else shocks).groupby("sequence"):
        if not rows.record_id.isin(sampled).all():
            manifest += rows.to_dict("records")
            continue
        records = [record for name in rows.record_id if (record := read_accelerogram(con, name))]
        step_s = min(record.step_s for record in records)
        for component in sorted(set.intersection(*(set(record.components) for record in records))):
            parts = [
                np.pad(
                    scale * resampled(record.components[component], record.step_s, step_s), (0, round(rest_s / step_s))
                )
                for record, scale in zip(records, rows.scale_factor, strict=True)
            ]
            title = f"{mark}QUAKEHOUSE EXPORT, {len(parts)} SHOCKS, ALREADY SCALED"
            written = _write_motion(
                stage,
                f"sequence{number}_{component}",
                np.concatenate(parts),
                step_s,
                title,
                f"sequence {number}, {component}",
            )
            starts = np.cumsum([0, *map(len, parts[:-1])]) * step_s
            manifest += rows.assign(
                component=component, start_s=starts.round(6), is_scale_applied=True, **written
            ).to_dict("records")
    return manifest


def export_suite(con: Connection, study: str, folder: Path, sequences: Sequence[int | str], rest_s: float) -> str:
    if not 0 <= rest_s <= 3600:
        raise ParameterError(f"`rest` is {rest_s:g}. Give 0 to 3,600 seconds.")
    kind, is_stale, is_synthetic = _study(con, study)
    if is_stale:
        log.warning(f'Study "{study}" is stale. It is exported as it was chosen.')
    if failing := column(
        con, "select label from store.suites where study = ? and not is_compatible order by suite", study
    ):
        log.warning(f"NOT compatible with the target: {some(failing)}. See selected_suites.")
    earlier, mark = _earlier_files(folder), "SYNTHETIC " * is_synthetic
    with staged(folder) as stage:
        manifest = (
            _sequence_rows(con, study, stage, mark, list(map(str, sequences)), rest_s)
            if kind == "sequences"
            else _suite_rows(con, study, stage, mark)
        )
        wanted = sorted({row["record_id"] for row in manifest if isinstance(row["record_id"], str)})
        missing = _missing(con, wanted, study)
        _write_table(stage / "manifest.csv", [row | {"is_synthetic": is_synthetic} for row in manifest])
        _write_table(stage / "missing_waveforms.csv", missing)
        for name in earlier - {file.name for file in stage.iterdir()}:
            (folder / name).unlink(missing_ok=True)
    if unmatched := sorted({row["sequence"] for row in manifest if not isinstance(row["record_id"], str)}):
        log.warning(
            f"Not written, since an aftershock has no record: sequence {some(unmatched)}. Rerun with a higher `max_scale`."
        )
    lacking = f" {len(missing):,} have no waveform: missing_waveforms.csv says how to get them." if missing else ""
    return f"Wrote {folder / 'manifest.csv'} for {count(len(wanted), 'record')}. The files are in g, and already scaled.{lacking}"
