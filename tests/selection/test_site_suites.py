"""Suites for one site: the codes' spectra, the verdicts, and the export."""

import importlib.util
import itertools
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from conftest import CASES, IS_THOROUGH, copy_of, rows, value

from quakehouse import ParameterError, StudyError, Warehouse
from quakehouse.analytics.demo.archive import make_archive
from quakehouse.analytics.demo.plan import write_waveforms
from quakehouse.analytics.selection.code_grid import seismicity_at
from quakehouse.analytics.selection.consistency import rates_of_levels
from quakehouse.analytics.selection.site_kinds import CodeSuiteParameters
from quakehouse.analytics.selection.site_search import Problem
from quakehouse.analytics.signals.pulses import has_pulse
from quakehouse.analytics.signals.response import response_spectrum
from quakehouse.schema import code_spectra

FOLDER = CASES / "selection"
MODEST = {"ag": 0.05, "f0": 2.5, "tc_star": 0.28}
AQUILA = {"at": "13.3995,42.3498", "soil": "C", "topography": "T2"}
# The verdict from the archive's own spectra, at every period that all of a suite's records have.
CONFIRMED = """
    with means as (
        select period_s, avg(scale_factor * sa_g) as mean_g, count(*) as n
        from suite_records join record_spectra using (record_id, component) where study = $1 and suite = $2 group by all
    )
    select bool_and(means.mean_g between lower_g and coalesce(upper_g, 99)), count(*), max(abs(means.mean_g / own.mean_g - 1))
    from means join suite_spectra as own using (period_s) join selected_suites using (study, suite)
    where study = $1 and suite = $2 and n = n_records"""


def notes(warehouse, study):
    return " ".join(
        warehouse.sql("select reason from data_quality where study = ? and outcome = 'doubtful'", [study]).reason
    )


def chosen(warehouse, study):
    return warehouse.sql("select * from suite_records where study = ? and suite = 1 order by position", [study])


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    made = make_archive(n_events=40, n_stations=60, n_records=700)
    made.flatfile.to_csv(folder / "flatfile.csv", index=False)
    made.proxies.to_csv(folder / "stations.csv", index=False)
    warehouse = Warehouse(folder / "archive.duckdb")
    warehouse.load(folder / "flatfile.csv", folder / "stations.csv", FOLDER / "two_column_target.csv", refresh=False)
    return warehouse


def test_the_ntc_spectrum_at_laquila():
    expected = pd.read_csv(FOLDER / "ntc_aquila_C_T2_475.csv")
    shape = code_spectra.ntc_horizontal(0.2607, 2.364, 0.3465, "c", "t2")
    assert shape.at(expected.period_s) == pytest.approx(expected.sa_g, rel=3e-4)


def test_damping_verticals_and_eurocode_8_by_hand():
    assert code_spectra.ec8_horizontal(0.2, 1, "c").at([0, 0.1, 0.6, 1, 4]) == pytest.approx(
        [0.23, 0.4025, 0.575, 0.345, 0.043125]
    )
    assert code_spectra.ec8_horizontal(0.2, 2, "d").at([0, 0.2], 15) == pytest.approx([0.36, 0.9 * 0.5**0.5])
    assert code_spectra.ec8_horizontal(0.2, 1, "a").at(0.3, 30) == pytest.approx(0.5 * 0.55)
    assert code_spectra.ec8_vertical(0.2, 2, "t1").at([0, 0.1, 2]) == pytest.approx([0.09, 0.27, 0.010125])
    assert code_spectra.ntc_vertical(0.25, 2.4, "t2").at([0, 0.1, 1]) == pytest.approx([0.2025, 0.486, 0.0729])


