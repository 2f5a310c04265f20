"""A user's corrections outrank every file, survive refreshes, and can be taken back."""

import pytest
from conftest import CASES, copy_of, rows, run, value

from quakehouse import ParameterError, UnknownNameError, Warehouse

REFRESH = CASES / "refresh"
N_RECORDS = "select count(*) from records"


@pytest.fixture(scope="module")
def _archive(tmp_path_factory):
    warehouse = Warehouse(tmp_path_factory.mktemp("archive") / "archive.duckdb")
    warehouse.load(REFRESH / "jan.csv", REFRESH / "feb_two_ids.csv", REFRESH / "stations_2026.csv", refresh=False)
    return warehouse


@pytest.fixture
def archive(_archive, tmp_path):
    return copy_of(_archive, tmp_path)


def test_a_value_outlasts_a_newer_table_and_drop_takes_it_back(archive):
    done = run("correct", "station", "IT.ALFA", "vs30_m_s=1234", "--why", "cross-hole", "--db", archive.path)
    assert (done.returncode, "vs30_m_s 850.5 -> 1234.0" in done.stdout) == (0, True)
    archive.load(REFRESH / "fix.csv", refresh=False)
    vs30 = "select vs30_m_s, vs30_method from stations where station = 'ALFA'"
    assert rows(archive, vs30) == [(1234, None)]  # not measured just because another value was
    ((load_id, reason),) = rows(archive, "select new_load_id, reason from revisions where new_value = '1234.0'")
    assert reason == "cross-hole"
    archive.drop(load_id)
    assert rows(archive, vs30) == [(1600, "measured")]


def test_a_moved_event_moves_its_distances(archive):
    archive.correct("event", "IT-2020-0001", {"latitude": 42.351, "longitude": 13.402}, refresh=False)
    assert value(archive, "select distance_km from records where record_id = 'IT-2020-0001.IT.ALFA.00.HN'") == 0


@pytest.mark.parametrize(
    ("entity", "name", "left"),
    [("record", "IT-2020-0001.IT.ALFA.00.HN", 7), ("station", "alfa", 6), ("event", "IT-2020-0001", 4)],
)
def test_what_is_withdrawn_stays_out_when_a_download_lists_it(archive, entity, name, left):
    archive.correct(entity, name, withdraw=True, refresh=False)
    archive.load(REFRESH / "feb_mw.csv", refresh=False)
    assert value(archive, N_RECORDS) == left


def test_a_split_and_a_merge(archive):
    ((alias, key),) = rows(archive, "select alias, key from aliases where entity = 'event'")
    archive.correct("event", alias, distinct_from=key, refresh=False)
    assert value(archive, N_RECORDS) == 12
    archive.correct("event", key, same_as=alias, why="one bulletin entry", refresh=False)
    assert value(archive, N_RECORDS) == 8
    assert rows(archive, "select alias, key, evidence from aliases where entity = 'event'") == [
        (key, alias, "a correction: one bulletin entry")
    ]


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        (("station", "NOPE", {"vs30_m_s": 400}), {}, UnknownNameError, 'no station "NOPE"'),
        (("station", "ALFA", {"vs30": 400}), {}, ParameterError, "Choose from .*vs30_m_s"),
        (("station", "ALFA", {"vs30_m_s": "fast"}), {}, ParameterError, "a number from 30 to 5000"),
        (("station", "ALFA", {"latitude": None}), {}, ParameterError, "only one of latitude and longitude"),
        (("station", "ALFA"), {"same_as": "IT.ALFA"}, ParameterError, "the station itself"),
        (("station", "ALFA"), {}, ParameterError, "Give what to correct"),
        (("site", "ALFA", {"housing": "FF"}), {}, ParameterError, "station, event or record"),
    ],
)
def test_a_bad_correction_is_refused_and_changes_nothing(_archive, arguments, options, error, message):
    before = _archive.path.read_bytes()
    with pytest.raises(error, match=message):
        _archive.correct(*arguments, **options)
    assert _archive.path.read_bytes() == before


def test_sql_on_a_table_that_loads_rebuild_points_to_correct(archive, caplog):
    archive.sql("update store.stations set vs30_m_s = 99", write=True)
    assert "will not last" in caplog.text
    assert "correct" in caplog.text
    archive.load(REFRESH / "feb_mw.csv", refresh=False)
    assert value(archive, "select min(vs30_m_s) from stations") == 320.5
