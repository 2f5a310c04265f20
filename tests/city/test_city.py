import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import copy_of, needs, rows, value
from scipy.stats import norm

from quakehouse import QuakehouseError, Warehouse
from quakehouse.analytics.city import study
from quakehouse.analytics.demo import town

QUAKE = {
    "buildings": "synthetic_town",
    "record": "SYN-W1.XX.SYNW.00.HN",
    "magnitude": 6.5,
    "epicentre": "12.8,43.05",
    "samples": 8,
}
VIEWS = ("building_damage", "building_backbones", "city_summary", "city_recovery", "city_class_periods")


@pytest.fixture(scope="module")
def city(demo, tmp_path_factory):
    """The demo's town and waveforms alone, which is quicker to write to than the demo."""
    warehouse, inputs = Warehouse(tmp_path_factory.mktemp("city") / "city.duckdb"), demo.path.parent / "inputs"
    warehouse.load(*(inputs / f"synthetic_{name}" for name in ("waveforms", "town.geojson", "vs30.csv")))
    return warehouse


def results(warehouse, name, views=VIEWS):
    return [
        rows(warehouse, f"select * exclude (study) from {view} where study = ? order by all", name) for view in views
    ]


def test_turin_under_the_irpinia_records(warehouse, shared):
    warehouse.load(shared / "real/waveforms", shared / "real/buildings/turin_centre.geojson")
    base = {"buildings": "turin_centre", "record": "RSN284", "magnitude": 6, "epicentre": "7.6,45", "samples": 2}
    changes = {
        "base": {},
        "larger": {"magnitude": 6.9},
        "farther": {"epicentre": "7.3,45"},
        "both": {"record": "RSN284,RSN295"},
    }
    for name, change in changes.items():
        warehouse.city(name, **base | change)
    cost = dict(rows(warehouse, "select study, repair_cost_ratio from city_summary where grouped_by = 'city'"))
    assert cost["farther"] < cost["base"] < cost["both"] < cost["larger"]
    drifts = warehouse.sql("select * from building_damage").pivot(
        index="building_id", columns="study", values="mean_drift"
    )
    assert (drifts.both >= drifts.base).all()
    assert (drifts.farther < drifts.base).all()
    assert (drifts.larger >= drifts.base).mean() > 0.99
    assert value(warehouse, "select min(added_repair_cost_ratio) from building_shock_damage") >= 0
    assert (
        warehouse.sql("select period_ratio from city_class_periods where n_buildings > 50")
        .period_ratio.between(0.5, 2)
        .all()
    )


def test_one_building_from_record_to_damage(city):
    city.city("one", **QUAKE | {"samples": 1, "histories": "SYN-B066", "vs30": 400})
    found = city.sql("select * from building_damage where study = 'one' and building_id = 'SYN-B066'").iloc[0]
    peaks = city.sql(
        """select *, exp(avg(ln(pga)) over ()) as mean_pga from building_backbones join (
               select study, building_id, direction, max(abs(ground_acceleration_g)) as pga,
                      max(abs(roof_displacement_m)) as roof, max(abs(base_shear_kn)) as shear
               from building_histories where study = 'one' group by all) using (study, building_id, direction)"""
    )
    assert peaks.mean_pga[0] == pytest.approx(city.predict("ba08", [0], 6.5, found.distance_km, 400, None).median_g[0])
    assert (peaks.roof > peaks.u1_m).any()
    for own in peaks.itertuples():
        on_backbone = np.interp(own.roof, [0, own.u1_m, own.u2_m], [0, own.yield_shear_kn, own.max_shear_kn])
        assert own.shear == pytest.approx(on_backbone, rel=0.01)
    assert found.mean_drift == pytest.approx((peaks.roof * peaks.drift_per_m).max(), rel=0.01)
    median = value(
        city,
        "select moderate_drift from building_types where material = ? and age = ?",
        peaks.material[0],
        int(peaks.age[0]),
    )
    assert found.p_moderate == pytest.approx(norm.cdf(np.log(found.mean_drift / median) / 0.4))


