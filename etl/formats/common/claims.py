"""From the rows of an archive file to claims: one for each event, station and record.

Nothing here depends on the order of the rows.
"""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from quakehouse.etl.tables import Table
from quakehouse.schema.messages import some
from quakehouse.schema.units import Floats, Ints

Motions = dict[tuple[str, str, float], Floats]  # by measure, component and ordinate; one value a row

_CELLS_AT_ONCE = 4_000_000
# Rows of one file may differ by this much about an event. The real archives differ by 0.03 in Mw.
_EVENT_TOLERANCES = {
    "origin_time": 60.0,
    "latitude": 0.05,
    "longitude": 0.05,
    "depth_km": 5.0,
    "emec_mw": 0.1,
    "mw": 0.1,
    "ml": 0.1,
    "mechanism": 0.0,
}


def _most_common(values: pd.Series, groups: pd.Series) -> pd.Series:
    """Each group's most common value, the smallest among equals."""
    counts = pd.DataFrame({"group": groups, "value": values}).value_counts().reset_index(name="n")
    counts = counts.sort_values(["group", "n", "value"], ascending=[True, False, True])
    return counts.drop_duplicates("group").set_index("group").value


def _consensus(rows: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """One row a group, holding the most common value of each column."""
    index = pd.Index(groups.unique()).sort_values()
    filled = [name for name in rows if rows[name].notna().any()]
    return pd.DataFrame({name: _most_common(rows[name], groups).reindex(index) for name in filled}, index=index)


def _check_events(table: Table, events: pd.DataFrame) -> None:
    """Reject the rows that contradict most of their event's rows; all of them when there is no majority."""
    for name, tolerance in _EVENT_TOLERANCES.items():
        if name not in events:
            continue
        given = events[table.good].dropna(subset=name)
        torn = given[given.groupby("event_id")[name].transform("nunique") > 1]
        for event_id, values in torn.groupby("event_id")[name]:
            usual = values.mode().iloc[0]
            if name == "mechanism":
                far = values != usual
            else:
                gap = (values - usual).abs()
                far = (gap.dt.total_seconds() if name == "origin_time" else gap) > tolerance + 1e-9
            said = f"rows of event {event_id} disagree about {name}: {some(sorted(values.unique()))}"
            rows = np.zeros(len(table), dtype=bool)
            if far.any():
                rows[values.index if far.mean() >= 0.5 else values.index[far]] = True
                table.reject(rows, said)
            else:
                rows[values.index] = True
                table.doubt_once(rows, f"{said}; {usual} is used")


def reject_repeats(table: Table, keys: pd.DataFrame, content: Any, what: str) -> None:
    """Keep one of several equal rows with the same key. Rows with one key that differ are all set aside."""
    rows = keys.assign(content=content)[table.good]
    repeated = rows[rows.duplicated(list(keys), keep=False)]
    for _, group in repeated.groupby(list(keys), dropna=False):
        lines = table.lines[group.index]
        mask = np.zeros(len(table), dtype=bool)
        if group.content.nunique() == 1:
            mask[group.index[1:]] = True
            table.reject(mask, f"it repeats line {lines[0]}")
        else:
            mask[group.index] = True
            table.reject(mask, f"lines {some(lines)} give different values for one {what}")


def row_hashes(*frames: pd.DataFrame) -> Any:
    return pd.util.hash_pandas_object(pd.concat(frames, axis=1, ignore_index=True), index=False).to_numpy()


def _digests(motions: Motions, n_rows: int) -> list[str | None]:
    """Equal for rows with equal motions, whichever empty columns their files have. None for a row without any."""
    sums = np.zeros((2, n_rows), dtype=np.uint64)
    for key, values in motions.items():
        salts = np.frombuffer(hashlib.sha256(repr(key).encode()).digest(), dtype=np.uint64)
        for half, salt in zip(sums, salts, strict=False):
            half += np.where(np.isnan(values), np.uint64(0), pd.util.hash_array(values.view(np.uint64) ^ salt))
    return [f"{high:016x}{low >> 32:08x}" if high or low else None for high, low in sums.T.tolist()]


def _motion_rows(motions: Motions, rows: Ints) -> Iterator[tuple[str, pa.Table]]:
    """A few columns at a time, so that a large file's rows are never all in memory."""
    n_at_once = max(_CELLS_AT_ONCE // max(len(rows), 1), 1)
    pieces: list[pa.Table] = []
    for measure, component, ordinate in sorted(motions):
        values = motions[measure, component, ordinate][rows]
        claim_ids = np.flatnonzero(~np.isnan(values))
        same = np.zeros(len(claim_ids), dtype=np.int8)
        pieces.append(
            pa.table(
                {
                    "claim_id": claim_ids,
                    "measure": pa.DictionaryArray.from_arrays(same, [measure]),
                    "component": pa.DictionaryArray.from_arrays(same, [component]),
                    "ordinate": np.full(len(claim_ids), ordinate),
                    "value": values[claim_ids],
                }
            )
        )
        if len(pieces) == n_at_once:
            yield "motion_claims", pa.concat_tables(pieces)
            pieces = []
    if pieces:
        yield "motion_claims", pa.concat_tables(pieces)


def record_label(event_id: str, network: object, station: str, location: str, instrument: object) -> str:
    parts = [event_id, network, station]
    if isinstance(instrument, str) or location != "00":
        parts += [location, instrument]
    return ".".join(part for part in parts if isinstance(part, str))


def _labels(stations: pd.DataFrame, records: pd.DataFrame) -> pd.Series:
    columns = (records.event_id, stations.network, stations.station, records.location, records.instrument)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return pd.Series([record_label(*row) for row in rows], records.index, dtype="str")


def archive_claims(
    table: Table,
    events: pd.DataFrame,
    stations: pd.DataFrame,
    records: pd.DataFrame,
    motions: Motions,
    precedence: int,
) -> Iterator[tuple[str, Any]]:
    """Check the rows against each other at once, and give the claims when they are asked for.

    The three frames have a row for each row of the table. Claim numbers count from 0 within the load.
    """
    unplaced = stations.network.isna()
    station_key = stations[["network", "station"]].assign(
        latitude=stations.latitude.where(unplaced), longitude=stations.longitude.where(unplaced)
    )
    records = records.assign(event_id=events.event_id, line=table.lines, motion_digest=_digests(motions, len(table)))
    record_key = pd.concat([station_key.round(2), records[["event_id", "location", "instrument"]]], axis=1)
    if "label" in records:
        record_key = records[["label"]]
    reject_repeats(table, record_key, row_hashes(events, stations, records.drop(columns="line")), "record")
    _check_events(table, events)
    good = table.good.copy()
    groups = station_key[good].groupby(list(station_key), dropna=False, sort=True).ngroup()
    for name in ("latitude", "longitude", "vs30_m_s"):
        by_station = stations[name][good].groupby(groups)
        spread = by_station.transform("max") - by_station.transform("min")
        for _, torn in stations[good][spread > 0.01].groupby(groups):
            table.doubt_once(
                np.isin(np.arange(len(table)), torn.index),
                f"rows of station {torn.station.iloc[0]} disagree about {name}: "
                f"{some(sorted(torn[name].dropna().unique()))}; the most common value is used",
            )

    labels = records.label if "label" in records else _labels(stations, records)

    def claims() -> Iterator[tuple[str, Any]]:
        event_claims = _consensus(events[good], events.event_id[good])
        yield "event_claims", event_claims.assign(claim_id=np.arange(len(event_claims)), priority=precedence)
        station_claims = _consensus(stations[good], groups)
        yield "station_claims", station_claims.assign(claim_id=station_claims.index, priority=precedence)
        yield "rejected_records", pd.DataFrame({"label": labels[~good].dropna()})
        kept = records[good].assign(station_claim_id=groups, priority=precedence, label=labels[good])
        kept = kept.sort_values(["label", "station_claim_id"])
        yield "record_claims", kept.assign(claim_id=np.arange(len(kept)))
        yield from _motion_rows(motions, kept.index.to_numpy())

    return claims()
