"""An aftershock's spectrum given its mainshock's, the records of a sequence, and recorded pairs."""

import numpy as np
import pandas as pd
import pytest
from conftest import copy_of, rows, value
from scipy import stats

from quakehouse import Warehouse
from quakehouse.analytics.demo.archive import make_archive
from quakehouse.analytics.demo.plan import write_waveforms
from quakehouse.analytics.sequences import conditioning, omori
from quakehouse.schema.errors import ParameterError, QuakehouseError, StudyError

SCENARIO = {"scenario": "6.5,10,800", "level": 0.5, "period": 0.3, "size": 3, "rounds": 0}
ONE_AFTERSHOCK = {"model": "bath", "threshold": 0}  # which is always kept


def test_conditioning_by_hand():
    """Eqs. 13 and 14 of Šipčić et al. (2023), corrected. The inverse of S22 is [[4, -2], [-2, 4]] / 3."""
    within = np.array([[1, 0.5], [0.5, 1]])
    cross = np.array([[0.6, 0.3], [0.0, 0.3]])  # aftershock x mainshock
    gain, covariance = conditioning.conditioned(np.block([[within, cross], [cross.T, within]]))
    assert gain == pytest.approx(np.array([[0.6, 0], [-0.2, 0.4]]))
    assert covariance == pytest.approx(np.array([[0.64, 0.5], [0.5, 0.88]]))
    gain, covariance = conditioning.conditioned(np.array([[1, 0.55], [0.55, 1]]), conditioning.NOISE)
    assert (gain.item(), covariance.item()) == pytest.approx((0.5, 0.725))


def test_rho0_is_recovered_from_simulated_pairs():
    periods_s = np.array([0.1, 0.3, 1])
    within = conditioning.joint(np.zeros((3, 3)), periods_s)[:3, :3]
    matrix = conditioning.joint(0.6 * within, periods_s)
    assert conditioning.best_rho0(matrix, periods_s) == pytest.approx(0.6)
    aftershocks, mainshocks = np.hsplit(np.random.default_rng(0).multivariate_normal(np.zeros(6), matrix, 10_000), 2)
    assert conditioning.estimate(aftershocks, mainshocks) == pytest.approx(matrix, abs=0.03)
    assert np.isnan(conditioning.estimate(aftershocks[:29], mainshocks[:29])).all()


def test_the_study_agrees_with_the_closed_form(demo):
    found = demo.sql(
        """select spectra.*, events.magnitude, events.distance_km, rupture_magnitude, rupture_distance_km,
                  main.sa_g as main_g
           from sequence_spectra as spectra
           join sequence_events as events using (study, sequence, event_number)
           join suite_records as record on record.study = 'mainshocks'
               and (record.suite, record.position) = (events.suite, events.position)
           join suite_record_spectra as main on main.study = 'mainshocks'
               and (main.suite, main.position, main.period_s) = (events.suite, events.position, spectra.period_s)
           where spectra.period_s = 1"""
    )
    main = demo.predict("ita18", [1], found.rupture_magnitude, found.rupture_distance_km)
    after = demo.predict("ita18", [1], found.magnitude, found.distance_km)
    assert len(found) > 10
    assert list(found.target_g) == pytest.approx(list(after.median_g * (found.main_g / main.median_g) ** 0.7))
    assert list(found.target_sigma_ln) == pytest.approx(list(after.sigma_ln * np.sqrt(1 - 0.7**2)))


def test_each_strong_aftershock_has_a_record_of_its_own_at_its_level(demo):
    events = demo.sql("select * from sequence_events")
    after = events[events.event_number > 0]
    assert list(after.is_kept) == list(after.level_g > 0.2) == list(after.record_id.notna())
    assert not events[events.is_kept].duplicated(["sequence", "record_id"]).any()
    levels = demo.sql(
        """select level_g, sa_g * scale_factor as scaled_g from sequence_events join record_spectra using (record_id)
           where component = 'rotd50' and period_s = 0.3"""
    )
    assert len(levels) == events.is_kept.sum()
    assert list(levels.scaled_g) == pytest.approx(list(levels.level_g))