def test_the_codes_factors(shared):
    for row in (
        pd.read_csv(shared / "answers/ntc_ec8_factors.csv").query("not quantity.str.startswith('Sd')").itertuples()
    ):
        words = row.case.lower().split()
        if row.code == "EC8":
            ours = dict(
                zip(
                    ("S", "", "TB_s", "TC_s", "TD_s"),
                    code_spectra.ec8_horizontal(1, int(words[1]), words[3]),
                    strict=True,
                )
            )
        elif words[0] == "ag":
            shape = code_spectra.ntc_horizontal(0.098, 2.436, 0.272, "b")
            ours = dict(zip(("Se_0_g", "", "TB_s", "TC_s", "TD_s"), shape, strict=True))
            ours |= {"Ss": shape.pga_g / 0.098, "Cc": shape.tc_s / 0.272}
        elif words[0] == "vn":
            ours = {row.quantity: CodeSuiteParameters.of("s", MODEST | {"limit_state": row.quantity[:3]}).years}
        else:
            ours = {"ST": code_spectra.ntc_horizontal(1, 2.5, 0.3, "a", words[0]).pga_g}
        assert ours[row.quantity] == pytest.approx(row.value, rel=1e-5), row


def test_a_site_takes_its_own_cell_and_log_log_between_return_periods():
    """Node 1 is nearer to the site than two nodes of its cell are."""
    places = {"1": (12.995, 42.0), "2": (13.0, 42.0), "3": (13.06, 42.0), "224": (13.0, 41.96), "225": (13.06, 41.96)}
    grid = pd.DataFrame(
        [
            (site, *at, years, (9 if site == "1" else ag), 2.4, 0.3)
            for site, at in places.items()
            for years, ag in ((100, 0.1), (400, 0.4))
        ],
        columns=["site", "longitude", "latitude", "return_period_yr", "ag_g", "f0", "tc_s"],
    )
    assert seismicity_at(grid, 13.005, 41.995, 200) == (
        pytest.approx(0.2),
        pytest.approx(2.4),
        pytest.approx(0.3),
        ["2", "224", "225", "3"],
    )
    with pytest.raises(ParameterError, match="500 years is not among or between"):
        seismicity_at(grid, 13.005, 41.995, 500)


def test_the_grid_against_the_official_workbook(code_grid, shared):
    grid = code_grid.sql("select * from code_parameters").rename(columns={"tc_star_s": "tc_s"})
    for row in pd.read_csv(shared / "answers/ntc_grid.csv").query("interpolation == 'inverse_distance'").itertuples():
        if row.cell == "outside_grid":
            with pytest.raises(ParameterError, match="in no cell of the grid"):
                seismicity_at(grid, row.longitude, row.latitude, row.return_period_yr)
        else:
            found = seismicity_at(grid, row.longitude, row.latitude, row.return_period_yr)
            assert found[:3] == pytest.approx((row.ag_g, row.f0, row.tc_star_s), rel=1e-4), row


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_cheapest_of_all_suites_that_comply(seed):
    random = np.random.default_rng(seed)
    ratios, costs = np.exp(random.normal(0, 0.3, (18, 5))), random.random(18)
    bounds = {"lowest": np.full(5, 0.9), "highest": np.full(5, 1.3)}
    found = Problem(ratios=ratios, costs=costs, events=np.arange(18), per_event=1, size=4, kept=[3], **bounds).solve()
    suites = [list(suite) for suite in itertools.combinations(range(18), 4) if 3 in suite]
    complying = [suite for suite in suites if (abs(ratios[suite].mean(axis=0) - 1.1) <= 0.2).all()]
    assert sorted(found) == min(complying, key=lambda suite: costs[suite].sum())


def test_single_components_comply_and_one_record_can_be_replaced(archive):
    assert "complies, checked at" in str(archive.select_code("s", **MODEST, per_event=2))
    assert rows(archive, CONFIRMED, "s", 1)[0][::2] == (True, pytest.approx(0, abs=1e-6))
    first = chosen(archive, "s")
    assert set(first.component) <= {"h1", "h2"}
    assert first.event_id.value_counts().max() <= 2
    archive.select_code("s", **MODEST, keep=first.record_id[:6], exclude_records=first.record_id[6])
    second = chosen(archive, "s")
    assert second[:6].equals(first[:6])
    assert second.record_id[6] not in set(first.record_id)
    archive.select_code("s", **MODEST, exclude_events=first.event_id.unique(), component="h2")
    assert not set(chosen(archive, "s").event_id) & set(first.event_id)
    assert set(chosen(archive, "s").component) == {"h2"}
    with pytest.raises(ParameterError, match="left out because its event is in"):
        archive.select_code("s", **MODEST, keep=first.record_id[0], exclude_events=first.event_id[0])


