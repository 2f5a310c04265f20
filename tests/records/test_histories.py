"""After any history of loads, corrections and drops, the archive equals one built afresh from what is in force."""

import random
from dataclasses import dataclass

import pandas as pd
import pytest
from conftest import CASES, rows

from quakehouse import Warehouse
from quakehouse.analytics.records.doubts import update_doubts
from quakehouse.etl import merge
from quakehouse.etl.files.paths import open_path
from quakehouse.etl.merge import corrections, dropping, loads

FIRST = CASES / "refresh/jan.csv"
MOTIONS = ["rotD50_pga", "rotD50_T0_010", "rotD50_T0_200", "rotD50_T1_000"]
EVENTS = ["IT-2020-0001", "IT-2020-0002"]
STATIONS = ["IT.ALFA", "IT.BETA", "IV.GAMM", "IV.DELT"]
STATE = [
    *(f"select * exclude (load_id) from {view}" for view in ("events", "stations", "records")),
    "from record_spectra",
    "from aliases",
    "from record_doubts",
    "select station_id, field, value, other_value, file, other_file from station_conflicts",
    "select entity, key, field, old_value, new_value, old_file, new_file, reason from revisions",
]


@dataclass(frozen=True)
class Load:
    path: str
    is_complete: bool = False

    def apply(self, write):
        return loads.load(write, open_path(self.path), loads.Request(is_complete=self.is_complete))


@dataclass(frozen=True)
class Correction:
    request: corrections.Request

    def apply(self, write):
        return corrections.correct(write, self.request)


class Archive:
    """What the archive would send, as it revises itself at random."""

    def __init__(self, chance, folder):
        self.chance, self.folder, self.n_steps = chance, folder, 0
        self.table = pd.read_csv(FIRST, dtype={"location_code": str})

    def rows_of_any(self, column):
        return self.table[column] == self.chance.choice(list(self.table[column]))

    def revise(self):
        table, name = self.table, f"N{self.n_steps}"
        event, station = self.rows_of_any("event_id"), self.rows_of_any("station_code")
        match self.chance.choice(["mw", "move", "event id", "code", "reprocess", "withdraw", "new event", "vs30"]):
            case "mw":
                table.loc[event, "Mw"] += 0.1
            case "move":
                table.loc[event, "ev_latitude"] += 0.05
                table.loc[event, "epi_dist"] = None
            case "event id":
                table.loc[event, "event_id"] = name
            case "code":
                table.loc[station, "station_code"] = name
            case "reprocess":
                table.loc[event & station, MOTIONS] *= 0.9
                table.loc[event & station, ["U_hp", "V_hp", "rotD50_T1_000"]] = 1.5, 1.5, None
            case "withdraw":
                self.table = table[~(event & station)]
            case "new event":
                new = table[event].assign(event_id=name, event_time=f"20{21 + self.n_steps}-01-01 01:02:03")
                new[MOTIONS] *= 1 + 0.07 * self.n_steps
                self.table = pd.concat([table, new], ignore_index=True)
            case "vs30":
                table.loc[station, "vs30_m_sec"] *= 1.2

    def saved(self, table):
        path = self.folder / f"{self.n_steps}.csv"
        path.write_text(table.to_csv(index=False) + "\n" * self.n_steps)  # no two files are "already loaded"
        return str(path)

    def download(self):
        for _ in range(self.chance.randrange(3)):
            self.revise()
        return Load(self.saved(self.table), is_complete=self.chance.random() < 0.5)

    def station_table(self):
        network, station = self.chance.choice(STATIONS).split(".")
        row = {"network": [network], "station": [station], "vs30_m_s": [self.chance.choice([400, 900])]}
        return Load(self.saved(pd.DataFrame(row)))

    def correction(self):
        event, other_event = self.chance.sample(EVENTS, 2)
        station, other_station = self.chance.sample(STATIONS, 2)
        asked = self.chance.choice(
            [
                {"entity": "event", "id": event, "values": {"mw": self.chance.choice([4.9, 5.3])}},
                {"entity": "event", "id": event, "values": {"latitude": 42.3}},
                {"entity": "event", "id": event, "same_as": other_event},
                {"entity": "station", "id": station, "values": {"vs30_m_s": 777}},
                {"entity": "station", "id": station, "same_as": other_station},
                {"entity": "station", "id": station, "distinct_from": other_station},
                {"entity": "station", "id": station, "withdraw": True},
                {"entity": "record", "id": f"{event}.{station}.00.HN", "withdraw": True},
            ]
        )
        defaults = {"values": {}, "same_as": None, "distinct_from": None, "withdraw": False}
        return Correction(corrections.Request(**(defaults | asked), why=f"step {self.n_steps}"))

    def next_step(self):
        self.n_steps += 1
        return self.chance.choice([self.download] * 3 + [self.correction] * 2 + [self.station_table])()


def state(warehouse):
    return {query: rows(warehouse, f"from ({query}) order by all") for query in STATE}


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.thorough
def test_any_history_equals_a_fresh_build(warehouse, tmp_path, seed):
    chance, in_force = random.Random(seed), {}
    archive = Archive(chance, tmp_path)
    fresh = Warehouse(tmp_path / "fresh.duckdb")
    fresh.path.write_bytes(warehouse.path.read_bytes())
    with warehouse._writing() as write:
        Load(str(FIRST)).apply(write)
        for _ in range(12):
            if in_force and chance.random() < 0.3:
                load_id = chance.choice(list(in_force))
                dropping.drop(write.writable(), dropping.find(write.con, load_id))
                del in_force[load_id]
            else:
                step = archive.next_step()
                in_force[step.apply(write).loads[0].load_id] = step
        update_doubts(write.con)
    with fresh._writing() as write:
        for step in (Load(str(FIRST)), *in_force.values()):
            step.apply(write)
        merge.adopt_todays_rules(write.con)  # which merges every key anew
        update_doubts(write.con)
    assert state(warehouse) == state(fresh)
