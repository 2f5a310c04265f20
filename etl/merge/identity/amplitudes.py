"""Compares recordings by their amplitudes, which are the strongest evidence of identity."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from quakehouse.schema.database.tables import Connection

# Gaps, as the largest |ln ratio| of two recordings' amplitudes.
IDENTICAL = 0.005  # one recording, printed with more or fewer digits
EQUAL = 0.03  # one recording, processed twice
SIMILAR = 0.15

# Short periods, since the choice of a high-pass filter hardly moves them.
_NEW_PEAKS = """
    insert into store.motion_peaks
    with horizontal as (
        select
            claim_id, ordinate,
            coalesce(max(value) filter (component = 'rotd50'), exp(avg(ln(value)) filter (component in ('h1', 'h2')))) as value
        from store.motion_claims
        where claim_id >= $first and measure = 'sa' and ordinate in (0, 0.2, 0.5)
        group by all
    )
    select
        motion_id, max(value) filter (ordinate = 0), max(value) filter (ordinate = 0.2), max(value) filter (ordinate = 0.5)
    from (select distinct motion_id from store.record_claims where motion_id >= $first)
    left join horizontal on claim_id = motion_id
    group by all
    order by all"""


def update_peaks(con: Connection) -> None:
    """Motions never change, and new ones have higher numbers, so only those are looked at."""
    con.execute(
        "delete from store.motion_peaks where motion_id not in (select motion_id from store.record_claims where motion_id > 0)"
    )
    ((last,),) = con.execute("select coalesce(max(motion_id), 0) from store.motion_peaks").fetchall()
    con.execute(_NEW_PEAKS, {"first": last + 1})


@dataclass(frozen=True)
class Recording:
    """One version of what a sensor recorded of an event."""

    event_id: str
    station_id: str
    location: str
    instrument: str | None
    peaks: tuple[float | None, ...]

    def gaps(self, other: "Recording") -> list[float]:
        pairs = zip(self.peaks, other.peaks, strict=True)
        return [abs(math.log(ours / theirs)) for ours, theirs in pairs if ours and theirs]

    def is_other_sensor(self, other: "Recording") -> bool:
        are_both_named = self.instrument is not None and other.instrument is not None
        return self.location != other.location or (are_both_named and self.instrument != other.instrument)


@dataclass(frozen=True, order=True)
class Match:
    gap: float
    n_values: int


def closest_match(ours: Iterable[Recording], theirs: list[Recording]) -> Match | None:
    """How close two sets of recordings come. None if they cannot be compared.

    Two sensors at one station may differ for reasons of their own, so they count only if they agree.
    """
    matches = []
    for one in ours:
        for other in theirs:
            gaps = one.gaps(other)
            if gaps and (max(gaps) <= EQUAL or not one.is_other_sensor(other)):
                matches.append(Match(max(gaps), len(gaps)))
    return min(matches, default=None)


def recordings(con: Connection, column: str, ids: Iterable[str]) -> list[Recording]:
    """Those whose event_id or station_id is one of these, by the ids that the files gave."""
    rows = con.execute(
        f"""select distinct event_id, station_id, location, instrument, pga, sa_short, sa_medium
            from _recordings where {column} in (select unnest(?::varchar[]))""",
        [sorted(ids)],
    ).fetchall()
    return [
        Recording(event, station, location, instrument, tuple(peaks))
        for event, station, location, instrument, *peaks in rows
    ]
