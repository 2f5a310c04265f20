"""Models as a user meets them: predictions, the SQL macros, loaded tables and calibrations."""

import numpy as np
import pandas as pd
import pytest
from conftest import rows, value

from quakehouse import QuakehouseError, Warehouse
from quakehouse.analytics.demo.archive import make_archive
from quakehouse.analytics.ground_motion.models import ita18
from quakehouse.schema.errors import ParameterError, UnknownNameError


def test_a_builtin_model_needs_no_warehouse_and_makes_none(tmp_path, caplog):
    nowhere = Warehouse(tmp_path / "folder/absent.duckdb")
    for name in ("ita18", "builtin:ita18"):
        found = nowhere.predict(name, [0], 4.5, 0, 850).iloc[0]
        assert (found.median_g, found.sigma_ln) == pytest.approx((0.06683219, 0.7741211))  # as OpenQuake has them
    assert nowhere.predict("ita18", [3.025], 6, 0, domain="fas").median_cm_s[0] == pytest.approx(36.3, abs=0.05)
    assert not caplog.messages
    assert len(nowhere.predict("ba08", [0, 1], [4, 6], 10, 100, None)) == 4
    assert ["magnitudes 5 to 8" in caplog.messages[0], "Vs30 of 180 to 1300" in caplog.messages[1]] == [True, True]
    for name in ("mine", "ita18-ref:default"):
        with pytest.raises(UnknownNameError):
            nowhere.predict(name, [0], 6, 10)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("given", "message", "parameter"),
    [
        ({"ordinates": [0.005]}, "period 0.005 s is outside ita18", "ordinates"),
        ({"ordinates": [12]}, "period 12 s is outside ita18", "ordinates"),
        ({"mechanism": "sideways"}, "sideways", "mechanism"),
        ({"distance_km": -1}, "negative", "distance_km"),
        ({"vs30_m_s": 0}, "not positive", "vs30_m_s"),
        ({"model": "ba08", "domain": "fas"}, "does not predict Fourier", "model"),
    ],
)
def test_a_refused_prediction_names_its_parameter(tmp_path, given, message, parameter):
    usual = {"model": "ita18", "ordinates": [1], "magnitude": 6, "distance_km": 10}
    with pytest.raises(ParameterError, match=message) as raised:
        Warehouse(tmp_path / "absent.duckdb").predict(**usual | given)
    assert raised.value.parameter == parameter


def test_periods_are_interpolated_in_log():
    for found in ita18.published("rjb").predict([0.25, np.sqrt(0.25 * 0.3), 0.3], 6, 10, 800, "reverse"):
        assert found[1] == pytest.approx((found[0] + found[2]) / 2)


def test_the_sql_macros_agree_with_python(warehouse):
    random = np.random.default_rng(0)
    scenarios = (random.uniform(4, 7.5, 9), random.uniform(0, 200, 9), random.uniform(200, 2000, 9))
    mechanisms = ["normal", "reverse", "strike_slip"] * 3
    expected = warehouse.predict("ita18", [0, 0.01, 0.26, 1, 7.3, 10], *scenarios, mechanisms)
    query = """select *, ita18_sa_g(period_s, magnitude, distance_km, vs30_m_s, mechanism) as g,
               ita18_sigma_ln(period_s) as s from cases"""
    with warehouse.engine().connect() as con:
        con.connection.driver_connection.register("cases", expected)
        found = pd.read_sql(query, con)
    assert list(found.g) == pytest.approx(list(found.median_g), rel=1e-9)
    assert list(found.s) == pytest.approx(list(found.sigma_ln), rel=1e-9)


def test_the_sql_macro_at_its_limits(warehouse):
    ((unknown, single, double),) = rows(
        warehouse,
        """select ita18_sa_g(1, null, 10, 800, 'normal'),
           ita18_sa_g(0.01::float, 6, 0, 800, 'normal'), ita18_sa_g(0.01, 6, 0, 800, 'normal')""",
    )
    assert unknown is None
    assert single == double
    for call, message in (
        ("12, 6, 10, 800, 'normal'", "covers PGA"),
        ("0.005, 6, 10, 800, null", "covers PGA"),
        ("1, 6, 10, 800, 'NF'", "mechanism"),
    ):
        with pytest.raises(QuakehouseError, match=message):
            warehouse.sql(f"select ita18_sa_g({call})")


