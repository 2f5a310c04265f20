"""What archives do between two downloads: rename, revise and withdraw. The files are in tests/cases/refresh."""

import pandas as pd
import pytest
from conftest import CASES, copy_of, rows, value

from quakehouse import Warehouse

ALFA = "IT-2020-0001.IT.ALFA.00.HN"
COUNTS = "select (select count(*) from events), (select count(*) from stations), (select count(*) from records)"


def load(warehouse, *names, **options):
    """One command for each file. Returns what the last one said."""
    for name in names:
        outcome = warehouse.load(CASES / f"refresh/{name}.csv", **({"refresh": False} | options))
    return str(outcome)


@pytest.fixture(scope="module")
def _january(tmp_path_factory):
    warehouse = Warehouse(tmp_path_factory.mktemp("january") / "january.duckdb")
    load(warehouse, "jan")
    return warehouse


@pytest.fixture
def january(_january, tmp_path):
    return copy_of(_january, tmp_path)


@pytest.mark.parametrize(
    ("later", "entity"),
    [("feb_two_ids", "event"), ("flatfile_lowercase_event_id", "event"), ("feb_renamed", "station")],
)
def test_a_second_id_counts_once(january, later, entity):
    first_ids = rows(january, "select event_id, station_id, record_id from records order by all")
    assert "see aliases" in load(january, later)
    assert rows(january, COUNTS) == [(2, 4, 8)]
    assert rows(january, "select event_id, station_id, record_id from records order by all") == first_ids
    assert value(january, "select count(*) from aliases where entity = ? and evidence <> ''", entity) > 0


def test_distances_move_with_their_event(warehouse):
    load(warehouse, "jan_jb", "feb_relocated")
    ((distance_km, kind),) = rows(warehouse, "select distance_km, distance_type from records where record_id = ?", ALFA)
    assert (distance_km, kind) == (pytest.approx(31.3, abs=0.1), "epicentral")


def test_magnitudes_are_revised_together(warehouse):
    load(warehouse, "jan_emec", "feb_mw")
    assert rows(warehouse, "select magnitude, magnitude_type from events where event_id = 'IT-2020-0001'") == [
        (5.5, "Mw")
    ]


def test_a_spectrum_comes_from_one_processing(january):
    assert "replaced whole" in load(january, "feb_reprocessed")
    spectrum = dict(rows(january, "select period_s, sa_g * 980.665 from record_spectra where record_id = ?", ALFA))
    assert spectrum == pytest.approx({0: 30, 0.01: 30.3, 0.2: 60})
    assert rows(january, "select old_value, new_value from revisions where field = 'sa rotd50 1.0'") == [
        ("12.478", None)
    ]


def test_a_record_that_is_no_longer_listed_is_noted_and_withdrawn_on_request(january):
    assert "no longer lists 1 record" in load(january, "feb_withdrawn")
    assert rows(january, COUNTS) == [(2, 4, 8)]
    assert "Withdrew 1 record" in load(january, "feb_withdrawn", complete=True)
    assert rows(january, COUNTS) == [(2, 4, 7)]
    january.drop(3)
    assert rows(january, COUNTS) == [(2, 4, 8)]


def test_a_complete_download_spares_other_files_records_and_its_own_rejected_rows(january, save):
    table = pd.read_csv(CASES / "refresh/jan.csv", dtype=str)
    own = table.head(1).assign(network_code="ZZ", station_code="OWN", st_latitude="42.55", epi_dist=None)
    january.load(save(own, "own.csv"), refresh=False)
    table.loc[3, "rotD50_pga"] = "broken"
    (loaded,) = january.load(save(table), complete=True, refresh=False).loads
    assert (loaded.rows_rejected, rows(january, COUNTS)) == (1, [(2, 5, 9)])


def test_an_overruled_station_table_applies_again(warehouse):
    vs30 = "select vs30_m_s from stations where station = 'ALFA'"
    load(warehouse, "stations_2026", "fix", "stations_2027")
    assert value(warehouse, vs30) == 850.5
    assert "1 changed" in load(warehouse, "fix")
    assert value(warehouse, vs30) == 1600
    assert "already loaded" in load(warehouse, "fix")


def test_a_newer_flatfile_that_contradicts_a_station_table_is_listed_until_it_is_settled(warehouse):
    warehouse.load("builtin:stations", refresh=False)
    assert "2 values of IT.MND" in load(warehouse, "newer_vs30_ignored", refresh=True)
    conflicts = warehouse.sql("select * from station_conflicts").set_index("field")
    assert dict(conflicts.other_value) == {"housing": "NO-FF", "vs30_m_s": "350.0"}
    assert (conflicts.other_score < conflicts.score).all()
    warehouse.correct("station", "MND", {"vs30_m_s": 350, "vs30_method": "measured", "housing": "NO-FF"})
    assert rows(warehouse, "select * from station_conflicts") == []
    assert (
        value(warehouse, "select score from station_scores where station = 'MND'") == conflicts.score_with_all.iloc[0]
    )
    assert value(warehouse, "select reason from station_ranking_changes where station = 'MND' limit 1") == "proxy"


def test_a_station_divided_by_ten_is_no_reference_rock(warehouse):
    load(warehouse, "low_gain", refresh=True)
    assert rows(warehouse, "select distinct station_id, doubt from record_doubts") == [("ZZ.S35", "wrong-gain")]
    assert rows(warehouse, "select cluster, is_reference from station_ranking where station = 'S35'") == [(None, False)]
    warehouse.stations("all", allow="wrong-gain", runs=100)
    assert value(warehouse, "select cluster from station_clusters where study = 'all' and station = 'S35'") == "A"
    warehouse.correct("station", "S35", {"is_trusted": True}, refresh=False)
    assert rows(warehouse, "select * from record_doubts") == []


@pytest.mark.parametrize("is_marked", [True, False])
def test_a_volcanic_event_is_left_out_of_the_station_study(warehouse, save, is_marked):
    table = pd.read_csv(CASES / "refresh/etna_event.csv", sep=";", dtype=str)
    warehouse.load(save(table if is_marked else table.drop(columns="event_trt_from_db")))
    assert rows(warehouse, "select distinct event_id from record_doubts where doubt = 'volcanic'") == [("EV-0",)]
    assert value(warehouse, "select count(*) from residuals where event_id = 'EV-0'") == 0
    assert "volcanic" in value(warehouse, "select reason from data_quality where subject = 'EV-0.ZZ.S00.00.HN'")


def test_bad_quality_is_left_out_and_late_triggers_on_request(warehouse):
    def used(study):
        return {station for (station,) in rows(warehouse, "select station_id from residuals where study = ?", study)}

    load(warehouse, "quality_class_bad", refresh=True)
    warehouse.stations("on_time", exclude_late_triggers=True, allow="bad-quality")
    assert (used("default"), used("on_time")) == ({"IT.GD1", "IT.LT1"}, {"IT.GD1", "IT.BD1"})


def test_downloads_with_nothing_new_store_no_second_row(january, save):
    text = (CASES / "refresh/jan.csv").read_text()
    stored = "select (select count(*) from store.record_claims), (select count(*) from store.motion_claims)"
    before = rows(january, stored)
    january.load(save(text + "\n", "again.csv"), refresh=False)
    assert rows(january, stored) == before
    january.drop("jan")
    assert rows(january, stored) == before
    assert value(january, "select count(*) from record_spectra") == 32
