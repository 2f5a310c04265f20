"""Flatfiles whose values are well formed but cannot be right. All content is synthetic."""

import pandas as pd
import pytest
from conftest import rows, value

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats import detect
from quakehouse.etl.tables import ReadOptions
from quakehouse.schema.errors import InputFileError

REJECTED = "select line, reason from data_quality where outcome = 'rejected'"


def findings(table, outcome="rejected"):
    """The line and the reason of each, from the reader alone."""
    file = InputFile("file", "file", table.to_csv(index=False).encode())
    ((_, batch),) = detect.read(file, None, ReadOptions())
    return [(row.line, row.reason) for row in batch.findings.itertuples() if row.outcome == outcome]


def swapped(table, *prefixes):
    pairs = [(f"{prefix}_latitude", f"{prefix}_longitude") for prefix in prefixes]
    return table.rename(columns={a: b for pair in pairs for a, b in (pair, pair[::-1])})


@pytest.mark.parametrize(("prefix", "what"), [("st", "station"), ("ev", "event")])
def test_a_row_with_swapped_coordinates_is_rejected(flatfile, prefix, what):
    last_swapped = pd.concat([flatfile[1:], swapped(flatfile[:1], prefix)])
    assert findings(last_swapped) == [(61, f"the {what}'s latitude and longitude seem swapped")]


@pytest.mark.parametrize("prefixes", [("st",), ("ev",), ("st", "ev")])
def test_swapped_columns_are_refused(flatfile, prefixes):
    with pytest.raises(InputFileError, match="swapped|exchanged"):
        findings(swapped(flatfile, *prefixes))


def test_a_distance_that_misses_the_coordinates_is_doubted_or_rejected(flatfile):
    flatfile.loc[[0, 1], "epi_dist"] += [100, 600]
    for outcome, line in (("doubtful", 2), ("rejected", 3)):
        assert [at for at, reason in findings(flatfile, outcome) if "the stated distance" in reason] == [line]


def test_an_italian_station_in_ethiopia_is_rejected():
    stations = pd.DataFrame(
        {"network": "IT", "station": ["Q1", "Q2"], "latitude": [13.4, 42.3], "longitude": [42.3, 13.4]}
    )
    reason = "the station is Italian but lies at latitude 13.4, longitude 42.3: the two seem swapped"
    assert findings(stations) == [(2, reason)]


@pytest.mark.parametrize(
    ("pattern", "factor", "unit"),
    [("_T|_pga", 981, "in g"), ("_T", 981, "in g"), ("_T|_pga", 100, "in m/s²"), ("_T|_pga", 0.01, "smaller unit")],
)
def test_wrong_units_are_refused(flatfile, pattern, factor, unit):
    flatfile[flatfile.filter(regex=pattern).columns] /= factor
    with pytest.raises(InputFileError, match=unit):
        findings(flatfile)


def test_a_few_rows_in_g_are_rejected(flatfile):
    flatfile.loc[[3, 4], flatfile.filter(regex="_T|_pga").columns] /= 981
    assert [line for line, _ in findings(flatfile)] == [5, 6]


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


def test_repeated_records(flatfile):
    with_repeats = pd.concat([flatfile, flatfile[:1], flatfile[1:2].assign(U_hp=0.3)])
    different = "lines 3, 63 give different values for one record"
    assert findings(with_repeats) == [(3, different), (62, "it repeats line 2"), (63, different)]