def test_summaries_agree_with_the_buildings(demo):
    for column, each in (
        ("n_buildings", "1"),
        ("n_moderate", "p_moderate"),
        ("repair_cost_ratio * floor_area_m2", None),
    ):
        totals = demo.sql(f"select sum({column}) as total from city_summary group by grouped_by").total
        assert list(totals) == pytest.approx([value(demo, f"select sum({each or column}) from building_damage")] * 4)
    curve = demo.sql("select functionality from city_recovery where sector = 'all'").functionality
    assert curve.is_monotonic_increasing
    assert curve.iloc[0] < curve.iloc[-1] == 1
    assert value(demo, "select resilience_index from city_summary where grouped_by = 'city'") == pytest.approx(
        curve[:-1].mean()
    )
    grid = "select min(vs30_m_s), max(vs30_m_s), corr(vs30_m_s, longitude) > 0.9, bool_and(is_synthetic) from building_damage"
    assert rows(demo, grid) == [(300, 700, True, True)]


def test_draws_follow_the_shares_and_the_knowledge(city, save, tmp_path):
    warehouse = copy_of(city, tmp_path)
    lines = ["unknown,3,,,", "tower,20,,,", "vague,3,concrete,1960,1", "surveyed,3,concrete,1960,"]
    header = "building_id,storeys,material,year_built,knowledge_level,lon,lat,area_m2"
    warehouse.load(save("\n".join([header, *(f"{line},12.8,43.1,200" for line in lines)])))
    warehouse.city("draws", **QUAKE | {"buildings": "file", "samples": 200, "backbones": 200})
    query = """select building_id, avg((material = 'masonry')::int) as masonry, avg((age = 1)::int) as oldest, stddev(ln(storey_height_m)) as spread
               from building_backbones where study = 'draws' group by 1"""
    found = warehouse.sql(query).set_index("building_id")
    assert list(found.loc["unknown", ["masonry", "oldest"]]) == pytest.approx([0.79, 0.58], abs=0.02)
    assert found.masonry["tower"] == 0
    assert list(found.spread[["vague", "surveyed"]]) == pytest.approx([0.05 * 1.5, 0.05 * 0.6], rel=0.02)
    warehouse.sql("update store.building_classes set value = 6 where parameter = 'ductility'", write=True)
    assert value(warehouse, "select is_stale from studies where study = 'draws'")
    warehouse.sql("update store.building_classes set value = 1 where parameter = 'rebar_ratio'", write=True)
    with pytest.raises(QuakehouseError, match="rebar_ratio: 1 is outside"):
        warehouse.refresh("draws")
    warehouse.sql("update store.building_classes set value = 0.01 where parameter = 'rebar_ratio'", write=True)
    warehouse.sql("delete from store.building_classes where parameter = 'span_m' and age = 3", write=True)
    with pytest.raises(QuakehouseError, match="material concrete, parameter span_m, age 3"):
        warehouse.refresh("draws")


def test_backbones_respect_their_mechanisms_and_capacity_design(demo):
    frames = demo.sql("select * from building_backbones where material <> 'masonry'")
    storey = 2 * (frames.bays + 1) * frames.n_frames * frames.column_moment_knm / frames.storey_height_m
    assert (frames.max_shear_kn <= storey * (1 + 1e-9)).all()
    assert (frames.column_moment_knm / frames.beam_moment_knm)[frames.age >= 4].min() > 1.2
    reach = demo.sql(
        "select median(u3_m / u1_m) as n from building_backbones where material = 'masonry' group by period_s < 0.5"
    ).n
    assert reach.max() < 1.3 * reach.min()


def test_soft_ground_and_towers_are_flagged_and_scaling_can_follow_sa(city, save, tmp_path):
    warehouse = copy_of(city, tmp_path)
    warehouse.load(
        save(
            "building_id,storeys,material,lon,lat,area_m2\nlow,3,masonry,12.8,43.1,200\ntower,40,masonry,12.8,43.1,200\n"
        )
    )
    soft = QUAKE | {"buildings": "file", "magnitude": 7, "epicentre": "12.8,43.09", "vs30": 170}
    warehouse.city("pga", **soft)
    warehouse.city("sa", **soft, scale_period=1, histories="low")
    doubts = set(rows(warehouse, "select study, subject from data_quality where study in ('pga', 'sa')"))
    assert doubts >= {("pga", "soft ground"), ("pga", "ground"), ("pga", "tower")}
    assert not doubts & {("sa", "soft ground"), ("pga", "low")}
    assert "soft ground lowers" in warehouse.report(tmp_path / "r.html", studies="pga").read_text(encoding="utf-8")
    query = "select exp(avg(ln(sa_g) * if(period_s = 1, 2, -2))) from waveform_spectra where record_id = ? and component in ('h1', 'h2') and period_s in (0, 1)"
    ((distance, pga),) = rows(
        warehouse, "select distance_km, pga_g from building_damage where study = 'sa' and building_id = 'low'"
    )
    assert pga * value(warehouse, query, QUAKE["record"]) == pytest.approx(
        warehouse.predict("ba08", [1], 7, distance, 170, None).median_g[0], rel=1e-3
    )


