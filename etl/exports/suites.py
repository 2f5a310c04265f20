"""A suite of records, or of sequences, as a folder for analysis programs: the scaled waveforms and their manifest."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakehouse.etl.exports.files import file_name, staged
from quakehouse.etl.exports.motions import MotionWriter
from quakehouse.schema.database.query import spreadsheet_text
from quakehouse.schema.database.tables import Connection, column, frame
from quakehouse.schema.errors import ParameterError, UnknownNameError
from quakehouse.schema.messages import count, log, some
from quakehouse.schema.progress import track
from quakehouse.schema.waveforms import read_accelerogram, resampled

Row = dict[str, Any]  # of a CSV file, by column

_KINDS_WITH_RECORDS = ["select_code", "select_target", "select_zones", "select_conditional", "sequences"]
_MANIFEST = "manifest.csv"
_MISSING = "missing_waveforms.csv"
_SHEET = "compliance.html"
_EXAMPLE = Path(__file__).with_name("opensees_example.py")
_LONGEST_REST_S = 3600


@dataclass(frozen=True, kw_only=True)
class _Study:
    kind: str
    is_stale: bool
    is_synthetic: bool


def _find_study(con: Connection, study: str) -> _Study:
    query = "select study, kind, is_stale, is_synthetic from store.studies where list_contains(?, kind) order by 1"
    studies = {
        name: _Study(kind=kind, is_stale=is_stale, is_synthetic=is_synthetic)
        for name, kind, is_stale, is_synthetic in con.execute(query, [_KINDS_WITH_RECORDS]).fetchall()
    }
    if study not in studies:
        remedy = (
            f"Choose from {some(studies)}"
            if studies
            else "Run `select_code()`, `select_zones()` or another selection first"
        )
        raise UnknownNameError(f'There is no suite study "{study}". {remedy}.', parameter="suite")
    return studies[study]


def record_ids(con: Connection, study: str) -> list[str]:
    """Every record that a study has chosen."""
    _find_study(con, study)
    query = """select record_id from store.suite_records where study = $1
               union
               select record_id from store.sequence_events where study = $1 and record_id is not null
               order by 1"""
    return column(con, query, study)


def _write_records(con: Connection, study: str, writer: MotionWriter) -> Iterator[Row]:
    """Yields a row of the manifest per record and component, and one for a record without a waveform."""
    query = """select study, suite, label, is_compatible, position, record_id, component as matched_component,
                      scale_factor, event_id, station_id, magnitude, distance_km, vs30_m_s,
                      rupture_magnitude, rupture_distance_km
               from store.suite_records join store.suites using (study, suite)
               where study = ? order by suite, position"""
    rows = frame(con, query, study)
    is_vertical_apart = (rows.matched_component == "vertical").any()  # with factors of its own
    for row in track(rows.to_dict("records"), "Writing records"):
        record_id, scale = row["record_id"], row["scale_factor"]
        record = read_accelerogram(con, record_id)
        if record is None:
            yield row
            continue
        stem = file_name(f"suite{row['suite']}_{row['position']:02d}_{record_id}")
        for component, samples_g in record.components.items():
            if is_vertical_apart and (component == "vertical") != (row["matched_component"] == "vertical"):
                continue
            written = writer.write(
                f"{stem}_{component}",
                samples_g * scale,
                record.step_s,
                scaling=f"ALREADY SCALED BY {scale:.6g}",
                subject=f"{record_id}, {component}",
            )
            yield row | {"component": component} | written


def _kept_shocks(con: Connection, study: str, sequences: Sequence[int | str]) -> pd.DataFrame:
    """Of the given sequences, or else of all."""
    query = """select study, sequence, event_number, time_days, magnitude, distance_km, record_id, scale_factor
               from store.sequence_events where study = ? and is_kept order by sequence, event_number"""
    shocks = frame(con, query, study)
    numbers = shocks.sequence.astype("str")
    wanted = set(map(str, sequences))
    if unknown := sorted(wanted - set(numbers)):
        raise UnknownNameError(
            f'Study "{study}" has no sequence {some(unknown)}. They run from 1 to {shocks.sequence.max()}.',
            parameter="sequences",
        )
    return shocks[numbers.isin(wanted)] if wanted else shocks


def _write_sequence(
    con: Connection, number: int, shocks: pd.DataFrame, writer: MotionWriter, rest_s: float
) -> Iterator[Row]:
    """The shocks end to end at the finest of their time steps, for each component that all of them have."""
    found = [read_accelerogram(con, record_id) for record_id in shocks.record_id]
    records = [record for record in found if record is not None]
    step_s = min(record.step_s for record in records)
    rest = np.zeros(round(rest_s / step_s))
    shared_components = set.intersection(*(set(record.components) for record in records))
    for component in sorted(shared_components):
        pieces = []
        for record, scale in zip(records, shocks.scale_factor, strict=True):
            samples_g = resampled(record.components[component], record.step_s, step_s)
            pieces.append(np.concatenate([scale * samples_g, rest]))
        written = writer.write(
            f"sequence{number}_{component}",
            np.concatenate(pieces),
            step_s,
            scaling=f"{len(pieces)} SHOCKS, ALREADY SCALED",
            subject=f"sequence {number}, {component}",
        )
        starts_s = np.cumsum([0, *map(len, pieces[:-1])]) * step_s
        yield from shocks.assign(component=component, start_s=starts_s.round(6), **written).to_dict("records")


def _write_sequences(con: Connection, shocks: pd.DataFrame, writer: MotionWriter, rest_s: float) -> Iterator[Row]:
    """Yields a row of the manifest per shock and component. A sequence that lacks a waveform is only listed."""
    sampled = set(column(con, "select record_id from store.sampled_records"))
    for number, own_shocks in track(shocks.groupby("sequence"), "Writing sequences"):
        if own_shocks.record_id.isin(sampled).all():
            yield from _write_sequence(con, number, own_shocks, writer, rest_s)
        else:
            yield from own_shocks.to_dict("records")


def _missing_waveforms(con: Connection, wanted: list[str], study: str) -> list[Row]:
    query = """select record_id, event_id, network, station, location, instrument, archive
               from (select unnest(?::varchar[]) as record_id)
               left join store.record_facts using (record_id)
               anti join store.sampled_records using (record_id)
               order by 1"""
    rows = frame(con, query, wanted)
    # These go into a file, where nothing respells Python's names for the command line.
    remedy_by_archive = {
        "esm": f"quakehouse fetch --suite {study} (with --archive itaca or esm)",
        "peer": "download its AT2 files from PEER, and load them",
    }
    remedies = rows.archive.map(remedy_by_archive).fillna("it has left the archive; refresh the study")
    return rows.assign(how_to_get=remedies).to_dict("records")


def _write_csv(path: Path, rows: list[Row]) -> None:
    """With every column that any row has."""
    names = list(dict.fromkeys(name for row in rows for name in row)) or ["record_id"]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, names)
        writer.writeheader()
        for row in rows:
            writer.writerow({name: spreadsheet_text(value) for name, value in row.items() if not pd.isna(value)})


def _earlier_files(folder: Path) -> set[str]:
    """The waveform files that an earlier export into this folder listed. An edited manifest cannot name others."""
    try:
        with (folder / _MANIFEST).open(encoding="utf-8") as file:
            listed = {row.get(key) or "" for row in csv.DictReader(file) for key in ("text_file", "at2_file")}
    except (OSError, UnicodeError):
        return set()
    return {name for name in listed if name == file_name(name) and name.startswith(("suite", "sequence"))}


def _warn_of_doubts(con: Connection, study: str, is_stale: bool) -> None:
    if is_stale:
        log.warning(f'Study "{study}" is stale. It is exported as it was chosen.')
    query = "select label from store.suites where study = ? and not is_compatible order by suite"
    if incompatible := column(con, query, study):
        log.warning(f"NOT compatible with the target: {some(incompatible)}. See selected_suites.")


def _warn_of_unmatched_shocks(manifest: list[Row]) -> None:
    unmatched = sorted({row["sequence"] for row in manifest if pd.isna(row["record_id"])})
    if unmatched:
        log.warning(
            f"Not written, since an aftershock has no record: sequence {some(unmatched)}. "
            "Rerun with a higher `max_scale`."
        )


def export_suite(
    con: Connection, study: str, folder: Path, sequences: Sequence[int | str], rest_s: float, sheet: str | None
) -> str:
    """Replace an earlier export in the folder. Returns a line that says what was written.

    `sequences` picks among those of a study of sequences, and `rest_s` of stillness follow each of their shocks.
    `sheet` is the page that says whether the suites comply.
    """
    if not 0 <= rest_s <= _LONGEST_REST_S:
        raise ParameterError(f"`rest` is {rest_s:g}. Give 0 to {_LONGEST_REST_S:,} seconds.")
    found = _find_study(con, study)
    if sequences and found.kind != "sequences":
        raise ParameterError(f'Study "{study}" has no sequences. Leave out `sequences`.')
    _warn_of_doubts(con, study, found.is_stale)
    earlier = _earlier_files(folder) | ({_SHEET} if (folder / _MANIFEST).exists() else set())
    with staged(folder) as stage:
        writer = MotionWriter(folder=stage, is_synthetic=found.is_synthetic)
        if found.kind == "sequences":
            manifest = list(_write_sequences(con, _kept_shocks(con, study, sequences), writer, rest_s))
        else:
            manifest = list(_write_records(con, study, writer))
        wanted = sorted({row["record_id"] for row in manifest if not pd.isna(row["record_id"])})
        missing = _missing_waveforms(con, wanted, study)
        _write_csv(stage / _MANIFEST, [row | {"is_synthetic": found.is_synthetic} for row in manifest])
        _write_csv(stage / _MISSING, missing)
        (stage / _EXAMPLE.name).write_bytes(_EXAMPLE.read_bytes())
        if sheet:
            (stage / _SHEET).write_text(sheet, encoding="utf-8")
        for outdated in earlier - {file.name for file in stage.iterdir()}:
            (folder / outdated).unlink(missing_ok=True)
    _warn_of_unmatched_shocks(manifest)
    summary = f"Wrote {folder / _MANIFEST} for {count(len(wanted), 'record')}. The files are in g, and already scaled."
    if sheet:
        summary += f" {_SHEET} is the sheet to print."
    if missing:
        summary += f" {len(missing):,} have no waveform: {_MISSING} says how to get them."
    return summary
