"""Finds the earthquake that a recording shows, among the archive's events and the loaded catalogues."""

from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pandas as pd

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.catalogue import quakeml
from quakehouse.etl.formats.common.plausibility import rough_log10_pga
from quakehouse.etl.raw.recordings import Recording, Unusable
from quakehouse.etl.tables import ReadOptions
from quakehouse.schema.database.aliases import key_of
from quakehouse.schema.database.tables import Connection, frame
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import some
from quakehouse.schema.units import distance_km

_FARTHEST_KM = 1000
_S_WAVES_KM_S = 3.5
_SLOWEST_WAVES_KM_S = 2.0
_SLACK_S = 15  # for clocks, and for triggers that come late
_BY_THE_MINUTE_S = 60  # added for an origin time that has no seconds
_SAME_EVENT_KM, _SAME_EVENT_S = 50, 10
_DOMINANT_LOG10 = 1.0  # an event that should shake the station ten times as hard as any other is the one
_COLUMNS = ["event_id", "origin_time", "latitude", "longitude", "depth_km", "emec_mw", "mw", "ml"]
_KNOWN = """
    select event_id, origin_time, latitude, longitude, depth_km, emec_mw, mw, ml, '' as list from store.events
    where origin_time between $1 and $2
    union all
    select event_id, origin_time, latitude, longitude, depth_km, null, magnitude, null, catalogue from main.catalogue_events
    where origin_time between $1 and $2
    order by list, origin_time, event_id"""


@cache
def _own_events(xml: bytes) -> pd.DataFrame | None:
    try:
        batch = quakeml.read(InputFile("QuakeML", "QuakeML", xml), ReadOptions())
    except InputFileError:  # an ASDF file may have an empty one
        return None
    return batch and dict(batch.tables)["catalogue_events"].rename(columns={"magnitude": "mw"}).assign(
        list="its own file"
    )


def _without_twins(events: pd.DataFrame) -> pd.DataFrame:
    """Two lists may give one earthquake different ids. The archive's comes first, and stays."""
    kept: list[int] = []
    for event in events.itertuples():
        others = events.loc[kept]
        is_twin = (
            (others.list != event.list)
            & (distance_km(others.longitude, others.latitude, event.longitude, event.latitude) < _SAME_EVENT_KM)
            & ((others.after_s - event.after_s).abs() < _SAME_EVENT_S + np.maximum(others.unsure_s, event.unsure_s))
        )
        kept += [] if is_twin.any() else [event.Index]
    return events.loc[kept]


class Earthquakes:
    def __init__(self, con: Connection, recordings: list[Recording], wanted: str | None) -> None:
        """`wanted` is the id that the user has given."""
        margin = timedelta(seconds=_FARTHEST_KM / _SLOWEST_WAVES_KM_S + _SLACK_S + _BY_THE_MINUTE_S)
        first = min(recording.first.start for recording in recordings) - margin
        self._known = frame(con, _KNOWN, first, max(piece.end for one in recordings for piece in one.pieces))
        self._margin, self._wanted = margin, wanted and {wanted, key_of(con, "event", wanted)}

    def _candidates(
        self, recording: Recording, start: datetime, duration_s: float, place: tuple[float, float]
    ) -> pd.DataFrame:
        """The events whose S waves reach the station while it records."""
        events = self._known[
            self._known.origin_time.between(start - self._margin, start + timedelta(seconds=duration_s))
        ]
        if recording.first.events and (own := _own_events(recording.first.events)) is not None:
            events = pd.concat([events, own.reindex(columns=events.columns)], ignore_index=True)
        km = np.hypot(distance_km(events.longitude, events.latitude, *place), events.depth_km.fillna(0))
        after_s, unsure_s = (
            (events.origin_time - start).dt.total_seconds(),
            _BY_THE_MINUTE_S * (events.origin_time.dt.second == 0),
        )
        has_arrived = after_s + km / _S_WAVES_KM_S < duration_s
        has_passed = after_s + unsure_s + km / _SLOWEST_WAVES_KM_S + _SLACK_S < 0
        is_wanted = events.event_id.isin(self._wanted) if self._wanted else True
        return events.assign(km=km, after_s=after_s, unsure_s=unsure_s)[
            (km < _FARTHEST_KM) & has_arrived & ~has_passed & is_wanted
        ]

    def shown_by(
        self, recording: Recording, start: datetime, duration_s: float, place: tuple[float, float]
    ) -> dict[str, object]:
        """The event, by the columns of its claim."""
        events = self._candidates(recording, start, duration_s, place)
        if events.empty:
            raise Unusable(
                "no known earthquake matches its time and place. Load a catalogue before it or with it, or give "
                '`kind="noise"` for ambient noise'
            )
        if len(events) > 1:
            events = _without_twins(events)
            magnitude = events.emec_mw.fillna(events.mw).fillna(events.ml).astype(float)
            sizes = rough_log10_pga(magnitude.to_numpy(), events.km.to_numpy())
            events = events[~(sizes < np.nan_to_num(sizes, nan=-np.inf).max() - _DOMINANT_LOG10)]
        if len(events) > 1:
            raise Unusable(
                f"{len(events)} earthquakes match its time and place: {some(events.event_id)}. Cut it to one, or give `event`"
            )
        return {name: None if pd.isna(value) else value for name, value in events[_COLUMNS].iloc[0].items()}
