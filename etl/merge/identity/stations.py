"""Whether two station ids are one station that was renamed, or that changed its network.

Two codes at one place may also be two instruments side by side. Those record nearly the same motion, so only
identical amplitudes show a renaming.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from quakehouse.etl.merge.identity.amplitudes import IDENTICAL, Recording, closest_match, recordings
from quakehouse.etl.merge.identity.groups import Verdict
from quakehouse.schema.database.tables import Connection, column
from quakehouse.schema.messages import count
from quakehouse.schema.units import KM_PER_DEGREE

_NEAR_KM = 1.0
_SAME_SITE_KM = 0.1
_SAME_SPOT_KM = 0.05
_MOST_NEIGHBOURS = 30  # the nearest of a dense array are compared

# Pairs within a kilometre, and pairs of one code whose distance is unknown.
_CANDIDATES = f"""
    with places as materialized (
        select distinct given_id, network, station, latitude, longitude, is_synthetic, coalesce(network = 'PEER', false) as is_peer
        from store.station_claims join _station_ids using (claim_id)
    ),
    pairs as (
        select one.given_id as one, other.given_id as other, one.station = other.station as is_one_code,
               {KM_PER_DEGREE} * sqrt(
                   pow(one.latitude - other.latitude, 2) + pow((one.longitude - other.longitude) * cos(radians(one.latitude)), 2)
               ) as km
        from places as one join places as other
            on other.latitude between one.latitude - {_NEAR_KM / KM_PER_DEGREE} and one.latitude + {_NEAR_KM / KM_PER_DEGREE}
        where one.given_id < other.given_id and (one.is_synthetic, one.is_peer) = (other.is_synthetic, other.is_peer)
            and km <= {_NEAR_KM}
        union all
        select one.given_id, other.given_id, true, null
        from places as one join places as other using (station, is_synthetic, is_peer)
        where one.given_id < other.given_id and (one.latitude is null or other.latitude is null)
    )
    select one, other, bool_or(is_one_code) as is_one_code, min(km) as km from pairs group by one, other
    qualify row_number() over (partition by one order by bool_or(pairs.is_one_code) desc, min(pairs.km), other) <= {_MOST_NEIGHBOURS}"""
_SPANS = """
    select station_id, min(epoch(origin_time)), max(epoch(origin_time))
    from _recordings join store.event_claims using (event_id)
    where station_id in (select unnest(?::varchar[])) and origin_time is not null
    group by all"""
_IDS = """
    select given_id
    from (select given_id, min(load_id) as first_load from store.station_claims join _station_ids using (claim_id) group by all)
    left join (select station_id as given_id, count(distinct event_id) as n from _recordings group by all) using (given_id)
    order by first_load, n desc, given_id"""


@dataclass
class _Station:
    station_id: str
    by_event: dict[str, list[Recording]] = field(default_factory=lambda: defaultdict(list))
    span_s: tuple[float, float] | None = None  # of the origin times of its records

    def follows_or_precedes(self, other: "_Station") -> bool:
        if self.span_s is None or other.span_s is None:
            return False
        return self.span_s[1] < other.span_s[0] or other.span_s[1] < self.span_s[0]


def _judge(one: _Station, other: _Station, is_one_code: bool, km: float | None) -> list[Verdict]:
    ids = one.station_id, other.station_id
    shared = one.by_event.keys() & other.by_event.keys()
    matches = [closest_match(one.by_event[event], other.by_event[event]) for event in shared]
    gaps = [match.gap for match in matches if match]
    n_identical = sum(gap <= IDENTICAL for gap in gaps)
    if gaps and n_identical == len(gaps):
        return [Verdict(*ids, "same", f"they have identical records of {count(len(gaps), 'event')}")]
    if n_identical:
        evidence = f"they have identical records of {n_identical} of the {len(gaps)} events that both recorded"
        return [Verdict(*ids, "distinct"), Verdict(*ids, "doubtful", evidence)]
    if gaps:
        return [Verdict(*ids, "distinct")]
    if km is None:
        return []
    if is_one_code and km <= _SAME_SITE_KM:
        return [Verdict(*ids, "same", "they have the same code and place, in two networks")]
    if is_one_code:
        return [Verdict(*ids, "doubtful", f"they have the same code, {1000 * km:.0f} m apart")]
    if km <= _SAME_SPOT_KM and one.follows_or_precedes(other):
        return [
            Verdict(*ids, "doubtful", "they stand at one place, and the records of one end before the other's begin")
        ]
    return []


def station_ids(con: Connection) -> list[str]:
    """By network and code: the first loaded first, and within a load the one with most records."""
    return column(con, _IDS)


def station_verdicts(con: Connection, event_keys: dict[str, str]) -> list[Verdict]:
    pairs = con.execute(_CANDIDATES).fetchall()
    stations = {name: _Station(name) for pair in pairs for name in pair[:2]}
    for recording in recordings(con, "station_id", stations):
        stations[recording.station_id].by_event[event_keys[recording.event_id]].append(recording)
    for name, first_s, last_s in con.execute(_SPANS, [list(stations)]).fetchall():
        stations[name].span_s = first_s, last_s
    return [
        verdict
        for one, other, is_one_code, km in pairs
        for verdict in _judge(stations[one], stations[other], is_one_code, km)
    ]
