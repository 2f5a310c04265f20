"""Clusters that stay put, and what the user is told of a ranking."""

import numpy as np
import pandas as pd
import pytest
from conftest import CASES, IS_THOROUGH, copy_of, rows, value

from quakehouse.analytics.stations.clusters import Curves
from quakehouse.analytics.stations.consensus import consensus

CLASSES = "select station_id, if(cluster in ('A', 'B'), cluster, '') from station_clusters where study = ?"


def curves_of(levels, std_error=0.01):
    random = np.random.default_rng(0)
    terms = np.asarray(levels)[:, None] + random.normal(0, 0.005, (len(levels), 6))
    return Curves(
        codes=[f"S{number}" for number in range(len(levels))],
        terms=terms,
        std_errors=np.full(terms.shape, std_error),
        remaining=random.normal(size=(100, 1)) + 0.1 * random.normal(size=(100, 6)),
    )


def test_a_is_lowest_b_is_nearest_to_one_and_a_station_between_them_has_a_split_vote():
    levels = [*np.repeat([-0.4, -0.2, 0.01, 0.4], 15), -0.083]
    found, chances = consensus(curves_of(levels), k=4, runs=400, band=1.96, seed=0)
    assert list(found.names[found.labels][:60:15]) == ["A", "C", "B", "D"]
    assert chances[:15, :2].sum(axis=1).min() > 0.9
    assert chances[45:60].max() < 0.05
    assert 0.1 < chances[-1].sum() < 0.9


def n_moved(before, warehouse, study="default"):
    now = dict(rows(warehouse, CLASSES, study))
    return sum(now[station] != was for station, was in rows(before, CLASSES, "default") if station in now)


@pytest.mark.parametrize("seed", [1, 2, 3] if IS_THOROUGH else [1])
def test_another_seed_moves_few_real_stations(ita18, tmp_path, seed):
    warehouse = copy_of(ita18, tmp_path)
    warehouse.stations("other", seed=seed)
    assert n_moved(ita18, warehouse, "other") <= 8


def test_one_more_station_moves_few_real_stations_and_each_has_its_reason(ita18, tmp_path):
    warehouse = copy_of(ita18, tmp_path)
    warehouse.load(CASES / "refresh/own_station_records.csv")
    assert value(warehouse, "select count(*) from station_clusters") == 377
    assert n_moved(ita18, warehouse) <= 8
    reasons = rows(warehouse, "select distinct reason from station_ranking_changes where change_id = 2")
    assert {reason for (reason,) in reasons} <= {"clusters", "other stations"}


def test_two_wrong_gains_move_few_real_stations_and_a_real_amplifier_is_kept(ita18, shared, save, tmp_path):
    table = pd.read_csv(shared / "real/flatfiles/ita18_records.csv", sep=";", dtype={"station_code": str})
    table.loc[table.station_code.isin(["AQG", "CLF"]), table.columns.str.startswith("rotD50")] *= 30
    warehouse = copy_of(ita18, tmp_path)
    warehouse.load(save(table))
    doubted = "select distinct station from record_doubts join records using (record_id) where doubt = 'wrong-gain'"
    assert sorted(rows(warehouse, doubted)) == [("AQG",), ("CLF",)]
    assert n_moved(ita18, warehouse) <= 12
    assert value(warehouse, "select count(*) from station_clusters where station = 'BTT2'") == 1


def test_is_reference_and_its_probability_agree(ita18):
    found = ita18.sql("select * from station_ranking where p_reference >= 0")
    assert found.p_reference[~found.is_reference].max() < 0.5 <= found.p_reference[found.is_reference].min()


def test_a_ranking_without_a_reference_says_what_to_load(warehouse, save):
    said = str(warehouse.load(save("network,station,cluster,housing\nXX,A,A,FF\nXX,B,B,FF\n")))
    assert "no reference station: the best of the 2 in A or B scores 1.25" in said
    assert "lack geology, Vs30, H/V, slope. Load builtin:stations" in said


def test_an_equivalent_vs30_beyond_the_model_is_flagged(ita18):
    found = ita18.sql("select * from reference_rock_correction where equivalent_vs30_m_s > 0")
    assert list(found.is_vs30_beyond_model) == list(found.equivalent_vs30_m_s > 1500)
    assert 0 < found.is_vs30_beyond_model.sum() < len(found)


def test_a_weight_outside_its_range_gets_a_warning(warehouse, caplog):
    warehouse.sql(
        "update store.score_weights set weight = 3 where proxy = 'hv' and criterion = 'importance'", write=True
    )
    assert "outside 0 to 1" not in caplog.text
    warehouse.sql("update store.score_weights set weight = 3 where proxy = 'housing' and criterion = 'FF'", write=True)
    assert "housing FF is 3.0, outside 0 to 1" in caplog.text
