import itertools

import numpy as np
import pandas as pd
import pytest
from conftest import rows, value

from quakehouse import QuakehouseError, Warehouse


def archive(warehouse):
    views = ["events", "stations", "records"]
    found = [rows(warehouse, f"select * exclude (load_id) from {view} order by all") for view in views]
    return [*found, rows(warehouse, "select * from record_spectra order by all")]


@pytest.mark.thorough
def test_three_overlapping_parts_give_the_same_as_one_load(ita18, shared, warehouse, save):
    table = pd.read_csv(shared / "real/flatfiles/ita18_records.csv", sep=";", dtype=str, keep_default_na=False)
    parts = [
        table.iloc[start:end].sample(frac=1, random_state=0) for start, end in ((3500, None), (0, 2500), (2000, 4000))
    ]
    wrong = parts[1].event_id.isin(parts[2].event_id) & (parts[1].Mw != "")
    parts[1].loc[wrong, "Mw"] = (parts[1].Mw[wrong].astype(float) - 0.4).round(2).astype(str)
    for number, part in enumerate(parts):
        warehouse.load(save(part, f"part{number}.csv"), refresh=False)
    warehouse.load("builtin:stations")
    assert (
        value(warehouse, "select count(*) from revisions where field = 'mw'") == parts[1].event_id[wrong].nunique() > 0
    )
    for view in ("site_terms", "station_ranking"):
        pd.testing.assert_frame_equal(
            *(w.sql(f"select * from {view} order by all") for w in (warehouse, ita18)), check_exact=True
        )


@pytest.mark.parametrize("seed", range(2))
def test_any_split_and_order_gives_the_same_archive(warehouse, flatfile, save, tmp_path, seed):
    random = np.random.default_rng(seed)
    flatfile = flatfile.drop(columns="network_code") if seed else flatfile
    parts = [flatfile.sample(25, random_state=random), flatfile.sample(frac=1, random_state=random)]
    parts += [flatfile.sample(25, random_state=random).drop(columns=["Mw", "rotD50_T1_000"])]
    warehouse.load(*(save(parts[i], f"{i}.csv") for i in random.permutation(3)), refresh=False)
    whole = Warehouse(tmp_path / "whole.duckdb")
    whole.load(save(flatfile), refresh=False)
    assert archive(warehouse) == archive(whole)


def test_the_same_file_twice_changes_nothing(warehouse, flatfile, save):
    warehouse.load(save(flatfile))
    before = warehouse.path.read_bytes()
    assert str(warehouse.load(save(flatfile, "renamed.csv"))) == "renamed.csv: already loaded, nothing changed."
    assert warehouse.path.read_bytes() == before
    outcome = warehouse.load(save(flatfile[::-1], "reversed.csv"))
    assert (outcome.loads[0].rows_unchanged, outcome.studies) == (60, ())


def test_a_revision_is_kept_previewed_and_undone(warehouse, flatfile, save):
    warehouse.load(save(flatfile, "2024.csv"))
    first, before = archive(warehouse), warehouse.path.read_bytes()
    revised = flatfile.iloc[[0, -1, -2]].copy()
    event, old = revised.event_id.iloc[0], revised.Mw.iloc[0]
    revised.loc[0, "Mw"] = 5.95
    revised.loc[59, "rotD50_T1_000"] = 12.5
    revised.loc[58, ["rotD50_T2_000", "ev_depth_km", "JB_dist"]] = None
    path = save(revised, "2025.csv")
    assert f"event {event}: mw {old} -> 5.95" in str(warehouse.load(path, dry_run=True))
    assert warehouse.path.read_bytes() == before
    (load,) = warehouse.load(path).loads
    assert (load.rows_added, load.rows_changed, load.rows_unchanged) == (0, 2, 1)
    assert rows(warehouse, "select field, old_value, new_value, old_file, new_file from revisions") == [
        ("mw", str(old), "5.95", "2024.csv", "2025.csv"),
        ("sa rotd50 1.0", str(flatfile.rotD50_T1_000[59]), "12.5", "2024.csv", "2025.csv"),
    ]
    assert len(archive(warehouse)[3]) == len(first[3])
    assert warehouse.load(save(flatfile, "2024.csv")).loads[0].load_id is None  # an old file does not undo a newer one
    warehouse.drop("2025")
    assert archive(warehouse) == first
    warehouse.drop(1)
    assert rows(warehouse, "select count(*) from studies union all select count(*) from records") == [(0,), (0,)]


def test_a_stations_file_outranks_flatfiles_in_either_order(flatfile, save, tmp_path):
    code = flatfile.station_code[0]
    files = [
        save(flatfile.assign(vs30_m_sec=400, vs30_meas_type="MASW", slope_deg=3)),
        save(f"network,station,vs30_m_s\nXX,{code},900\n", "s.csv"),
    ]
    for number, order in enumerate(itertools.permutations(files)):
        warehouse = Warehouse(tmp_path / f"{number}.duckdb")
        warehouse.load(*order, refresh=False)
        # The new Vs30 does not inherit the old one's method.
        assert rows(warehouse, "select vs30_m_s, vs30_method, slope_deg from stations where station = ?", code) == [
            (900, None, 3)
        ]


