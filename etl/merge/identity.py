"""Which claims speak of the same station, and of the same record."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from quakehouse.schema.database.tables import Connection, insert, replace
from quakehouse.schema.messages import some
from quakehouse.schema.units import distance_km

SAME_PLACE_KM = 1.0


@dataclass(eq=False)
class _Candidate:
    """Claims known to be of one station."""

    network: str | None
    is_synthetic: bool
    claims: list[int] = field(default_factory=list)
    positions: set[tuple[float, float]] = field(default_factory=set)  # latitude, longitude

    def absorb(self, other: "_Candidate") -> None:
        self.claims += other.claims
        self.positions |= other.positions

    def is_near(self, other: "_Candidate") -> bool:
        pairs = ((a, b) for a in self.positions for b in other.positions)
        return any(a == b or distance_km(a[1], a[0], b[1], b[0]) <= SAME_PLACE_KM for a, b in pairs)


def _identify(code: str, claims: list[_Candidate]) -> tuple[dict[str, _Candidate], list[str]]:
    """The stations that share one code, by station_id, and any doubts about them."""
    named: dict[str, _Candidate] = {}
    places: list[_Candidate] = []
    bare = _Candidate(None, False)
    for claim in claims:
        if claim.network:
            named.setdefault(f"{claim.network}.{code}", _Candidate(claim.network, claim.is_synthetic)).absorb(claim)
        elif claim.positions:
            for place in [place for place in places if place.is_near(claim)]:
                claim.absorb(place)
                places.remove(place)
            places.append(claim)
        else:
            bare.absorb(claim)
    doubts = []
    for place in list(places):
        near = [station_id for station_id, station in named.items() if station.is_near(place)]
        if len(near) == 1:
            named[near[0]].absorb(place)
            places.remove(place)
        elif near:
            doubts.append(f"rows without a network could be any of {some(sorted(near))}, so they stay apart")
    unplaced = [key for key, station in named.items() if not station.positions and not station.is_synthetic]
    if len(places) == len(unplaced) == 1 and not places[0].is_synthetic:
        named[unplaced[0]].absorb(places.pop())
        doubts.append(f"rows without a network were matched to {unplaced[0]} by the code alone")
    elif places and unplaced:
        doubts.append(
            f"{some(sorted(unplaced))} has no coordinates and rows without a network put the code at "
            f"{len(places)} place(s), so they stay apart; give its coordinates in a stations file"
        )
    for place in places:
        latitude, longitude = min(place.positions)
        named[code if len(places) == 1 else f"{code}@{latitude:.3f},{longitude:.3f}"] = place
    if bare.claims and len(named) == 1:
        next(iter(named.values())).absorb(bare)
    elif bare.claims:
        if named:
            doubts.append(f"a row with neither network nor coordinates could be any of {some(sorted(named))}")
        named[f"{code}@unknown" if named else code] = bare
    return named, doubts


def _position_doubts(stations: dict[str, _Candidate]) -> list[tuple[str, str]]:
    doubts = []
    for station_id, station in stations.items():
        if len(station.positions) > 1:
            latitude, longitude = np.array(sorted(station.positions)).T
            apart = distance_km(longitude[:, None], latitude[:, None], longitude, latitude).max()
            if apart > 5:
                doubts.append((station_id, f"loads place this station {apart:,.0f} km apart; see the view revisions"))
        network, _, code = station_id.partition(".")
        if code.isdigit() and (twins := [t for n in (1, 2) if (t := f"{network}.{'0' * n}{code}") in stations]):
            doubts.append((station_id, f"may be {twins[0]} with its leading zero lost in a spreadsheet"))
    return doubts


def link_stations(con: Connection) -> None:
    """A station is network and code. Without a network it is code and position, within 1 km."""
    by_code = defaultdict(list)
    for code, network, latitude, longitude, is_synthetic, claims in con.execute(
        """select station, network, latitude, longitude, bool_or(is_synthetic), list(claim_id)
           from store.station_claims group by all order by 1, 2, 3, 4"""
    ).fetchall():
        positions = set() if latitude is None or longitude is None else {(latitude, longitude)}
        by_code[code].append(_Candidate(network, is_synthetic, claims, positions))
    stations: dict[str, _Candidate] = {}
    doubts = []
    for code, candidates in by_code.items():
        found, reasons = _identify(code, candidates)
        for station_id, station in found.items():
            # A file without networks may spell the code as IT.MND. That is the same station.
            stations.setdefault(station_id, _Candidate(station.network, station.is_synthetic)).absorb(station)
        doubts += [(code, reason) for reason in reasons]
    links = [(claim, station_id) for station_id, station in stations.items() for claim in station.claims]
    con.execute("delete from store.station_links")
    insert(con, "station_links", pd.DataFrame(links, columns=["claim_id", "station_id"]))
    doubts += _position_doubts(stations)
    insert(con, "findings", pd.DataFrame(doubts, columns=["subject", "reason"]), outcome="doubtful")


# A record is event, station, location and instrument. A claim that names no instrument belongs to
# the accelerometer's record when there is just one. The record keeps the name that its first
# flatfile row gave it, so that later loads do not rename what suites refer to.
_RECORD_LINKS = """
with placed as (
    select claims.claim_id, priority, label, event_id, station_id, location, instrument, motion_digest
    from store.record_claims as claims
    join store.station_links as links on links.claim_id = claims.station_claim_id
),
accelerometers as (
    select event_id, station_id, location, min(instrument) as only_instrument
    from placed
    where substr(instrument, 2, 1) in ('N', 'G', 'L')
    group by all
    having count(distinct instrument) = 1
),
keyed as (
    select placed.*, coalesce(instrument, only_instrument, '') as sensor
    from placed
    left join accelerometers using (event_id, station_id, location)
),
named as (
    select
        *,
        first_value(label) over (
            partition by event_id, station_id, location, sensor order by priority >> 56 desc, claim_id
        ) as name
    from keyed
),
unique_names as (
    select
        claim_id, priority, motion_digest,
        case
            when regexp_full_match(label, 'RSN[0-9]+') then label
            when count(distinct station_id) over (partition by name) = 1 or name like 'RSN%' then name
            else name || '@' || split_part(station_id, '@', -1)
        end as record_id
    from named
)
select
    claim_id, record_id, priority,
    motion_digest is not null and priority = max(priority) over (partition by record_id, motion_digest) as is_live
from unique_names
"""


def link_records(con: Connection) -> None:
    replace(con, "record_links", _RECORD_LINKS)
