"""The one screening of the archive. What is doubted here is doubted for every study and pool alike."""

import numpy as np
import pandas as pd

from quakehouse.analytics.records import gains
from quakehouse.analytics.records.reading import read_horizontal, read_records, usable
from quakehouse.schema.database.tables import Connection, frame, synchronise, temporary
from quakehouse.schema.messages import count, some
from quakehouse.schema.published import published_table
from quakehouse.schema.units import distance_km

_MARKS = """
    select
        record_id, quality_class, coalesce(records.is_trusted, stations.is_trusted, false) as is_trusted,
        coalesce(is_late_triggered, false) as is_late_triggered,
        processing is not distinct from 'none'
            and bool_or(processing is distinct from 'none') over (partition by event_id, station_id) as has_better_twin
    from store.record_facts as records join store.stations as stations using (station_id)"""
_WRONG_GAIN = "wrong-gain"


def _volcanic_events(con: Connection) -> pd.Series:
    """By event_id, why it counts as volcanic. What a file or the user says outranks our approximate areas."""
    events = frame(con, "select event_id, longitude, latitude, depth_km, is_volcanic from store.events")
    events = events.set_index("event_id")
    reasons = pd.Series(None, events.index, dtype=object)
    for area in published_table("volcanic_areas").itertuples():
        is_near = distance_km(events.longitude, events.latitude, area.longitude, area.latitude) <= area.radius_km
        is_inside = is_near & (events.depth_km <= area.max_depth_km) & events.is_volcanic.isna()
        reasons[is_inside] = (
            f"its event is volcanic: it lies within {area.max_depth_km:g} km of the surface at {area.name}"
        )
    reasons[events.is_volcanic.fillna(False).astype(bool)] = "its event is marked as volcanic"
    return reasons


def _times(factors: pd.Series) -> pd.Series:
    def in_words(factor: float) -> str:
        return f"about {float(f'{max(factor, 1 / factor):.1g}'):g} times too {'large' if factor > 1 else 'small'}"

    return factors.dropna().map(in_words).astype("str")


def _gain_reasons(con: Connection, records: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """By record: why its gain is taken for wrong, and why it is only remarked on."""
    spectra = read_horizontal(con, records, "sa", "rotd50", gains.PERIODS_S).values
    found = gains.doubted_gains(records, np.where(usable(records, "sa", gains.PERIODS_S, 0.8), spectra, np.nan))
    of_sensor = "its sensor's motions are " + _times(found.of_sensor) + " at all periods, as a wrong gain makes them"
    of_record = "its motion is " + _times(found.of_record) + " at all periods, as a wrong gain makes it"
    remarks = (
        "its motions are "
        + _times(found.suspected)
        + " at all periods. That can be real, and they are used; check the gain"
    )
    return of_sensor.combine_first(of_record), remarks


def _stations_with_wrong_gain(con: Connection) -> set[str]:
    query = "select station_id from store.record_doubts join store.records using (record_id) where doubt = ?"
    return {station for (station,) in con.execute(query, [_WRONG_GAIN]).fetchall()}


def _find(con: Connection) -> tuple[list[tuple[str, str, str]], list[tuple[str, str]]]:
    """Rows of store.record_doubts, and the findings about stations."""
    records = read_records(con)
    if records.empty:
        return [], []
    records = records.merge(frame(con, _MARKS), how="left")
    wrong_gains, remarks = _gain_reasons(con, records)
    reasons = {
        "bad-quality": pd.Series("the archive rates its quality BAD", records.index)[records.quality_class == "BAD"],
        "unprocessed": pd.Series(
            "it is unprocessed, and the station has a processed record of the event", records.index
        )[records.has_better_twin],
        _WRONG_GAIN: wrong_gains,
        "volcanic": records.event_id.map(_volcanic_events(con)).dropna(),
        "late-trigger": pd.Series("its instrument missed the start", records.index)[records.is_late_triggered],
    }
    doubted = records[~records.is_trusted]
    rows = [
        (doubted.record_id[row], doubt, reason)
        for doubt, by_record in reasons.items()
        for row, reason in by_record[by_record.index.isin(doubted.index)].items()
    ]
    findings = doubted.assign(reason=remarks).dropna(subset="reason").groupby("station_id").reason.first().to_dict()
    for station_id, own in doubted.assign(reason=wrong_gains).dropna(subset="reason").groupby("station_id"):
        findings[station_id] = (
            f"a wrong gain is likely in {count(len(own), 'record')}, which no study uses (see record_doubts)"
        )
    return rows, list(findings.items())


def update_doubts(con: Connection) -> list[str]:
    """Screen every record. Returns a note on the stations whose gain has newly come into doubt."""
    known = _stations_with_wrong_gain(con)
    rows, findings = _find(con)
    temporary(con, "_found", "record_id varchar, doubt varchar, reason varchar", rows)
    synchronise(con, "record_doubts", "from _found")
    temporary(con, "_found", "subject varchar, reason varchar", findings)
    synchronise(
        con, "findings", "select 'gains' as topic, 'doubtful' as outcome, * from _found", where="topic = 'gains'"
    )
    new = sorted(_stations_with_wrong_gain(con) - known)
    if not new:
        return []
    return [
        f"Records of {some(new)} are far off at all periods, as a wrong gain makes them. No study uses them (see "
        f"record_doubts). If they are right, run `quakehouse correct station {new[0]} is_trusted=true`."
    ]