def test_a_second_place_undoes_a_match_by_code(warehouse, flatfile, save):
    one = flatfile.head(1).drop(columns=["network_code", "epi_dist", "JB_dist"]).assign(station_code="Q1")
    warehouse.load(save("network,station,housing\nZZ,Q1,FF\n", "s.csv"), save(one, "one.csv"), refresh=False)
    assert rows(warehouse, "select station_id from records") == [("ZZ.Q1",)]
    warehouse.load(save(one.assign(event_id="E2", st_latitude=one.st_latitude + 0.005), "near.csv"), refresh=False)
    assert value(warehouse, "select count(*) from stations") == 1
    warehouse.load(save(one.assign(event_id="E3", st_latitude=one.st_latitude + 0.5), "far.csv"), refresh=False)
    assert value(warehouse, "select count(*) from stations") == 3
    assert value(warehouse, "select count(*) from records where network = 'ZZ'") == 0


def test_other_studies_turn_stale_and_rerun_only_on_refresh(warehouse, flatfile, save):
    warehouse.load(save(flatfile[:55]))
    warehouse.stations("all", max_distance=1000)
    warehouse.stations("near", max_distance=float(flatfile.epi_dist[55:].min() - 0.01))
    used = "select max(n_records) from variance_components where study = ?"
    before = value(warehouse, used, "all")
    assert (
        warehouse.load(save("network,station,elevation_m\n" + f"XX,{flatfile.station_code[0]},5\n", "s.csv")).stale
        == ()
    )
    outcome = warehouse.load(save(flatfile, "more.csv"))
    assert [study.study for study in outcome.studies] == ["default"]
    assert "all" in outcome.stale
    assert value(warehouse, used, "all") == before
    assert "all" not in warehouse.refresh("all").stale
    assert value(warehouse, used, "all") == before + 5
    warehouse.refresh()
    assert warehouse.refresh().studies == ()
    assert len(warehouse.refresh(all=True).studies) == 3
    assert warehouse.drop("more").stale != ()
    assert "default" in warehouse.load(save(flatfile, "more.csv"), refresh=False).stale


def test_ranking_changes_say_who_entered_left_and_moved(warehouse, save):
    header = "network,station,cluster,housing,geo_ec8,slope_deg,vs30_m_s,vs30_method,hv_type,hv_shape\n"
    row = "XX,{},A,FF,A,{},{},measured,HVNSR,{}\n".format
    warehouse.load(save(header + row("P", 1, 900, "F") + row("Q", 1, 800, "F") + row("R", 40, 300, "P")))
    warehouse.load(save(header + row("P", 40, 300, "P") + row("R", 20, 700, "F"), "later.csv"))
    latest = (
        "select station, change, old_rank, new_rank, reason from station_ranking_changes where load_id = 2 order by 1"
    )
    assert rows(warehouse, latest) == [
        ("P", "left", 1, 3, "proxy"),
        ("Q", "moved", 2, 1, "other stations"),
        ("R", "entered", 3, 2, "proxy"),
    ]


def test_a_name_shared_by_a_study_and_a_load_must_be_told_apart(warehouse):
    warehouse.load("builtin:stations")
    warehouse.stations("stations")
    with pytest.raises(QuakehouseError, match='`kind="study"`'):
        warehouse.drop("stations")
    warehouse.drop("stations", kind="load")
    assert rows(warehouse, "select study, is_stale from studies") == [("stations", True)]


def test_a_rotd50_that_contradicts_horizontals_from_another_file_is_named(warehouse, flatfile, save):
    given = flatfile.head(1)
    horizontals = given.loc[:, ~given.columns.str.startswith("rotD")].assign(
        U_pga=4 * given.U_pga, V_pga=4 * given.V_pga
    )
    warehouse.load(save(given.drop(columns=["U_pga", "V_pga", "W_pga"]), "first.csv"), refresh=False)
    assert "RotD50 does not fit its horizontals" in str(warehouse.load(save(horizontals), refresh=False))
    warehouse.drop("file")
    assert rows(warehouse, "select * from data_quality where reason like '%does not fit%'") == []


def test_a_bare_qualifier_holds_only_for_the_value_before_it(warehouse, save):
    for number, (text, method) in enumerate((("700,", None), (",measured", "measured"), ("900,", None))):
        warehouse.load(save(f"network,station,vs30_m_s,vs30_method\nXX,A,{text}\n", f"{number}.csv"), refresh=False)
        assert value(warehouse, "select vs30_method from stations") == method


def test_an_excluded_event_may_leave_the_archive(warehouse, flatfile, save):
    event = flatfile.event_id.iloc[0]
    warehouse.load(
        save(flatfile[flatfile.event_id != event], "rest.csv"), save(flatfile[flatfile.event_id == event], "one.csv")
    )
    with pytest.raises(QuakehouseError, match="which the archive lacks"):
        warehouse.stations(exclude_events="misspelt")
    warehouse.stations(exclude_events=event)
    assert warehouse.drop("one").stale == ()