def test_a_loaded_table_is_a_model(warehouse, save):
    grid = np.meshgrid(np.arange(4, 7.1, 0.25), np.geomspace(1, 201, 40) - 1)
    table = warehouse.predict("bindi14", [0, 0.2, 1], *grid)
    warehouse.load(save(table, "mine.csv"))
    ours, theirs = (warehouse.predict(model, [0, 1], 5.6, 33).median_g for model in ("mine", "bindi14"))
    assert list(ours) == pytest.approx(list(theirs), rel=0.01)
    with pytest.raises(QuakehouseError, match="magnitude 7.5 is outside the table"):
        warehouse.predict("mine", [0], 7.5, 33)
    with pytest.raises(QuakehouseError, match="each combination once"):
        warehouse.load(save(table[1:]))


def test_calibration_matches_lme4(warehouse, shared, save):
    given = pd.read_csv(shared / "answers/calibration_input.csv")
    names = {"EQID": "event_id", "STATID": "station_code", "mag": "mw", "JB_complete": "jb_dist", "vs30": "vs30_m_s"}
    table = given.rename(columns=names)[[*names.values(), "fm_type_code", "rotD50_pga"]].assign(network_code="ZZ")
    table["location_code"] = table.groupby(["event_id", "station_code"]).cumcount()  # the published fit counts each
    warehouse.load(save(table), refresh=False)
    warehouse.calibrate("mine", one_per_station=False, mh=5.5, mref=5.324, h=6.924)
    found = warehouse.sql("select * from calibration_coefficients").set_index("term")
    terms = ["a", "b1", "b2", "c1", "c2", "c3", "f1_strike_slip", "f2_reverse", "k", "phi_s2s", "tau", "phi_0"]
    expected = pd.read_csv(shared / "answers/calibration_lme4.csv").value
    assert list(found.estimate[terms]) == pytest.approx(list(expected), abs=0.001)
    assert found.p_value["c2"] < 1e-10 < 0.5 < found.p_value["f2_reverse"]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Synthetic records of ITA18, with PGA and Fourier spectra. Tests add studies to it."""
    folder = tmp_path_factory.mktemp("calibration")
    made = make_archive(seed=1, n_events=45, n_stations=40, n_records=700, has_fourier=True)
    table = made.flatfile
    table = table.drop(columns=table.filter(regex=r"_T\d").columns)
    table.to_csv(folder / "records.csv", index=False)
    made.proxies.to_csv(folder / "stations.csv", index=False)
    warehouse = Warehouse(folder / "archive.duckdb")
    warehouse.load(folder / "records.csv", folder / "stations.csv", refresh=False)
    return warehouse


def test_a_calibration_recovers_the_model_and_then_predicts(archive):
    archive.calibrate("pga")
    found = archive.sql("select * from calibration_coefficients where study = 'pga'").set_index("term")
    published = ita18.published("rjb").table.iloc[0]
    terms = ["a", "b1", "b2", "c1", "c2", "c3"]
    assert (np.abs(found.estimate[terms] - published[terms]) < 3 * found.std_error[terms]).all()
    r_km = np.hypot(20, published.h)
    by_hand = found.estimate[terms] @ [1, 0, 0.5, (6 - published.mref) * np.log10(r_km), np.log10(r_km), r_km]
    assert archive.predict("pga", [0], 6, 20).median_g[0] == pytest.approx(10**by_hand / 980.665)


def test_a_fourier_calibration_is_a_model_that_other_studies_follow(archive):
    archive.calibrate("mine", domain="fas")
    found = archive.sql("select * from calibration_coefficients where study = 'mine' and term = 'c2'")
    found = found.merge(ita18.published("rjb", "fas").table, on="frequency_hz")
    assert len(found) == 81
    assert (np.abs(found.estimate - found.c2) < 3 * found.std_error).mean() > 0.95
    assert "Fourier" in str(archive.stations("other", model="mine", draws=0))
    assert "other" in archive.calibrate("mine", domain="fas", h=8).stale
    with pytest.raises(QuakehouseError, match="read by other"):
        archive.drop("mine")
    with pytest.raises(QuakehouseError, match="does not predict response"):
        archive.predict("mine", [1], 6, 10)


def test_calibration_without_normal_faults_or_large_events(archive):
    def events(where):
        return list(archive.sql(f"select event_id from events where {where}").event_id)

    assert "f1_strike_slip" in str(archive.calibrate("thrusts", exclude_events=events("mechanism = 'normal'")))
    archive.calibrate("small", exclude_events=events("magnitude > 5.7"))
    assert "b2" in value(archive, "select reason from data_quality where study = 'small' and subject = 'coefficients'")