@pytest.mark.parametrize(
    ("given", "combined", "plateau_g"),
    [(MODEST, "sqrt(sum(pow(sa_g, 2)))", 0.125 * 2**0.5), ({"code": "ec8", "ag": 0.05}, "avg(sa_g)", 0.125)],
)
def test_pairs_and_their_verticals_as_each_code_has_them(archive, given, combined, plateau_g):
    archive.select_code("three", **given, triples=True)
    pairs = f"""select avg(sa_g) from (
                    select scale_factor * {combined} as sa_g from suite_records join record_spectra as own using (record_id)
                    where study = 'three' and suite = 1 and period_s = 0.25 and own.component in ('h1', 'h2')
                    group by record_id, scale_factor)"""
    stated = rows(
        archive, "select target_g, mean_g from suite_spectra where study = 'three' and suite = 1 and period_s = 0.25"
    )
    assert stated == [pytest.approx((plateau_g, value(archive, pairs)))]
    assert rows(archive, CONFIRMED, "three", 2)[0][2] < 1e-6
    assert value(archive, "select count(distinct record_id) from suite_records where study = 'three'") == 7
    at_pga = rows(archive, "select lower_g from suite_spectra where study = 'three' and suite = 1 and period_s = 0")
    assert at_pga == ([(pytest.approx(0.05),)] if "code" in given else [])


def test_records_like_the_site_are_preferred(archive):
    archive.select_code("large", **MODEST, scenario="6.8,60", soil="a")
    archive.select_code("small", **MODEST, scenario="5,10", soil="c")
    large, small = chosen(archive, "large"), chosen(archive, "small")
    assert large.magnitude.mean() > small.magnitude.mean() + 0.3
    assert large.vs30_m_s.mean() > small.vs30_m_s.mean()


def test_a_loaded_target_and_what_to_relax(archive):
    said = str(archive.select_target("t", target="two_column_target", max_scale=1.2))
    assert re.search("NOT compliant.*below the target.*at `max_scale` 1.2: raise it", said)
    assert value(archive, "select target_g from suite_spectra where study = 't' and period_s = 1") == pytest.approx(
        0.50781
    )
    assert "complies" in str(archive.select_target("t", target="two_column_target", max_scale=30))
    assert "are scaled by more than 3" in notes(archive, "t")
    with pytest.raises(ParameterError, match="The target runs from 0 to 2 s"):
        archive.select_target("t", target="two_column_target", period_range="0.2,3")


def test_a_target_may_have_a_row_of_units(warehouse, save):
    warehouse.load(save("T;Se\ns;m/s2\n0;1,96133\n1;0,980665\n", "mine.csv"))
    assert list(warehouse.sql("select sa_g from target_spectra order by period_s").sa_g) == pytest.approx([0.2, 0.1])


def test_a_sites_uniform_hazard_is_a_target(archive):
    archive.load("builtin:zs9", refresh=False)
    archive.hazard("h", sources="zs9", box="11,45,11,45", ims="sa", vs30=300)
    archive.select_target("uniform", target="h", return_period=2475)
    ratios = """select target_g / sa_g from suite_spectra as own join uniform_hazard_spectra as theirs using (period_s)
                where own.study = 'uniform' and return_period_yr = 2475"""
    assert [ratio for (ratio,) in rows(archive, ratios)] == pytest.approx([1] * 9)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (MODEST | {"soil": "S1"}, "study of the site's response"),
        (MODEST | {"period_range": "0.2,5"}, "end at 4 s"),
        (MODEST | {"period_range": "0.001,1"}, "The records have spectra from 0.01"),
        (MODEST | {"life": 100}, "need a `limit_state`"),
        ({"ag": 0.2}, "go together"),
        ({"at": "13,42"}, "needs one grid"),
    ],
)
def test_refusals(archive, given, message):
    with pytest.raises(ParameterError, match=message):
        archive.select_code("refused", **given)


