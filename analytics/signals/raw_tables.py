"""Keeps the processed waveforms in step with the raw ones, and with the settings that files and corrections give."""

from collections import defaultdict
from dataclasses import asdict, fields
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from quakehouse.analytics.signals.processing import TAPER_SHARE, Raw, Rejected, Settings, process
from quakehouse.schema.database.tables import Connection, insert, synchronise
from quakehouse.schema.messages import count
from quakehouse.schema.progress import track
from quakehouse.schema.units import G_CM_S2
from quakehouse.schema.waveforms import RECORDS_AT_ONCE, samples_by_claim

_METHOD_VERSION = 1  # raise it when a release processes the same samples differently
_SETTINGS = [declared.name for declared in fields(Settings)]
_WANTED = f"""
    select
        record_id, concat({_METHOD_VERSION}, claims::varchar, ({", ".join(_SETTINGS)}, is_trusted)::varchar) as signature,
        claims, coalesce(is_trusted, false) as is_trusted, {", ".join(_SETTINGS)}
    from (select record_id, list(claim_id order by component) as claims from store.best_waveforms where is_raw group by all)
    join store.records using (record_id)"""
_TABLES = ("processings", "processed_waveforms", "processing_spectra")
_FINDINGS = """
    select 'processing' as topic, record_id as subject, 'rejected' as outcome, 'it was not processed: ' || fault as reason
    from store.processings where fault is not null
    union all
    select 'processing', record_id, 'doubtful', 'it has under a second of noise before the earthquake, so its corners are assumed'
    from store.processings where noise_s < 1 and has_own_corners"""

Rows = dict[str, list[dict[str, Any]]]  # by table


def _raw(traces: list[dict[str, Any]]) -> tuple[Raw, Any]:
    """The components over the time that they share, and its start."""
    step_s, starts = traces[0]["time_step_s"], [trace["start_time"] for trace in traces]
    if any(trace["time_step_s"] != step_s for trace in traces):
        raise Rejected("its components have different time steps")
    start = None if None in starts else max(starts)
    offsets = [round((start - own).total_seconds() / step_s) if start else 0 for own in starts]
    n_samples = min(len(trace["samples_g"]) - offset for trace, offset in zip(traces, offsets, strict=True))
    if n_samples * step_s < 2:
        raise Rejected("its components share under two seconds")
    components, digitised = {}, {}
    for trace, offset in zip(traces, offsets, strict=True):
        motion, counts = trace["samples_g"][offset : offset + n_samples].astype(float), trace["counts"]
        components[trace["component"]] = motion
        digitised[trace["component"]] = (
            (motion, trace["counts_per_g"])
            if counts is None
            else (counts[offset : offset + n_samples].astype(float), 1.0)
        )
    return Raw(step_s=step_s, components=components, digitised=digitised), start


def _add_record(rows: Rows, wanted: dict[str, Any], traces: list[dict[str, Any]]) -> None:
    key, given = {"record_id": wanted["record_id"]}, Settings(**{name: wanted[name] for name in _SETTINGS})
    row = key | {"signature": wanted["signature"]}
    rows["processings"].append(row)
    try:
        raw, start = _raw(traces)
        done = process(raw, given, wanted["is_trusted"])
    except Rejected as fault:
        row["fault"] = str(fault)
        return
    row |= asdict(done.settings) | {"taper_share": TAPER_SHARE, "onset_s": done.onset_s, "noise_s": done.noise_s}
    row["has_own_corners"] = not given.highpass_hz
    for trace in traces:
        component, motion = trace["component"], done.components[trace["component"]].astype(np.float32)
        start_time = start and start + timedelta(seconds=done.settings.cut_start_s or 0)
        rows["processed_waveforms"].append(
            key
            | {"claim_id": trace["claim_id"], "start_time": start_time, "n_samples": len(motion), "samples_g": motion}
        )
        rows["processing_spectra"].append(
            key | {
                "component": component,
                "frequencies_hz": done.spectra.frequencies_hz,
                "signal_cm_s": G_CM_S2 * done.spectra.signal[component],
                "noise_cm_s": G_CM_S2 * np.nan_to_num(done.spectra.noise[component]),
            }
        )  # fmt: skip


def _note(con: Connection, record_ids: list[str]) -> list[str]:
    query = "select record_id, fault from store.processings where fault is not null and list_contains(?, record_id) order by 1"
    rejected = con.execute(query, [record_ids]).fetchall() if record_ids else []
    if not rejected:
        return []
    more = f" processed_records has {count(len(rejected) - 1, 'more')}." if len(rejected) > 1 else ""
    record_id, fault = rejected[0]
    return [
        f"{record_id} was not processed: {fault}. To use it all the same, run `quakehouse correct record {record_id} is_trusted=true`.{more}"
    ]


def process_raw_waveforms(con: Connection) -> list[str]:
    """Process what is new or has new settings, and forget what is gone. Returns a note on the new rejections."""
    con.execute(
        f"delete from store.processings where (record_id, signature) not in (select (record_id, signature) from ({_WANTED}))"
    )
    for table in _TABLES[1:]:
        con.execute(f"delete from store.{table} where record_id not in (select record_id from store.processings)")
    query = f"select * from ({_WANTED}) anti join store.processings using (record_id) order by claims"
    wanted = con.execute(query).to_arrow_table().to_pylist()
    columns = "component, start_time, time_step_s, counts_per_g, counts, samples_g"
    for first in track(range(0, len(wanted), RECORDS_AT_ONCE), "Processing raw records"):
        chunk = wanted[first : first + RECORDS_AT_ONCE]
        traces = samples_by_claim(con, "waveforms", columns, [claim for record in chunk for claim in record["claims"]])
        rows: Rows = defaultdict(list)
        for record in chunk:
            _add_record(rows, record, [traces[claim] for claim in record["claims"]])
        for table, own in rows.items():
            insert(con, table, pd.DataFrame(own) if table == "processings" else pa.Table.from_pylist(own))
    synchronise(con, "findings", _FINDINGS, where="topic = 'processing'")
    return _note(con, [record["record_id"] for record in wanted])
