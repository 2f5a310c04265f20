"""Gives each station claim an id: its network and code, or else its code and position."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from quakehouse.etl.merge.identity.groups import Alias, Doubt
from quakehouse.schema.database.tables import Connection
from quakehouse.schema.messages import some
from quakehouse.schema.units import distance_km

SAME_PLACE_KM = 1.0
_FAR_APART_KM = 5.0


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


@dataclass
class _Code:
    """The stations that share one code."""

    code: str
    stations: dict[str, _Candidate] = field(default_factory=dict)  # by id
    doubts: list[str] = field(default_factory=list)
    spellings: list[Alias] = field(default_factory=list)  # the ids that rows without a network have had

    def _id_at(self, position: tuple[float, float]) -> str:
        return f"{self.code}@{position[0]:.3f},{position[1]:.3f}"

    def identify(self, claims: list[_Candidate]) -> None:
        for claim in (claim for claim in claims if claim.network):
            empty = _Candidate(claim.network, claim.is_synthetic)
            self.stations.setdefault(f"{claim.network}.{self.code}", empty).absorb(claim)
        places = _places([claim for claim in claims if not claim.network and claim.positions])
        homes = self._homes(places)
        for place, station_id in homes.items():
            self.stations.setdefault(station_id, _Candidate(None, place.is_synthetic)).absorb(place)
            self._note_spellings(place, station_id, is_only_place=len(places) == 1)
        for bare in (claim for claim in claims if not claim.network and not claim.positions):
            self._add_bare(bare)

    def _homes(self, places: list[_Candidate]) -> dict[_Candidate, str]:
        """The id of each place: that of the one station with a network that is there, or else its own."""
        homes = {}
        for place in places:
            near = sorted(station_id for station_id, station in self.stations.items() if station.is_near(place))
            if len(near) == 1:
                homes[place] = near[0]
            elif near:
                self.doubts.append(f"rows without a network could be any of {some(near)}, so they stay apart")
        homeless = [place for place in places if place not in homes]
        unplaced = sorted(key for key, own in self.stations.items() if not own.positions and not own.is_synthetic)
        if len(homeless) == len(unplaced) == 1 and not homeless[0].is_synthetic:
            self.doubts.append(f"rows without a network were matched to {unplaced[0]} by the code alone")
            return homes | {homeless[0]: unplaced[0]}
        if homeless and unplaced:
            self.doubts.append(
                f"{some(unplaced)} has no coordinates and rows without a network put the code at "
                f"{len(homeless)} place(s), so they stay apart; give its coordinates in a stations file"
            )
        for place in homeless:
            homes[place] = self.code if len(homeless) == 1 else self._id_at(min(place.positions))
        return homes

    def _note_spellings(self, place: _Candidate, station_id: str, is_only_place: bool) -> None:
        evidence = "rows without a network have its code and place"
        if is_only_place:
            self.spellings.append(Alias(self.code, station_id, evidence))
        for position in sorted(place.positions):
            is_listed = not is_only_place and position == min(place.positions)
            self.spellings.append(Alias(self._id_at(position), station_id, evidence, is_listed))

    def _add_bare(self, bare: _Candidate) -> None:
        """Rows with neither network nor coordinates."""
        known = sorted(self.stations.keys() - {f"{self.code}@unknown"})
        if len(known) > 1:
            self.doubts.append(f"a row with neither network nor coordinates could be any of {some(known)}")
        station_id = f"{self.code}@unknown" if len(known) > 1 else next(iter(known), self.code)
        self.stations.setdefault(station_id, _Candidate(None, bare.is_synthetic)).absorb(bare)
        if len(known) == 1:
            self.spellings.append(Alias(self.code, station_id, "no other station has its code"))


def _places(claims: list[_Candidate]) -> list[_Candidate]:
    """Claims that are within a kilometre of each other, directly or through others, as one."""
    places: list[_Candidate] = []
    for claim in claims:
        for place in [place for place in places if place.is_near(claim)]:
            claim.absorb(place)
            places.remove(place)
        places.append(claim)
    return places


def _position_doubts(stations: dict[str, _Candidate]) -> list[Doubt]:
    doubts = []
    for station_id, station in stations.items():
        if len(station.positions) > 1:
            latitude, longitude = np.array(sorted(station.positions)).T
            apart = distance_km(longitude[:, None], latitude[:, None], longitude, latitude).max()
            if apart > _FAR_APART_KM:
                doubts.append(
                    Doubt(station_id, f"loads place this station {apart:,.0f} km apart; see the view revisions")
                )
        network, _, code = station_id.partition(".")
        padded = [f"{network}.{zeros}{code}" for zeros in ("0", "00")] if code.isdigit() else []
        for twin in stations.keys() & padded:
            doubts.append(Doubt(station_id, f"may be {twin} with its leading zero lost in a spreadsheet"))
    return doubts


@dataclass(frozen=True)
class StationsByCode:
    claims: list[tuple[int, str]]  # each claim_id with its station's id
    spellings: list[Alias]
    doubts: list[Doubt]


def stations_by_code(con: Connection) -> StationsByCode:
    """A station is network and code. Without a network it is code and position, within 1 km."""
    by_code = defaultdict(list)
    for code, network, latitude, longitude, is_synthetic, claims in con.execute(
        """select station, network, latitude, longitude, bool_or(is_synthetic), list(claim_id)
           from store.station_claims group by all order by 1, 2, 3, 4"""
    ).fetchall():
        positions = set() if latitude is None or longitude is None else {(latitude, longitude)}
        by_code[code].append(_Candidate(network, is_synthetic, claims, positions))
    stations: dict[str, _Candidate] = {}
    spellings: dict[str, Alias] = {}
    doubts = []
    for code, candidates in by_code.items():
        found = _Code(code)
        found.identify(candidates)
        for station_id, station in found.stations.items():
            # A file without networks may spell the code as IT.MND. That is the same station.
            stations.setdefault(station_id, _Candidate(station.network, station.is_synthetic)).absorb(station)
        spellings |= {spelling.alias: spelling for spelling in reversed(found.spellings)}
        doubts += [Doubt(code, reason) for reason in found.doubts]
    return StationsByCode(
        claims=[(claim, station_id) for station_id, station in stations.items() for claim in station.claims],
        spellings=[spelling for spelling in spellings.values() if spelling.alias not in stations],
        doubts=doubts + _position_doubts(stations),
    )
