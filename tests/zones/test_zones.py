import itertools

import numpy as np
import pandas as pd
import pytest
import shapely
from conftest import copy_of, rows, value

from quakehouse import QuakehouseError
from quakehouse.analytics.selection.integer_programme import best_suite
from quakehouse.analytics.signals import response

PO = "9,44.4,12.5,45.6"


@pytest.fixture(scope="module")
def po(code_grid, tmp_path_factory):
    warehouse = copy_of(code_grid, tmp_path_factory.mktemp("po"))
    warehouse.zones("po", hazard="code", box=PO, k=4)
    warehouse.select_zones("suites", zones="po")
    return warehouse


def test_po_plain_check_values(po):
    zones = po.sql("select * from zones where study = 'po'")
    assert (zones.n_sites.sum(), round(zones.sum_of_squares.sum(), 4)) == (1181, 3.7725)
    assert list(zones.pga_g.round(3)) == [0.163, 0.129, 0.092, 0.063]
    members = po.sql("select * from zone_members where study = 'po'")
    areas = shapely.from_wkt(zones.outline_wkt.to_numpy())
    assert shapely.contains_xy(areas[members.zone - 1], members.longitude, members.latitude).all()
    assert shapely.area(areas).sum() == pytest.approx(shapely.union_all(areas).area, rel=1e-3)


def test_zones_do_not_depend_on_the_seed_and_can_be_compared(po, tmp_path):
    warehouse = copy_of(po, tmp_path)
    warehouse.zones(
        "again", hazard="code", polygon="POLYGON ((9 44.4, 12.5 44.4, 12.5 45.6, 9 45.6, 9 44.4))", k=4, seed=7, max_k=1
    )
    warehouse.zones("rare", hazard="code", box=PO, k=4, return_period=2475, max_k=1)
    agreement = dict(rows(warehouse, "select distinct other_study, agreement from zone_comparison where study = 'po'"))
    assert agreement["again"] == 1
    assert 0.8 < agreement["rare"] < 1


def test_each_zone_gets_ten_unscaled_rock_records_within_five_percent(po):
    query = """
        with spectra as (
            select record_id, component, period_s, sa_g from record_spectra
            union all  -- the flatfile has no 1.5 s
            select record_id, component, 1.5, below.sa_g * pow(above.sa_g / below.sa_g, ln(1.5 / 1.4) / ln(1.6 / 1.4))
            from record_spectra as below join record_spectra as above using (record_id, component)
            where below.period_s = 1.4 and above.period_s = 1.6
        ), means as (
            select suite as zone, period_s, avg(sa_g) as mean_g, count(distinct record_id) as n
            from suite_records join spectra using (record_id, component) join stations on stations.station_id = suite_records.station_id
            where scale_factor = 1 and stations.vs30_m_s >= 750 group by all
        )
        select zone, count(*), min(n), max(abs(mean_g / sa_g - 1)) from zone_spectra join means using (zone, period_s) group by 1 order by 1"""
    found = rows(po, query)
    print(found)
    assert [row[:3] for row in found] == [(zone, 11, 10) for zone in (1, 2, 3, 4)]
    assert max(row[3] for row in found) < 0.05
    assert [row[3] for row in found] == pytest.approx(list(po.sql("select error from selected_suites").error))


def test_suites_on_computed_hazard_keep_to_contributing_bins(code_grid, tmp_path):
    warehouse = copy_of(code_grid, tmp_path)
    warehouse.hazard("h", sources="zs9", sites="code", box=PO, ims="sa", return_periods=475)
    warehouse.zones("z", hazard="h", k=4, max_k=1)
    warehouse.select_zones("s", zones="z", nodes=1)
    sums = warehouse.sql("select sum(share) as s from zone_scenarios group by zone, period_s").s
    assert list(sums) == pytest.approx([1] * 8)
    outside = """select count(*) from suite_records as r where not exists (
                     from zone_scenarios as z where z.zone = r.suite and z.share > 0 and r.magnitude >= min_magnitude
                     and r.magnitude < max_magnitude and r.distance_km >= min_distance_km and r.distance_km < max_distance_km)"""
    assert value(warehouse, outside) == 0
    direct = "select sum(share * magnitude) / sum(share) from disaggregation join zone_members using (site) where zone = 2 and period_s = 0"
    assert value(warehouse, "select mean_magnitude from zones where zone = 2") == pytest.approx(
        value(warehouse, direct)
    )
    print(
        rows(warehouse, "select suite, is_compatible, error from selected_suites"),
        rows(warehouse, "select distinct component, variance_share from zone_components where component < 3"),
    )


