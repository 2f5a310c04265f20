"""Suites for zones: the integer programme, the study on a synthetic archive, and on real records."""

import itertools

import numpy as np
import pandas as pd
import pytest
from conftest import copy_of, rows, value

from quakehouse import Warehouse
from quakehouse.analytics.demo.archive import make_archive
from quakehouse.analytics.demo.plan import write_waveforms
from quakehouse.analytics.selection.integer_programme import best_suite, complies
from quakehouse.analytics.signals import response
from quakehouse.schema.errors import StudyError

QUICK = {"size": 3, "nodes": 1}
ANY_WAVEFORM = {"with_waveforms": True, "min_vs30": 0, "pga_range": "0,1", "match_scenarios": False}


@pytest.mark.parametrize("seed", range(4))
def test_the_programme_finds_the_best_of_all_subsets(seed):
    ratios = np.random.default_rng(seed).lognormal(0, 0.12, (14, 5))
    events, per_event = np.arange(14) // 3, 1 + seed % 2
    subsets = [list(subset) for subset in itertools.combinations(range(14), 4)]
    allowed = [subset for subset in subsets if np.bincount(events[subset]).max() <= per_event]
    best = min(allowed, key=lambda subset: np.abs(ratios[subset].mean(axis=0) - 1).max())
    assert list(best_suite(ratios, 4, events, per_event, below=0.2, above=0.3, nodes=1000)) == best


def test_a_suite_that_complies_beats_a_closer_one_that_does_not():
    ratios, events = np.array([[0.88, 1.0], [1.25, 1.0]]), np.arange(2)
    assert list(best_suite(ratios, 1, events, 1, below=0.1, above=0.3, nodes=10)) == [1]
    assert list(best_suite(ratios, 1, events, 1, below=0.15, above=0.3, nodes=10)) == [0]
    means = ([0.9, 1.3], [0.89, 1.3], [0.9, 1.31])
    assert [complies(np.array(mean), below=0.1, above=0.3) for mean in means] == [True, False, False]


@pytest.fixture(scope="module")
def zoned(tmp_path_factory):
    """Synthetic records and waveforms, and two zones `z` of a computed hazard on rock."""
    folder = tmp_path_factory.mktemp("zoned")
    archive = make_archive(n_events=30, n_stations=30, n_records=300)
    archive.flatfile.to_csv(folder / "flatfile.csv", index=False)
    archive.proxies.to_csv(folder / "stations.csv", index=False)
    write_waveforms(folder / "waveforms")
    warehouse = Warehouse(folder / "zoned.duckdb")
    files = [folder / name for name in ("flatfile.csv", "stations.csv", "waveforms")]
    warehouse.load("builtin:zs9", *files, refresh=False)
    area = {"sources": "zs9", "box": "10,44.5,10.5,45", "grid_step": 0.25}
    warehouse.hazard("h", **area, ims="sa", return_periods=475, periods="0,0.3,2", disaggregate="0,2")
    warehouse.zones("z", hazard="h", k=2, max_k=1, references=2)
    return warehouse


def test_a_suite_has_unscaled_rock_records_from_contributing_bins(zoned):
    assert "2 suites of 3 records" in str(zoned.select_zones("s", zones="z", **QUICK))
    chosen = zoned.sql("select * from suite_records where study = 's'")
    assert (chosen.scale_factor == 1).all()
    assert (chosen.vs30_m_s >= 750).all()
    outside = """select count(*) from suite_records as chosen where study = 's' and not exists (
                     from zone_scenarios as bins where bins.zone = chosen.suite and bins.share > 0
                     and chosen.magnitude >= min_magnitude and chosen.magnitude < max_magnitude
                     and chosen.distance_km >= min_distance_km and chosen.distance_km < max_distance_km)"""
    assert value(zoned, outside) == 0
    deviations = """with means as (
                        select suite as zone, period_s, avg(sa_g) as mean_g
                        from suite_records join record_spectra using (record_id, component)
                        where study = 's' group by all)
                    select max(abs(means.mean_g / target_g - 1)) as largest
                    from suite_spectra join means on (zone, means.period_s) = (suite, suite_spectra.period_s)
                    where study = 's' group by zone order by zone"""
    stated = zoned.sql("select largest_deviation from selected_suites where study = 's'").largest_deviation
    assert list(stated) == pytest.approx(list(zoned.sql(deviations).largest))