def test_pair_correlations_are_those_of_the_residuals(demo):
    records = demo.sql(
        """select record_id, magnitude, distance_km, vs30_m_s, mechanism, sa_g from records
           join record_spectra using (record_id) where component = 'rotd50' and period_s = 1 and vs30_m_s > 0"""
    ).set_index("record_id")
    predicted = demo.predict("ita18", [1], records.magnitude, records.distance_km, records.vs30_m_s, records.mechanism)
    residuals = np.log(records.sa_g / predicted.median_g.to_numpy())
    pairs = demo.sql("select * from aftershock_pairs")
    expected = np.corrcoef(residuals[pairs.mainshock_record_id], residuals[pairs.aftershock_record_id])[0, 1]
    query = "select rho from pair_correlations where mainshock_period_s = 1 and aftershock_period_s = 1"
    assert value(demo, query) == pytest.approx(expected, abs=0.01)
    strays = """select count(*) from aftershock_pairs as pairs
                join records as main on main.record_id = mainshock_record_id
                join records as after on after.record_id = aftershock_record_id
                where main.station_id <> after.station_id or time_days <= 0 or after.magnitude > main.magnitude"""
    assert value(demo, strays) == 0


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Synthetic records and waveforms, their `pairs`, and three mainshocks `cs` that miss a tight tolerance."""
    folder = tmp_path_factory.mktemp("archive")
    made = make_archive(n_events=24, n_stations=50, n_records=500)
    made.flatfile.loc[:, ~made.flatfile.columns.str.match(r"[UVW]_T")].to_csv(folder / "flatfile.csv", index=False)
    made.proxies.to_csv(folder / "stations.csv", index=False)
    write_waveforms(folder / "waveforms")
    warehouse = Warehouse(folder / "archive.duckdb")
    warehouse.load(*(folder / name for name in ("flatfile.csv", "stations.csv", "waveforms")), refresh=False)
    warehouse.decluster("groups")
    warehouse.pairs("pairs", catalogue="groups")
    warehouse.select_conditional("cs", **SCENARIO, tolerance=0.001)
    return warehouse


def test_spectra_are_drawn_from_their_target_and_repeat(archive):
    archive.sequences("many", mainshocks="cs", pairs="pairs", **ONE_AFTERSHOCK, realisations=300)
    query = """select ln(drawn_g / target_g) / target_sigma_ln as epsilon from sequence_spectra
               where study = 'many' and period_s = 0.2"""
    assert stats.kstest(archive.sql(query).epsilon, "norm").pvalue > 0.01
    events = "select * from sequence_events where study = 'many' order by all"
    before = rows(archive, events)
    archive.refresh("many", all=True)
    assert rows(archive, events) == before


def test_a_loaded_table_must_be_a_correlation(archive, tmp_path, save):
    warehouse = copy_of(archive, tmp_path)
    warehouse.load(save("period_1_s,period_2_s,rho\n0,0,1\n0,3,-1\n3,0,1\n3,3,1\n", "bad.csv"), refresh=False)
    with pytest.raises(QuakehouseError, match="no correlation matrix"):
        warehouse.sequences("s", mainshocks="cs", pairs="bad")


def test_aftershocks_out_of_the_pools_reach_are_named(archive):
    outcome = archive.sequences("bare", mainshocks="cs", **ONE_AFTERSHOCK, realisations=1, max_scale=1)
    assert "3 have no record" in str(outcome)
    query = "select subject from data_quality where study = 'bare' and reason like 'no unused record%' order by 1"
    assert rows(archive, query) == [(f"sequence {number}, event 1",) for number in (1, 2, 3)]


def test_a_sequence_exports_back_to_back(archive, tmp_path):
    pool = {"with_waveforms": True, "max_scale": 1000}
    archive.select_conditional("sampled", **SCENARIO, **pool)
    archive.sequences("whole", mainshocks="sampled", **ONE_AFTERSHOCK, realisations=1, **pool)
    archive.export(tmp_path, suite="whole", rest=10)
    manifest = pd.read_csv(tmp_path / "manifest.csv").query("component == 'h1'")
    assert len(manifest) == 6
    waveforms = archive.sql("select * from waveforms where component = 'h1'").set_index("record_id")
    for _, shocks in manifest.groupby("sequence"):
        step_s = shocks.time_step_s.iloc[0]
        motion_g = np.loadtxt(tmp_path / shocks.text_file.iloc[0])
        parts = np.split(motion_g, [round(shocks.start_s.iloc[1] / step_s)])
        for part, shock in zip(parts, shocks.itertuples(), strict=True):
            own = waveforms.loc[shock.record_id]
            assert np.abs(part).max() == pytest.approx(own.pga_g * shock.scale_factor, rel=0.03)
            assert len(part) * step_s == pytest.approx(own.n_samples * own.time_step_s + 10, rel=0.03)
            assert not part[-round(10 / step_s) :].any()


def test_doubts_about_earlier_studies_carry_over(archive, tmp_path, save):
    warehouse = copy_of(archive, tmp_path)
    steady = pd.DataFrame({"time": pd.date_range("2000-01-01", periods=41), "longitude": 13, "latitude": 42})
    sizes = omori.magnitudes(np.linspace(0, 0.99, 40), 1, 3, 6)
    warehouse.load(save(steady.assign(magnitude=np.append(6, sizes))), refresh=False)
    warehouse.omori("fit", catalogue="file")
    warehouse.sequences("s", mainshocks="cs", omori="fit", model="bath", realisations=1)
    reasons = " ".join(warehouse.sql("select reason from data_quality where study = 's'").reason)
    assert "mainshocks for 0.5 g are NOT compatible" in reasons
    assert "does not determine c or p" in reasons
    with pytest.raises(ParameterError, match="cannot use an `omori` fit"):
        warehouse.sequences("s", mainshocks="cs", omori="fit", model="etas")


def test_a_model_with_rupture_distance_is_refused(archive):
    archive.select_conditional("deep", model="ita18-rrup", **SCENARIO)
    with pytest.raises(StudyError, match="aftershocks have no depth"):
        archive.sequences("s", mainshocks="deep")


def test_synthetic_correlations_mark_studies_of_other_records(archive, flatfile, tmp_path, save):
    warehouse = copy_of(archive, tmp_path)
    warehouse.stations("made_up", draws=0)
    unmarked = flatfile.assign(network_code="ZZ", event_id=flatfile.event_id.str.replace("SYN", "TEST"))
    warehouse.load(save(unmarked.assign(station_code=flatfile.station_code.str.replace("SYN", "T"))), refresh=False)
    warehouse.select_conditional("plain", **SCENARIO, max_scale=1000)
    warehouse.select_conditional("own", correlation="residuals:made_up", **SCENARIO, max_scale=1000)
    warehouse.sequences("s", mainshocks="plain", pairs="pairs", realisations=1)
    marks = dict(rows(warehouse, "select study, is_synthetic from studies"))
    assert (marks["plain"], marks["own"], marks["s"]) == (False, True, True)


def test_real_pairs(ita18, tmp_path):
    warehouse = copy_of(ita18, tmp_path)
    warehouse.decluster("groups")
    aftershocks = "select count(*), count(distinct sequence_id) from declustered_events where role = 'aftershock'"
    # 60, and the second Molise 2002 shock: it equals the first in magnitude, and the earlier is the mainshock.
    assert rows(warehouse, aftershocks) == [(61, 14)]
    warehouse.pairs("pairs", catalogue="groups")
    query = """select rho from pair_correlations
               where mainshock_period_s = aftershock_period_s and mainshock_period_s in (0, 0.1, 1)
               order by mainshock_period_s"""
    assert list(warehouse.sql(query).rho) == pytest.approx([0.72, 0.82, 0.50], abs=0.05)
    is_better = "select bool_and(conditional_error_ln < unconditional_error_ln) from pair_prediction_errors"
    assert value(warehouse, is_better)