def test_three_clear_groups_are_found_without_being_told(warehouse, save):
    random = np.random.default_rng(0)
    spectra = np.repeat([[0.3, 0.7, 0.1], [0.1, 0.6, 0.35], [0.1, 0.3, 0.1]], 30, axis=0) + random.normal(
        0, 0.01, (90, 3)
    )
    table = pd.DataFrame(spectra, columns=["PGA", "0.2", "1"]).assign(
        longitude=10 + np.arange(90) // 10, latitude=40 + np.arange(90) % 10
    )
    warehouse.load(save(table), return_period=475)
    warehouse.zones("z", hazard="file")
    assert rows(warehouse, "select k, chosen_by from zone_criteria where is_used") == [(3, "elbow, silhouette, gap")]
    shares = np.linalg.eigvalsh(np.corrcoef(spectra.T))[::-1] / 3
    assert list(
        warehouse.sql("select distinct component, variance_share from zone_components order by 1").variance_share
    ) == pytest.approx(list(shares))
    for given, message in [
        ({"k": 91}, "only 90 distinct spectra"),
        ({"box": "0,0,1,1"}, "removed all 90 sites"),
        ({"return_period": 50}, "It has 475"),
    ]:
        with pytest.raises(QuakehouseError, match=message):
            warehouse.zones("z", hazard="file", **given)
    assert "1 site in 1 zone" in str(warehouse.zones("one", hazard="file", box="10,40,10,40"))


@pytest.mark.parametrize("seed", range(4))
def test_the_programme_finds_the_best_of_all_subsets(seed):
    ratios, events = np.random.default_rng(seed).lognormal(0, 0.12, (14, 5)), np.arange(14) // 3
    allowed = [
        list(s) for s in itertools.combinations(range(14), 4) if np.bincount(events[list(s)]).max() <= 1 + seed % 2
    ]
    best = min(allowed, key=lambda subset: np.abs(ratios[subset].mean(axis=0) - 1).max())
    assert list(best_suite(ratios, 4, events, 1 + seed % 2, 0.2, 0.3, 1000)) == best


def test_limits_and_suites_that_cannot_comply(po, tmp_path):
    warehouse = copy_of(po, tmp_path)
    with pytest.raises(
        QuakehouseError, match=r"Zone 1 needs 10 records and has 0.*because its Vs30.*because it has no waveform"
    ):
        warehouse.select_zones("s", zones="po", with_waveforms=True)
    outcome = warehouse.select_zones(
        "weak", zones="po", pga_range="0.015,0.03", per_event=1, mechanism="normal", nodes=1
    )
    assert "NOT compliant: zone 1. At" in str(outcome)
    truth = "select suite, bool_and(mean_g between lower_g and upper_g) from suite_spectra where study = 'weak' group by 1 order by 1"
    assert rows(warehouse, "select suite, is_compatible from selected_suites where study = 'weak'") == rows(
        warehouse, truth
    )
    assert rows(
        warehouse, "select count(distinct (suite, event_id)), max(mechanism) from suite_records where study = 'weak'"
    ) == [(40, "normal")]
    warehouse.select_zones("weak", zones="po", pga_range="0.015,0.03", max_scale=10, target="envelope", nodes=1)
    assert value(warehouse, "select bool_and(is_compatible) from selected_suites where study = 'weak'")