def test_a_stored_sequence_keeps_its_scale_at_the_centre(city, tmp_path):
    warehouse, pool = copy_of(city, tmp_path), {"with_waveforms": True, "max_scale": 1000}
    warehouse.select_conditional("cs", scenario="6.5,10,800", level=0.5, period=0.3, size=2, **pool)
    warehouse.sequences("s", mainshocks="cs", model="bath", threshold=0, realisations=1, **pool)
    warehouse.city("c", buildings="synthetic_town", sequences="s", sequence=2, samples=2)
    expected = """select any_value(scale_factor) * exp(avg(ln(pga_g))) as pga from sequence_events join waveforms using (record_id)
                  where sequence = 2 and component <> 'vertical' group by event_number order by event_number"""
    found = warehouse.sql("select mean_pga_g from city_shocks where study = 'c'").mean_pga_g
    assert list(found) == pytest.approx(list(warehouse.sql(expected).pga), rel=0.01)


def test_bad_requests_name_the_remedy(demo, tmp_path):
    warehouse, bare = copy_of(demo, tmp_path), value(demo, "select min(record_id) from records where not has_waveform")
    for change, message in (
        ({"record": bare}, "has no waveform.*fetch --records"),
        ({"record": "nothing"}, "These have waveforms: SYN-W1"),
        ({"magnitude": "6,5"}, "one for each record"),
        ({"epicentre": "43.05,12.8"}, "longitude first"),
        ({"histories": "nowhere"}, "--histories names nowhere"),
    ):
        with pytest.raises(QuakehouseError, match=message):
            warehouse.city("bad", **QUAKE | change)


def test_results_do_not_depend_on_chunks_or_the_order_of_rows(city, monkeypatch, save):
    city.city("whole", **QUAKE, beta=0.4)
    features = town.town()
    features["features"].reverse()
    city.load(save(json.dumps(features), "reversed.geojson"))
    monkeypatch.setattr(study, "_SAMPLES_AT_ONCE", 8 * 13)
    city.city("chunked", **QUAKE | {"buildings": "reversed"}, beta=0.4)
    assert results(city, "chunked") == results(city, "whole")


def test_a_cluster_gives_the_same_rows_even_when_a_worker_dies(city, monkeypatch, tmp_path):
    distributed, warehouse = needs("distributed"), copy_of(city, tmp_path)
    warehouse.load("builtin:zs9")
    hazard = {"sources": "zs9", "box": "12,42.5,13,43.5", "grid_step": 0.25, "periods": "0,1"}
    warehouse.city("local", **QUAKE)
    warehouse.hazard("here", **hazard)
    monkeypatch.setattr(study, "_SAMPLES_AT_ONCE", 8 * 6)
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **on_loopback) as cluster,
        ThreadPoolExecutor() as pool,
    ):
        warehouse.hazard("there", **hazard, scheduler=cluster.scheduler_address)
        while cluster.scheduler.tasks:
            time.sleep(0.01)
        running = pool.submit(warehouse.city, "remote", **QUAKE, scheduler=cluster.scheduler_address)
        victim = cluster.workers[0]
        while not running.done() and len(cluster.scheduler.workers[victim.worker_address].processing) < 2:
            time.sleep(0.01)
        assert not running.done()
        os.kill(victim.pid, signal.SIGKILL)
        running.result()
    assert results(warehouse, "remote") == results(warehouse, "local")
    views = ("hazard_curves", "uniform_hazard_spectra", "disaggregation")
    assert results(warehouse, "there", views) == results(warehouse, "here", views)
