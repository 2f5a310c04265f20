"""Leaves records out, each with its reason."""

import json
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from quakehouse.analytics.records.kinds import ScreeningParameters
from quakehouse.schema.database.aliases import key_of
from quakehouse.schema.database.tables import Connection, column, frame
from quakehouse.schema.errors import UnknownNameError
from quakehouse.schema.messages import some
from quakehouse.schema.units import Bools

_DOUBT_REASONS = {
    "bad-quality": 'its quality is BAD (`allow="bad-quality"` uses it)',
    "unprocessed": 'it is unprocessed, beside a processed record (`allow="unprocessed"` uses it)',
    "wrong-gain": 'its gain seems wrong (`allow="wrong-gain"` uses it)',
    "volcanic": 'its event is volcanic (`allow="volcanic"` uses it)',
    "late-trigger": "it is late-triggered, and `exclude_late_triggers` is given",
}


class Sieve:
    """Narrows a table of records, and keeps the first reason for each one left out."""

    def __init__(self, records: pd.DataFrame) -> None:
        self.records = records
        self.kept: Bools = np.ones(len(records), dtype=bool)
        self.reasons = np.full(len(records), None, dtype=object)

    def drop(self, rows: pd.Series | Bools, reason: str) -> None:
        rows = np.asarray(rows, dtype=bool) & self.kept
        self.reasons[rows] = reason
        self.kept &= ~rows

    def drop_doubted(self, con: Connection, parameters: ScreeningParameters) -> None:
        """Leave out what the screening of the archive doubts, unless the study allows it."""
        excluded = parameters.excluded_doubts()
        doubts = frame(con, "select record_id, doubt from store.record_doubts")
        for doubt, reason in _DOUBT_REASONS.items():
            if doubt in excluded:
                self.drop(self.records.record_id.isin(doubts.record_id[doubts.doubt == doubt]), reason)

    def drop_buried_and_raised(self) -> None:
        """Sensors in vaults and basements, down to 5 m, count as at the surface."""
        self.drop(self.records.is_borehole | (self.records.sensor_depth_m > 5), "the sensor is in a borehole")
        self.drop(self.records.sensor_depth_m < 0, "the sensor is above ground level")

    def drop_synthetic_beside_real(self) -> None:
        if (self.kept & ~self.records.is_synthetic).any():
            self.drop(self.records.is_synthetic, "it is synthetic, and there are real records")

    def drop_colocated(self) -> None:
        """Keep one record per event and station: the accelerometer's, then the first location."""
        kept = self.records[self.kept]
        order = kept.assign(is_other=~kept.instrument.astype("str").str[1:2].isin(["N", "G", "L"]))
        twice = order.sort_values(["is_other", "location"], kind="stable").duplicated(["event_id", "station_id"])
        self.drop(
            self.records.index.isin(twice.index[twice]),
            "another instrument at the station recorded the event",
        )

    def left_out(self) -> pd.DataFrame:
        return pd.DataFrame({"subject": self.records.record_id[~self.kept], "reason": self.reasons[~self.kept]})


def excluded_keys(con: Connection, entity: str, given: Iterable[str], have: Iterable[str]) -> list[str]:
    """Today's ids of the events or records that a study excludes by name.

    A misspelt id is refused. One that a stored study already excludes may since have left the archive.
    """
    parameter, keys = f"exclude_{entity}s", {name: key_of(con, entity, name) for name in given}
    missing = set(keys.values()).difference(have) if keys else set()
    unknown = {name for name, key in keys.items() if key in missing}
    for stored in column(con, "select parameters from store.studies") if unknown else ():
        with suppress(ValueError, TypeError, AttributeError):  # a study that cannot be read excludes nothing
            unknown -= set(json.loads(stored).get(parameter, ()))
    if unknown:
        raise UnknownNameError(
            f"`{parameter}` names {some(sorted(unknown))}, which the archive lacks. See the view {entity}s."
        )
    return list(keys.values())