def test_only_nga_spectra_at_five_percent_are_taken(po, shared, tmp_path, save):
    warehouse, path = copy_of(po, tmp_path), shared / "real/flatfiles/nga_west2.csv"
    warehouse.load(path, shared / "real/waveforms")
    given = pd.read_csv(path, sep=";", dtype="str", encoding="latin-1")
    printed = float(given.set_index("Record Sequence Number").loc["284", "T0.200S"])
    pair = warehouse.sql("select * from waveform_samples where record_id = 'RSN284'").pivot(
        index="time_s", columns="component", values="acceleration_g"
    )
    (history,) = response.histories(pair[["h1", "h2"]].to_numpy().T.copy(), 0.0029, np.array([0.2]), damping=0.005)
    assert np.median(response.peaks_by_angle(history)) == pytest.approx(printed, rel=0.01)  # it is 0.5%, as it says
    stored = "select record_id, sa_g from record_spectra where record_id like 'RSN%' and component = 'rotd50' and period_s = 0.2"
    assert dict(rows(warehouse, stored)).keys() == {"RSN284", "RSN295"}
    assert dict(rows(warehouse, stored))["RSN284"] < printed / 3
    warehouse.load(save(given.assign(**{"Damping (%)": "5"}), "relabelled.csv"))
    assert (
        value(
            warehouse, "select count(*) from data_quality where subject = 'RSN284' and reason like '%spectrum differs%'"
        )
        == 1
    )
    warehouse.select_zones("mixed", zones="po", min_vs30=0, nodes=1)
    assert set(
        warehouse.sql("select archive from suite_records join records using (record_id) where study = 'mixed'").archive
    ) == {"esm", "peer"}


def test_nga_west2_joins_the_pool_and_a_suite_exports(po, shared, tmp_path):
    warehouse = copy_of(po, tmp_path)
    before = rows(warehouse, "select * from station_ranking")
    outcome = warehouse.load(shared / "real/flatfiles/nga_west2.csv", shared / "real/waveforms")
    assert (outcome.loads[0].rows_added, outcome.stale) == (300, ("suites",))
    assert value(warehouse, "select count(*) from residuals where record_id like 'RSN%'") == 0
    assert value(warehouse, "select count(*) from station_ranking") == len(before) + 1  # TK.4409
    assert rows(
        warehouse,
        "select magnitude, distance_km, round(pga_g, 4), has_waveform from records where record_id = 'RSN284'",
    ) == [(6.9, 9.52, 0.0683, True)]
    warehouse.select_zones(
        "s", zones="po", with_waveforms=True, min_vs30=0, pga_range="0,1", size=2, max_scale=4, usable_fraction=2
    )
    warehouse.export(tmp_path / "out", suite="s")
    manifest = pd.read_csv(tmp_path / "out/manifest.csv")
    assert len(manifest) == 4 * 2 * 3
    for row in manifest.head(6).itertuples():
        pga = value(
            warehouse, "select pga_g from waveforms where record_id = ? and component = ?", row.record_id, row.component
        )
        plain = np.loadtxt(tmp_path / "out" / row.text_file)
        assert np.abs(plain).max() == pytest.approx(pga * row.scale_factor)
        assert list(
            map(float, " ".join((tmp_path / "out" / row.at2_file).read_text().splitlines()[4:]).split())
        ) == pytest.approx(list(plain))
    assert "have no waveform" in warehouse.export(tmp_path / "out", suite="suites")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["manifest.csv", "missing_waveforms.csv"]
    assert pd.read_csv(tmp_path / "out/missing_waveforms.csv").how_to_get.str.contains("fetch --suite suites").all()


def test_lost_sites_and_periods_and_a_pool_on_other_ground_are_named(code_grid, tmp_path):
    warehouse, levels = copy_of(code_grid, tmp_path), np.geomspace(0.005, 0.5, 15)
    warehouse.hazard(
        "few",
        sources="zs9",
        box="9,45,9.5,45.5",
        grid_step=0.25,
        ims="sa",
        return_periods=30,
        levels=levels,
        vs30=300,
        periods="0,1,5",
    )
    warehouse.zones("z", hazard="few", return_period=30, k=1, period_range="0,5")
    warehouse.select_zones("s", zones="z", pga_range="0,1", nodes=1)
    assert set(rows(warehouse, "select study, subject from data_quality where outcome = 'doubtful'")) >= {
        ("z", "periods"),
        ("s", "ground"),
    }
    assert "from 0 to 1 s" in value(warehouse, "select note from selected_suites")