def test_records_outside_the_contributing_bins_are_no_candidates(zoned):
    small = {"zones": "z", "magnitude_range": "4,4.2", "pga_range": "0,1", **QUICK}
    with pytest.raises(StudyError, match="has 0.*magnitude and distance add nothing to the zone's hazard"):
        zoned.select_zones("small", **small)
    assert "suites of 3 records" in str(zoned.select_zones("small", **small, match_scenarios=False))


def test_too_few_candidates_are_refused_with_the_limits_that_removed_them(zoned):
    with pytest.raises(StudyError, match=r"Zone 1 needs 10 records and has 0.*its Vs30.*it has no waveform"):
        zoned.select_zones("few", zones="z", with_waveforms=True)
    with pytest.raises(StudyError, match="of which `per_event` allows"):
        zoned.select_zones("few", zones="z", size=31, per_event=1, min_vs30=0)


def test_a_suite_that_cannot_comply_is_kept_and_scaling_mends_it(zoned):
    weak = {"zones": "z", "pga_range": "0.005,0.03", "min_vs30": 0, **QUICK}
    assert "NOT compliant: zone 1. At" in str(zoned.select_zones("weak", **weak, per_event=1, mechanism="normal"))
    verdicts = "select suite, is_compatible from selected_suites where study = 'weak'"
    truth = """select suite, bool_and(mean_g between lower_g and upper_g) from suite_spectra
               where study = 'weak' group by suite order by suite"""
    assert rows(zoned, verdicts) == rows(zoned, truth)
    events = (
        "select count(distinct (suite, event_id)), list(distinct mechanism) from suite_records where study = 'weak'"
    )
    ((n_events, mechanisms),) = zoned.sql(events).itertuples(index=False)
    assert (n_events, list(mechanisms)) == (6, ["normal"])

    zoned.select_zones("weak", **weak, max_scale=10, target="envelope")
    assert rows(zoned, verdicts) == [(1, True), (2, True)]
    assert 1 < value(zoned, "select max(scale_factor) from suite_records where study = 'weak'") <= 10
    targets = """select target_g / envelope_g as ratio from suite_spectra as own join zone_spectra using (period_s)
                 where own.study = 'weak' and suite = zone"""
    assert list(zoned.sql(targets).ratio) == pytest.approx([1] * 6)


def test_a_pool_on_other_ground_is_named(zoned):
    zoned.select_zones("soft", zones="z", site_class="c", **QUICK)
    doubts = rows(zoned, "select study, reason from data_quality where subject = 'ground'")
    assert "the hazard is for Vs30 800 m/s" in dict(doubts)["soft"]
    assert "from 0 to 2 s" in value(zoned, "select note from selected_suites where study = 'soft' and suite = 1")


def test_a_suite_exports_its_scaled_waveforms_or_says_how_to_get_them(zoned, tmp_path):
    folder = tmp_path / "out"
    zoned.select_zones("whole", zones="z", **ANY_WAVEFORM, size=2, max_scale=4)
    zoned.export(folder, suite="whole")
    manifest = pd.read_csv(folder / "manifest.csv")
    assert len(manifest) == 2 * 2 * 3  # zones, records and components
    pgas_g = zoned.sql("select record_id, component, pga_g from waveforms").set_index(["record_id", "component"]).pga_g
    for row in manifest.itertuples():
        plain = np.loadtxt(folder / row.text_file)
        assert np.abs(plain).max() == pytest.approx(pgas_g[row.record_id, row.component] * row.scale_factor)
        at2_samples = " ".join((folder / row.at2_file).read_text().splitlines()[4:]).split()
        np.testing.assert_allclose(np.array(at2_samples, dtype=float), plain, rtol=1e-6, atol=1e-12)

    zoned.select_zones("bare", zones="z", **QUICK)
    assert "have no waveform" in zoned.export(folder, suite="bare")
    assert sorted(path.name for path in folder.iterdir()) == [
        "compliance.html",
        "manifest.csv",
        "missing_waveforms.csv",
        "opensees_example.py",
    ]
    assert pd.read_csv(folder / "missing_waveforms.csv").how_to_get.str.contains("fetch --suite bare").all()


