import numpy as np
import pandas as pd
import pytest
from conftest import copy_of, rows, value

from quakehouse import QuakehouseError
from quakehouse.analytics.ground_motion.models import ita18
from quakehouse.etl.formats.common.vocabulary import mechanism_of_rake

TABLES = {
    "ita18": ["ITA18_RJB_MEAN", "ITA18_RJB_STD_TOTAL"],
    "ita18-rrup": ["ITA18_Rrup_MEAN", "ITA18_Rrup_STD_TOTAL"],
    "ba08": ["BA08_MEDIAN_NM", "BA08_MEDIAN_RV", "BA08_SIGTM_SS"],
    "bindi14": ["B14_Rjb_Vs30_MEAN", "B14_Rjb_Vs30_TOTAL_STD"],
    "akkar14": ["AKKAR_2014_RJB_MEAN", "AKKAR_2014_RJB_STD_TOTAL"],
}


@pytest.mark.parametrize(("model", "name"), [(model, name) for model, names in TABLES.items() for name in names])
def test_models_match_their_verification_tables(warehouse, shared, model, name):
    table = pd.read_csv(shared / f"answers/models/{name}.csv").rename(columns={"pga": "0"})
    periods = [name for name in table if name[0].isdigit()]
    scenarios = (table.rup_mag, table.iloc[:, 2], table.site_vs30, table.rup_rake.map(mechanism_of_rake))
    found = warehouse.predict(model, list(map(float, periods)), *scenarios)
    expected = table[periods].to_numpy().ravel()
    ours = found["median_g" if table.result_type[0] == "MEAN" else "sigma_ln"].to_numpy()
    # The BA08 tables were rounded to four digits and then to three: 0.10745 is printed as 0.108.
    unit = 10 ** (np.floor(np.log10(ours)) - 3)
    as_printed = np.floor(np.round(ours / unit) / 10 + 0.5) * 10 * unit
    assert (np.isclose(ours, expected, rtol=1e-3, atol=0) | np.isclose(as_printed, expected, rtol=1e-9, atol=0)).all()


def test_the_papers_worked_examples(warehouse):
    assert warehouse.predict("ita18", [0.2], 6, 0).median_g[0] == pytest.approx(0.563, abs=5e-4)
    assert warehouse.predict("ita18", [3.025], 6, 0, domain="fas").median_cm_s[0] == pytest.approx(36.3, abs=0.05)
    generic, reference = (warehouse.predict(model, [0, 0.1, 0.2, 1, 2], 6, 20) for model in ("ita18", "ita18-ref"))
    assert list(100 * (1 - reference.median_g / generic.median_g)) == pytest.approx(
        [33.9, 38.1, 38.1, 20.2, 16.1], abs=0.05
    )
    assert list(reference.sigma_ln) == list(generic.sigma_ln)


def test_the_sql_macro_agrees_with_python(warehouse):
    random = np.random.default_rng(0)
    scenarios = (random.uniform(4, 7.5, 9), random.uniform(0, 200, 9), random.uniform(200, 2000, 9))
    expected = warehouse.predict(
        "ita18", [0, 0.01, 0.26, 1, 7.3, 10], *scenarios, ["normal", "reverse", "strike_slip"] * 3
    )
    with warehouse.engine().connect() as con:
        raw = con.connection.driver_connection
        raw.register("cases", expected)
        query = "select *, ita18_sa_g(period_s, magnitude, distance_km, vs30_m_s, mechanism) as g, ita18_sigma_ln(period_s) as s from cases"
        found = pd.read_sql(query, con)
    assert list(found.g) == pytest.approx(list(found.median_g), rel=1e-9)
    assert list(found.s) == pytest.approx(list(found.sigma_ln), rel=1e-9)
    assert value(warehouse, "select ita18_sa_g(1, null, 10, 800, 'normal')") is None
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
    assert list(found.estimate[terms]) == pytest.approx(
        list(pd.read_csv(shared / "answers/calibration_lme4.csv").value), abs=0.001
    )
    assert found.p_value["c2"] < 1e-10 < 0.5 < found.p_value["f2_reverse"]
    r = np.hypot(20, 6.924)
    by_hand = found.estimate[terms[:6]] @ [1, 0, 0.5, (6 - 5.324) * np.log10(r), np.log10(r), r]
    assert warehouse.predict("mine", [0], 6, 20).median_g[0] == pytest.approx(10**by_hand / 980.665)


def test_a_fourier_calibration_is_a_model_that_other_studies_follow(demo, tmp_path):
    warehouse = copy_of(demo, tmp_path)
    warehouse.calibrate("mine", domain="fas")
    found = warehouse.sql("select * from calibration_coefficients where term = 'c2' order by frequency_hz")
    assert (np.abs(found.estimate - ita18.published("rjb", "fas").table.c2) < 3 * found.std_error).mean() > 0.95
    assert "Fourier" in str(warehouse.stations("other", model="mine", draws=0))
    assert warehouse.calibrate("mine", domain="fas", h=8).stale == ("other",)
    with pytest.raises(QuakehouseError, match="read by other"):
        warehouse.drop("mine")
    with pytest.raises(QuakehouseError, match="does not predict response"):
        warehouse.predict("mine", [1], 6, 10)


def test_ita18_stops_falling_at_1500_m_s():
    median, _ = ita18.published("rjb").predict([0, 1], 6, 10, [1400, 1500, 2500], "normal")
    assert (median[0] > median[1]).all()
    assert median[1] == pytest.approx(median[2])


def test_periods_are_interpolated_in_log_and_never_extrapolated():
    model = ita18.published("rjb")
    median, _ = model.predict([0.25, np.sqrt(0.25 * 0.3), 0.3], 6, 10, 800, "reverse")
    assert median[1] == pytest.approx((median[0] + median[2]) / 2)
    for period in (0.005, 12):
        with pytest.raises(QuakehouseError, match=f"period {period} s is outside ita18"):
            model.predict([period], 6, 10, 800, "normal")
    with pytest.raises(QuakehouseError, match="sideways"):
        model.predict([1], 6, 10, 800, "sideways")


def test_the_macro_takes_single_precision_periods(warehouse):
    ((single, double),) = rows(
        warehouse, "select ita18_sa_g(0.01::float, 6, 0, 800, 'normal'), ita18_sa_g(0.01, 6, 0, 800, 'normal')"
    )
    assert single == double


def test_calibration_without_normal_faults_or_large_events(ita18, tmp_path):
    warehouse = copy_of(ita18, tmp_path)
    for study, where in (("thrusts", "mechanism = 'normal' or mechanism is null"), ("small", "magnitude > 5.6")):
        warehouse.calibrate(
            study, exclude_events=list(warehouse.sql(f"select event_id from events where {where}").event_id)
        )
    assert "f1_strike_slip" in value(warehouse, "select summary from studies where study = 'thrusts'")
    assert "b2" in value(
        warehouse, "select reason from data_quality where study = 'small' and subject = 'coefficients'"
    )
