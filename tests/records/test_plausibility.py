import pandas as pd
import pytest
from conftest import rows, value

from quakehouse import QuakehouseError

REJECTED = "select line, reason from data_quality where outcome = 'rejected'"


def swapped(table, *prefixes):
    pairs = [(f"{prefix}_latitude", f"{prefix}_longitude") for prefix in prefixes]
    return table.rename(columns={a: b for pair in pairs for a, b in (pair, pair[::-1])})


@pytest.mark.parametrize(("prefix", "what"), [("st", "station"), ("ev", "event")])
def test_a_row_with_swapped_coordinates_is_rejected(warehouse, flatfile, save, prefix, what):
    warehouse.load(save(pd.concat([flatfile[1:], swapped(flatfile[:1], prefix)])), refresh=False)
    assert rows(warehouse, REJECTED) == [(61, f"the {what}'s latitude and longitude seem swapped")]


@pytest.mark.parametrize("prefixes", [("st",), ("ev",), ("st", "ev")])
def test_swapped_columns_are_refused(warehouse, flatfile, save, prefixes):
    with pytest.raises(QuakehouseError, match="swapped|exchanged"):
        warehouse.load(save(swapped(flatfile, *prefixes)))


def test_an_italian_station_in_ethiopia_is_rejected(warehouse, save):
    warehouse.load(save("network,station,latitude,longitude\nIT,Q1,13.4,42.3\nIT,Q2,42.3,13.4\n"))
    assert rows(warehouse, "select station from stations") == [("Q2",)]


@pytest.mark.parametrize(
    ("pattern", "factor", "unit"), [("_T|_pga", 981, "in g"), ("_T", 981, "in g"), ("_T|_pga", 100, "in m/s²")]
)
def test_wrong_units_are_refused(warehouse, flatfile, save, pattern, factor, unit):
    flatfile[flatfile.filter(regex=pattern).columns] /= factor
    with pytest.raises(QuakehouseError, match=unit):
        warehouse.load(save(flatfile))


def test_a_few_rows_in_g_are_rejected(warehouse, flatfile, save):
    flatfile.loc[[3, 4], flatfile.filter(regex="_T|_pga").columns] /= 981
    warehouse.load(save(flatfile), refresh=False)
    assert [line for line, _ in rows(warehouse, REJECTED)] == [5, 6]


def test_minus_999_is_a_missing_value(warehouse, flatfile, save):
    warehouse.load(
        save(flatfile.assign(ev_depth_km=-999, vs30_m_sec=-999, rotD50_T1_000=-999, U_pga=-999)), refresh=False
    )
    assert rows(warehouse, "select distinct depth_km, vs30_m_s from events, stations") == [(None, None)]
    assert value(warehouse, "select count(*) from record_spectra where period_s = 1 or component = 'h1'") == 0
    assert value(warehouse, "select count(*) from data_quality where reason like '-999 in %(60 rows)'") == 4


def test_rows_that_disagree_about_an_event(warehouse, flatfile, save):
    most, other = flatfile.event_id.value_counts().index[:2]
    flatfile = pd.concat(
        [flatfile[flatfile.event_id == most], flatfile[flatfile.event_id == other][:2]], ignore_index=True
    )
    usual, n = flatfile.Mw[0], len(flatfile)
    flatfile.loc[[0, n - 1], "Mw"] += 0.5
    flatfile.loc[1, "Mw"] += 0.03
    warehouse.load(save(flatfile), refresh=False)
    assert [line for line, _ in rows(warehouse, REJECTED)] == [2, n, n + 1]  # the minority, and both sides of the tie
    assert rows(warehouse, "select event_id, magnitude from events") == [(most, usual)]


def test_repeated_records(warehouse, flatfile, save):
    warehouse.load(save(pd.concat([flatfile, flatfile[:1], flatfile[1:2].assign(U_hp=0.3)])), refresh=False)
    different = "lines 3, 63 give different values for one record"
    assert rows(warehouse, REJECTED) == [(3, different), (62, "it repeats line 2"), (63, different)]