@pytest.fixture(scope="module")
def po(code_grid, tmp_path_factory):
    """Suites of real records for the four zones of the Po Plain."""
    warehouse = copy_of(code_grid, tmp_path_factory.mktemp("po"))
    warehouse.zones("po", hazard="code", box="9,44.4,12.5,45.6", k=4, max_k=1, references=2)
    warehouse.select_zones("suites", zones="po", nodes=1)
    return warehouse


def test_each_po_plain_zone_gets_ten_unscaled_rock_records_within_five_percent(po):
    query = """
        with spectra as (
            select record_id, component, period_s, sa_g from record_spectra
            union all  -- the flatfile has no 1.5 s
            select record_id, component, 1.5, below.sa_g * pow(above.sa_g / below.sa_g, ln(1.5 / 1.4) / ln(1.6 / 1.4))
            from record_spectra as below join record_spectra as above using (record_id, component)
            where below.period_s = 1.4 and above.period_s = 1.6
        ), means as (
            select suite as zone, period_s, avg(sa_g) as mean_g, count(distinct record_id) as n_records
            from suite_records join spectra using (record_id, component)
            join stations on stations.station_id = suite_records.station_id
            where scale_factor = 1 and stations.vs30_m_s >= 750 group by all
        )
        select zone, count(*) as n_periods, min(n_records) as n_records, max(abs(mean_g / sa_g - 1)) as deviation
        from zone_spectra join means using (zone, period_s) group by zone order by zone"""
    found = po.sql(query)
    assert found[["zone", "n_periods", "n_records"]].to_numpy().tolist() == [[zone, 11, 10] for zone in (1, 2, 3, 4)]
    assert found.deviation.max() < 0.05
    at_all_periods = po.sql("select error from selected_suites").error
    assert (found.deviation <= at_all_periods + 1e-9).all()
    assert at_all_periods.max() < 0.05


def test_nga_west2_joins_the_pool_but_not_the_station_study(po, shared, tmp_path):
    warehouse = copy_of(po, tmp_path)
    n_ranked = value(warehouse, "select count(*) from station_ranking")
    outcome = warehouse.load(shared / "real/flatfiles/nga_west2.csv", shared / "real/waveforms")
    assert (outcome.loads[0].rows_added, outcome.stale) == (300, ("suites",))
    assert value(warehouse, "select count(*) from residuals where record_id like 'RSN%'") == 0
    assert value(warehouse, "select count(*) from station_ranking") == n_ranked + 1  # TK.4409
    described = "select magnitude, distance_km, round(pga_g, 4), has_waveform from records where record_id = 'RSN284'"
    assert rows(warehouse, described) == [(6.9, 9.52, 0.0683, True)]
    warehouse.select_zones("mixed", zones="po", **ANY_WAVEFORM, size=3, max_scale=4, usable_fraction=2)
    archives = "select archive from suite_records join records using (record_id) where study = 'mixed'"
    assert set(warehouse.sql(archives).archive) == {"esm", "peer"}


def test_only_nga_spectra_at_five_percent_are_taken(warehouse, shared, save):
    path = shared / "real/flatfiles/nga_west2.csv"
    warehouse.load(path, shared / "real/waveforms", refresh=False)
    given = pd.read_csv(path, sep=";", dtype="str", encoding="latin-1")
    printed_g = float(given.set_index("Record Sequence Number").loc["284", "T0.200S"])
    samples = warehouse.sql("select * from waveform_samples where record_id = 'RSN284'")
    pair = samples.pivot(index="time_s", columns="component", values="acceleration_g")[["h1", "h2"]]
    (history,) = response.histories(pair.to_numpy().T.copy(), 0.0029, np.array([0.2]), damping=0.005)
    assert np.median(response.peaks_by_angle(history)) == pytest.approx(printed_g, rel=0.01)  # it is 0.5%, as it says

    query = """select record_id, sa_g from record_spectra
               where record_id like 'RSN%' and component = 'rotd50' and period_s = 0.2"""
    stored_g = dict(rows(warehouse, query))
    assert stored_g.keys() == {"RSN284", "RSN295"}  # which have waveforms
    assert stored_g["RSN284"] < printed_g / 3

    warehouse.load(save(given.assign(**{"Damping (%)": "5"}), "relabelled.csv"), refresh=False)
    differs = "select count(*) from data_quality where subject = 'RSN284' and reason like '%spectrum differs%'"
    assert value(warehouse, differs) == 1
