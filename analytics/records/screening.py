"""Leaves records out, each with its reason."""

import json
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from quakehouse.schema.database.tables import Connection, column
from quakehouse.schema.errors import UnknownNameError
from quakehouse.schema.messages import some
from quakehouse.schema.units import Bools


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


def check_excluded(con: Connection, parameter: str, given: Iterable[str], have: Iterable[str], view: str) -> None:
    """Refuse a misspelt identifier. One that a study already excludes may since have left the archive."""
    unknown = set(given) - set(have) if given else set()
    if not unknown:
        return
    for stored in column(con, "select parameters from store.studies"):
        with suppress(ValueError, TypeError, AttributeError):  # a study that cannot be read excludes nothing
            unknown -= set(json.loads(stored).get(parameter, ()))
    if unknown:
        raise UnknownNameError(
            f"`{parameter}` names {some(sorted(unknown))}, which the archive lacks. See the view {view}."
        )