def test_a_trough_between_the_zonings_periods_does_not_comply(warehouse):
    warehouse.load(FOLDER / "one_node_grid.csv", FOLDER / "trough_records.csv", refresh=False)
    warehouse.zones("z", hazard="one_node_grid", k=1)
    assert "NOT compliant: zone 1. At 1.2 s the mean is 40.0% below" in str(
        warehouse.select_zones("s", zones="z", size=7)
    )
    assert "At 1.2 s the mean is" in str(warehouse.select_code("c", at="13,42"))
    assert "matched in RotD50" in notes(warehouse, "c")
    with pytest.raises(StudyError, match="flatfile of RotD50 alone"):
        warehouse.select_code("c", at="13,42", pairs=True)
    with pytest.raises(ParameterError, match="in no cell"):
        warehouse.select_code("c", at="42,13")
    with pytest.raises(ParameterError, match="for soil A alone"):
        warehouse.select_target("t", target="one_node_grid")


def test_soft_records_for_a_zone_on_rock_get_a_warning(archive):
    archive.load(FOLDER / "one_node_grid.csv", refresh=False)
    archive.zones("z", hazard="one_node_grid", k=1)
    archive.select_zones("soft", zones="z", site_class="c", size=3, nodes=1, max_scale=10)
    assert "the hazard is for Vs30 800 m/s, but 3 of the 3 records" in notes(archive, "soft")


def test_a_pulse_is_told_from_steady_shaking():
    times_s = np.arange(0, 30, 0.01)
    steady_g = (
        0.4 * np.array([np.cos(2 * np.pi * times_s), np.sin(2 * np.pi * times_s)]) * np.sin(np.pi * times_s / 30) ** 2
    )
    pulse_g = np.outer([0.6, 0.8], 0.3 * np.sin(np.pi * (times_s - 10)) * (abs(times_s - 11) < 1))
    assert not has_pulse(steady_g, 0.01)
    assert has_pulse(pulse_g + 0.1 * steady_g, 0.01)
    assert not has_pulse(pulse_g / 20, 0.01)


def test_waveforms_are_checked_on_a_fine_grid_and_exported_with_their_sheet(warehouse, tmp_path):
    write_waveforms(tmp_path / "waveforms")
    warehouse.load(tmp_path / "waveforms", refresh=False)
    warehouse.select_code("<i>", **MODEST, size=1, triples=True, max_scale=50, exclude_pulses=True)
    warehouse.export(tmp_path / "out", suite="<i>")
    manifest = pd.read_csv(tmp_path / "out/manifest.csv")
    assert list(zip(manifest.suite, manifest.component, strict=True)) == [(1, "h1"), (1, "h2"), (2, "vertical")]

    stated = warehouse.sql("select period_s, mean_g from suite_spectra where suite = 2")
    motion_g = np.loadtxt(tmp_path / "out" / manifest.text_file[2])
    assert len(stated) > 70
    assert response_spectrum(motion_g, manifest.time_step_s[2], stated.period_s.to_numpy()) == pytest.approx(
        stated.mean_g, rel=0.005
    )

    sheet = (tmp_path / "out/compliance.html").read_text(encoding="utf-8")
    for words in ("&lt;i&gt;", "Synthetic data", "Does NOT comply", "C3.2.3.6", manifest.record_id[0], "<polyline"):
        assert words in sheet
    if importlib.util.find_spec("openseespy"):
        printed = subprocess.check_output([sys.executable, tmp_path / "out/opensees_example.py"], text=True)
        assert float(printed.split()[-2]) == pytest.approx(stated.mean_g.iloc[-1], rel=0.02)


