"""Whether two event ids are one earthquake.

Distinct shocks can be 20 s apart at one place, so time and place alone prove little. A station that recorded both
settles it. Without one, the origin time, the place and the magnitude must all agree.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from itertools import combinations

from quakehouse.etl.merge.identity.amplitudes import (
    EQUAL,
    IDENTICAL,
    SIMILAR,
    Match,
    Recording,
    closest_match,
    recordings,
)
from quakehouse.etl.merge.identity.groups import Doubt, Finding, Verdict
from quakehouse.schema.database.tables import Connection, column
from quakehouse.schema.messages import count
from quakehouse.schema.units import known_distance_km

_NEAR_S = 90  # some files cut origin times to the minute, and others round them
_SAME_S = 2
_NEAR_KM = 50
_SAME_KM = 25  # agencies' epicentres of one offshore or border event differ by up to about this
_NEAR_MAGNITUDE = 1.0
_SAME_MAGNITUDE = 0.3
_SAME_MAGNITUDE_BY_MINUTE = 0.05  # where a time is known to the minute only, the magnitude must make up for it
_VALUES_WITHOUT_TIME = 3  # identical amplitudes that identify an event of unknown time
_MOST_ALIKE = 20  # a time or an amplitude that more ids than this share is a placeholder, and no evidence

# Midnight to the second is a date without a time of day.
_KNOWN_TIME = "if(origin_time = date_trunc('day', origin_time), null, origin_time)"
_TIMES = f"""
    select *, count(*) over (order by time_s range between {_NEAR_S} preceding and {_NEAR_S} following) as n_alike
    from (select distinct event_id, epoch({_KNOWN_TIME}) as time_s from store.event_claims)
    where time_s is not null"""
# Pairs that are close in time, and pairs with the same amplitudes, to three digits, at one station.
_CANDIDATES = f"""
    with timed as (from ({_TIMES}) where n_alike <= {_MOST_ALIKE}),
    rounded as (
        from (
            select distinct event_id, station_id, round(100 * ln(pga)) as a, round(100 * ln(sa_short)) as b
            from _recordings where coalesce(pga, sa_short) is not null
        )
        qualify count(*) over (partition by station_id, a, b) <= {_MOST_ALIKE}
    )
    select one.event_id, other.event_id
    from timed as one join timed as other on other.time_s between one.time_s - {_NEAR_S} and one.time_s + {_NEAR_S}
    where one.event_id < other.event_id
    union
    select one.event_id, other.event_id
    from rounded as one join rounded as other
        on one.station_id = other.station_id and one.a is not distinct from other.a and one.b is not distinct from other.b
    where one.event_id < other.event_id"""
_ORIGINS = f"""
    select distinct event_id, {_KNOWN_TIME}, longitude, latitude, coalesce(mw, emec_mw, ml), family
    from store.event_claims
    join (select event_id, min(family) as family from _recordings group by all) using (event_id)
    where event_id in (select unnest(?::varchar[]))"""
_IDS = """
    select event_id
    from (select event_id, min(load_id) as first_load from store.event_claims group by all)
    left join (select event_id, count(distinct station_id) as n from _recordings group by all) using (event_id)
    order by first_load, n desc, event_id"""


@dataclass(frozen=True)
class _Origin:
    """What one file says of an event."""

    time: datetime | None
    longitude: float | None
    latitude: float | None
    magnitude: float | None
    family: str  # esm, peer or synthetic

    def seconds_from(self, other: "_Origin") -> float | None:
        return abs((self.time - other.time).total_seconds()) if self.time and other.time else None

    def km_from(self, other: "_Origin") -> float | None:
        return known_distance_km(self.longitude, self.latitude, other.longitude, other.latitude)

    def magnitude_from(self, other: "_Origin") -> float | None:
        return None if self.magnitude is None or other.magnitude is None else abs(self.magnitude - other.magnitude)

    def is_near(self, other: "_Origin") -> bool:
        """Close in time, with nothing known that sets them far apart."""
        seconds = self.seconds_from(other)
        if seconds is None or seconds > _NEAR_S:
            return False
        return (self.km_from(other) or 0) <= _NEAR_KM and (self.magnitude_from(other) or 0) <= _NEAR_MAGNITUDE

    def is_same(self, other: "_Origin") -> bool:
        seconds, km, magnitude = self.seconds_from(other), self.km_from(other), self.magnitude_from(other)
        if seconds is None or km is None or magnitude is None or self.time is None or other.time is None:
            return False
        is_by_minute = not (self.time.second or other.time.second)
        most = _SAME_MAGNITUDE_BY_MINUTE if is_by_minute else _SAME_MAGNITUDE
        return seconds <= _SAME_S and km <= _SAME_KM and magnitude <= most + 1e-9


@dataclass(frozen=True)
class _Event:
    event_id: str
    origins: list[_Origin]
    by_station: dict[str, list[Recording]]


def _by_amplitudes(one: _Event, other: _Event, matches: list[Match]) -> list[Verdict]:
    def verdict(finding: Finding, evidence: str = "") -> Verdict:
        return Verdict(one.event_id, other.event_id, finding, evidence)

    seconds = [ours.seconds_from(theirs) for ours in one.origins for theirs in other.origins]
    least_s = min((apart for apart in seconds if apart is not None), default=None)
    stations, widest = count(len(matches), "station"), max(matches).gap
    if least_s is None:
        if widest > IDENTICAL:
            return [verdict("distinct")]
        is_sure = sum(match.n_values for match in matches) >= _VALUES_WITHOUT_TIME
        return [verdict("same" if is_sure else "doubtful", f"they have identical amplitudes at {stations}")]
    if least_s > _NEAR_S:
        evidence = f"they have identical amplitudes at {stations}, though their origin times differ"
        return [verdict("distinct"), *([verdict("doubtful", evidence)] if widest <= IDENTICAL else [])]
    if widest <= EQUAL:
        return [verdict("same", f"they have the same origin time, and equal amplitudes at {stations}")]
    n_similar = sum(match.gap <= SIMILAR for match in matches)
    if 2 * n_similar <= len(matches):
        return [verdict("distinct")]
    evidence = f"their amplitudes are close at {n_similar} of {stations}, but differ by up to a factor of {math.exp(widest):.3g}"
    return [verdict("distinct"), verdict("doubtful", evidence)]


def _judge(one: _Event, other: _Event) -> list[Verdict]:
    families = {origin.family for origin in one.origins + other.origins}
    if "synthetic" in families and len(families) > 1:
        return []
    shared = one.by_station.keys() & other.by_station.keys()
    matches = [closest_match(one.by_station[station], other.by_station[station]) for station in shared]
    if comparable := [match for match in matches if match]:
        return _by_amplitudes(one, other, comparable)
    pairs = [(ours, theirs) for ours in one.origins for theirs in other.origins]
    ids = one.event_id, other.event_id
    if len(families) == 1 and any(ours.is_same(theirs) for ours, theirs in pairs):
        return [
            Verdict(
                *ids, "same", "they have the same origin time, place and magnitude, and no station tells them apart"
            )
        ]
    if any(ours.is_near(theirs) for ours, theirs in pairs):
        return [Verdict(*ids, "doubtful", "they are close in time and place, and no station recorded both")]
    return []


def event_ids(con: Connection) -> list[str]:
    """As the files gave them: the first loaded first, and within a load the best recorded."""
    return column(con, _IDS)


def crowded_times(con: Connection) -> list[Doubt]:
    """The origin times that are shared too widely to tell which of their events are one."""
    query = f"select count(distinct event_id), min(event_id) from ({_TIMES}) where n_alike > {_MOST_ALIKE}"
    ((n_events, first),) = con.execute(query).fetchall()
    reason = (
        f"{count(n_events, 'event')}, such as {first}, have the origin time of {_MOST_ALIKE} or more others, "
        "so only equal amplitudes can show that two of them are one. Check their times"
    )
    return [Doubt(first, reason)] if n_events else []


def event_verdicts(con: Connection, ids: list[str], station_keys: dict[str, str]) -> list[Verdict]:
    spellings = defaultdict(list)
    for name in sorted(ids):
        spellings[name.casefold()].append(name)
    respelled = [pair for names in spellings.values() for pair in combinations(names, 2)]
    verdicts = [Verdict(*pair, "same", "the ids differ only in upper and lower case") for pair in respelled]

    pairs = set(con.execute(_CANDIDATES).fetchall()) - set(respelled)
    events = {name: _Event(name, [], defaultdict(list)) for pair in pairs for name in pair}
    for name, *origin in con.execute(_ORIGINS, [list(events)]).fetchall():
        events[name].origins.append(_Origin(*origin))
    for recording in recordings(con, "event_id", events):
        station = station_keys.get(recording.station_id, recording.station_id)
        events[recording.event_id].by_station[station].append(recording)
    return verdicts + [verdict for one, other in pairs for verdict in _judge(events[one], events[other])]
