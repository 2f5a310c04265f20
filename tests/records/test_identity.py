"""Which ids are one earthquake or one station, on the evidence and by the user's word."""

import pandas as pd
import pytest
from conftest import CASES, copy_of, rows, value

from quakehouse.etl.merge.identity.groups import Verdict, group

MOTIONS = ["rotD50_pga", "rotD50_T0_010", "rotD50_T0_200", "rotD50_T1_000"]


@pytest.fixture
def shock():
    """One earthquake at four stations."""
    return pd.read_csv(CASES / "refresh/jan.csv", dtype={"location_code": str}).head(4)


def scaled(table, factor):
    return table.assign(**{name: factor * table[name] for name in MOTIONS})


def doubts(warehouse):
    return [reason for (reason,) in rows(warehouse, "select reason from data_quality where reason like '%may be one%'")]


def test_the_evidence_on_pairs_of_events(warehouse, shock, save):
    def pair(year, first, second, time="10:11:12", other_time=None):
        """Each pair has its own year and amplitudes."""
        factor = 1 + 0.11 * (year - 2000)
        return [
            scaled(first, factor).assign(event_id=f"{year}a", event_time=f"{year}-03-04 {time}"),
            scaled(second, factor).assign(event_id=f"{year}b", event_time=f"{year}-03-04 {other_time or time}"),
        ]

    west, east = shock[:2], shock[2:]
    tables = [
        *pair(2000, shock, scaled(shock, 1.01)),  # processed twice
        *pair(2001, shock, scaled(shock, 0.4)),  # two shocks in one second
        *pair(2002, west, east),  # its stations are split between two ids
        *pair(2003, west, east, other_time="10:11:32"),  # 20 s later, and no station to tell
        *pair(2004, west, east, time="00:00:00"),  # a date without a time
        *pair(2005, shock, shock, time="00:00:00"),
    ]
    warehouse.load(save(pd.concat(tables)), refresh=False)
    merged = rows(warehouse, "select key, alias from aliases where entity = 'event'")
    assert merged == [("2000a", "2000b"), ("2002a", "2002b"), ("2005a", "2005b")]
    (doubt,) = doubts(warehouse)
    assert "quakehouse correct event 2003b --same-as 2003a" in doubt


def test_a_time_that_a_crowd_of_events_shares_is_no_evidence(warehouse, shock, save):
    crowd = shock.loc[[0] * 30].reset_index(drop=True)
    crowd = crowd.assign(event_id=[f"E{n}" for n in crowd.index], station_code=[f"S{n}" for n in crowd.index])
    outcome = warehouse.load(save(crowd), refresh=False)
    assert value(warehouse, "select count(*) from events") == 30
    assert "Check their times" in str(outcome)


def test_the_evidence_on_pairs_of_stations(warehouse, shock, save):
    later = scaled(shock, 1.5).assign(event_id="LATER", event_time="2022-01-01 01:01:01")
    tables = [
        shock,
        later[:1].assign(network_code="IV"),  # ALFA changes its network
        later[1:2].assign(station_code="BET2"),  # BETA has a successor, or a new name
        scaled(shock[2:3], 1.02).assign(station_code="TWIN"),  # a second instrument beside GAMM
    ]
    warehouse.load(*(save(table, f"{n}.csv") for n, table in enumerate(tables)), refresh=False)
    assert rows(warehouse, "select key, alias from aliases where entity = 'station'") == [("IT.ALFA", "IV.ALFA")]
    (doubt,) = doubts(warehouse)
    assert doubt.startswith("IT.BETA and IT.BET2 may be one station")
    warehouse.correct("station", "BET2", distinct_from="BETA", refresh=False)
    assert doubts(warehouse) == []


def test_evidence_of_two_things_outranks_a_chain_of_evidence_of_one():
    verdicts = [Verdict("a", "b", "same"), Verdict("b", "c", "same"), Verdict("a", "c", "distinct")]
    for ids in ("abc", "cba"):
        found = group("event", list(ids), verdicts, [])
        assert found.keys["a"] == found.keys["b"] != found.keys["c"]
        assert len(found.doubts) == 1


def test_an_old_id_works_as_an_argument(warehouse):
    warehouse.load(*(CASES / f"refresh/{name}.csv" for name in ("jan", "feb_two_ids")), refresh=False)
    ((alias, key),) = rows(warehouse, "select alias, key from aliases where entity = 'event'")
    warehouse.stations("without", exclude_events=alias)
    assert key not in set(warehouse.sql("select event_id from residuals where study = 'without'").event_id)
    warehouse.correct("event", alias, {"mw": 5.05}, refresh=False)
    assert value(warehouse, "select magnitude from events where event_id = ?", key) == 5.05


def test_ten_real_events_under_new_ids_change_no_site_term(ita18, shared, save, tmp_path):
    table = pd.read_csv(shared / "real/flatfiles/ita18_records.csv", sep=";", dtype=str, keep_default_na=False)
    largest = table[table.rotD50_pga != ""].groupby(table.event_time == "").event_id.value_counts()
    chosen = [*largest[True].index[:3], *largest[False].index[:7]]  # three of them have no origin time
    again = table[table.event_id.isin(chosen)]
    warehouse = copy_of(ita18, tmp_path)
    outcome = warehouse.load(save(again.assign(event_id="NEW-" + again.event_id)))
    assert value(warehouse, "select count(*) from aliases where entity = 'event' and alias like 'NEW-%'") == 10
    assert (outcome.loads[0].rows_unchanged, outcome.studies) == (len(again), ())
    query = "select * from site_terms order by all"
    pd.testing.assert_frame_equal(warehouse.sql(query), ita18.sql(query), check_exact=True)


def test_the_irpinia_shocks_stay_two(warehouse, shared):
    warehouse.load(shared / "real/flatfiles/nga_west2.csv", refresh=False)
    irpinia = rows(warehouse, "select event_id from events where event_name like 'Irpinia%'")
    assert irpinia == [("PEER-irpinia-italy-01",), ("PEER-irpinia-italy-02",)]