def test_a_conditional_target_is_for_sa_equal_to_the_level(archive):
    archive.load(FOLDER / "point_source.geojson", refresh=False)
    archive.hazard(
        "point",
        sources="point_source",
        box="13,42,13,42",
        periods=0.2,
        rupture="point",
        truncation=99,
        magnitude_bin=0.1,
    )
    given = {"hazard": "point", "period": 0.2, "rupture_mechanism": "normal", "rounds": 1, "size": 8}
    for weighting, expected_g in (("occurrence", [0.0213, 0.00562]), ("exceedance", [0.0281, 0.00808])):
        archive.select_conditional("cs", **given, weighting=weighting)
        targets = rows(
            archive, "select target_g from suite_spectra where study = 'cs' and period_s in (1, 2) order by period_s"
        )
        assert [target for (target,) in targets] == pytest.approx(expected_g, rel=0.01)

    kept = list(chosen(archive, "cs").record_id[:1])
    archive.select_conditional("cs", **given, im="inp", per_event=1, keep=kept, max_scale=20)
    assert chosen(archive, "cs").event_id.is_unique
    assert set(kept) < set(chosen(archive, "cs").record_id)


def test_aftershocks_inherit_the_limits_and_the_truncation(archive):
    archive.load(FOLDER / "point_source.geojson", refresh=False)
    archive.hazard("cut", sources="point_source", box="13,42,13,42", periods=0.2, ims="sa", truncation=2)
    archive.select_conditional("main", hazard="cut", period=0.2, rounds=1, size=6, min_vs30=500)
    slowest = """select min(vs30_m_s) from sequence_events join records using (record_id) where study = 'after'"""
    archive.sequences("after", mainshocks="main", threshold=0.02, inherit_limits=False)
    assert value(archive, slowest) < 500
    archive.sequences("after", mainshocks="main", threshold=0.02)
    assert value(archive, slowest) >= 500
    sigma = archive.predict("ita18", [0.2], 5, 10).sigma_ln[0]
    highest = value(archive, "select max(ln(drawn_g / unconditional_g)) from sequence_spectra where period_s = 0.2")
    assert 1.5 * sigma < highest <= 2 * sigma + 1e-6


def test_levels_share_out_the_rate():
    assert rates_of_levels(np.array([10, 1000, 100_000])) == pytest.approx([0.99, 0.0099, 0.0001])


def test_verdicts_at_random_sites_hold_on_the_real_records(code_grid, tmp_path):
    warehouse, random = copy_of(code_grid, tmp_path), np.random.default_rng(0)
    warehouse.select_code("s", **AQUILA)
    expected = pd.read_csv(FOLDER / "ntc_aquila_C_T2_475.csv").merge(warehouse.sql("select * from suite_spectra"))
    assert list(expected.target_g) == pytest.approx(list(expected.sa_g), rel=1e-4)
    nodes = warehouse.sql("select distinct longitude, latitude from code_parameters order by all").to_numpy()
    for number, node in enumerate(random.choice(nodes, 10 if IS_THOROUGH else 3)):
        warehouse.select_code("s", at=node, soil="abcde"[number % 5])
        ((complies, n_periods, gap),) = rows(warehouse, CONFIRMED, "s", 1)
        assert (complies, n_periods >= 19, gap < 1e-6) == (
            value(warehouse, "select is_compatible from selected_suites"),
            True,
            True,
        )


@pytest.mark.thorough
def test_suites_at_perugia_rebuild_its_hazard(code_grid, tmp_path):
    warehouse, years = copy_of(code_grid, tmp_path), np.geomspace(10, 50_000, 15).round()
    warehouse.hazard(
        "h", sources="zs9", box="12.39,43.11,12.39,43.11", periods="0.26,0.5,1,2", ims="sa", return_periods=years
    )
    warehouse.select_conditional("cs", hazard="h", period=0.26, return_period=years, size=40)
    ratios = {}
    for period_s, curve in warehouse.sql(
        "select * from hazard_consistency where suite_rate > 0 order by level_g"
    ).groupby("period_s"):
        ratios[period_s] = 475 * np.exp(np.interp(np.log(475), -np.log(curve.hazard_rate), np.log(curve.suite_rate)))
    assert np.exp(np.abs(np.log([ratios[period_s] for period_s in (0.5, 1, 2)]))).max() < 1.35
