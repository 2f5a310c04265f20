import numpy as np
import pytest
from conftest import copy_of, rows, value

from quakehouse import QuakehouseError


def test_correction_over_the_published_stations_matches_table_d1(ita18):
    found = ita18.sql("select * from reference_rock_correction where period_s <= 5").set_index("period_s")
    listed = ita18.sql("select * from residuals join stations using (station_id) where network is not null")
    assert found.listed_delta_log10[0] == pytest.approx(listed.total_log10[listed.period_s == 0].mean())
    # The check values are for the 98 stations that their codes alone identify.
    by_code = listed[~listed.station.isin(["CMB", "GRN", "SACS"])].groupby("period_s").total_log10
    assert by_code.size()[0] == 720
    assert list(by_code.mean()[[0, 0.1, 1]]) == pytest.approx([-0.182, -0.208, -0.102], abs=0.001)
    assert (by_code.mean() - found.published_delta_log10).abs().max() < 0.02
    own = ita18.sql(
        "select * from residuals where period_s = 1 and station_id in (select station_id from reference_stations)"
    )
    assert found.delta_log10[1] == pytest.approx(own.total_log10.mean())
    at_equivalent = 800 * (found.equivalent_vs30_m_s[1] / 800) ** 0.5, 800  # halfway, to stay under the cap
    ratio = np.divide(*ita18.predict("ita18", [1], 6, 10, at_equivalent).median_g)
    assert 2 * np.log10(ratio) == pytest.approx(found.delta_log10[1])


def test_own_correction_is_a_model_and_studies_can_be_compared(ita18, tmp_path):
    warehouse = copy_of(ita18, tmp_path)
    own, generic = (warehouse.predict(model, [0.2], 6, 10).median_g[0] for model in ("ita18-ref:default", "ita18"))
    assert np.log10(own / generic) == pytest.approx(
        value(warehouse, "select delta_log10 from reference_rock_correction where period_s = 0.2")
    )
    warehouse.stations("other", model="bindi14", draws=0)
    ours, theirs = (
        {
            row[0]
            for row in rows(
                warehouse, "select station_id from station_rankings where is_reference and study = ?", study
            )
        }
        for study in ("default", "other")
    )
    ((overlap, only),) = rows(
        warehouse, "select overlap, only_in_study from station_study_comparison where study = 'default'"
    )
    assert (overlap, only) == (len(ours & theirs) / len(ours | theirs), ", ".join(sorted(ours - theirs)))
    assert (
        value(warehouse, "select count(published_delta_log10) from reference_rock_correction where study = 'other'")
        == 0
    )
    with pytest.raises(QuakehouseError, match="no correction to ITA18"):
        warehouse.predict("ita18-ref:other", [0.2], 6, 10)


def test_the_demo_runs_the_fourier_chain(demo):
    assert value(demo, "select count(*) from cluster_curves where frequency_hz is null") == 0
    assert value(demo, "select count(delta_log10) from reference_rock_correction where frequency_hz is not null") == 81
    assert value(demo, "select hv_shape from station_ranking where station = 'SYNW'") == "P"
    both = """select avg(((given.hv_shape = 'F') = (curves.hv_shape = 'F'))::int) from stations as given
              join station_hv_curves as curves using (station_id) where curves.hv_type = 'HVSR-S'"""
    assert value(demo, both) > 0.95


@pytest.mark.parametrize("period", [0.1, 1.0])
def test_kappa_model_is_the_least_squares_fit(demo, period):
    points = demo.sql(
        """select total_log10 as y, 1 as a, log10(vs30_m_s / 800) as b, kappa0_s as c from residuals
           join reference_stations using (station_id) join station_kappas using (station_id) where period_s = ?""",
        [period],
    )
    expected = np.linalg.lstsq(points[["a", "b", "c"]].to_numpy(float) * [1, 1, period <= 0.33], points.y)[0]
    assert rows(demo, "select a, b, c_per_s from reference_rock_kappa_model where period_s = ?", period)[
        0
    ] == pytest.approx(tuple(expected), abs=1e-6)


def test_a_plain_flatfile_gets_its_hv_from_response_spectra(warehouse, shared):
    warehouse.load(shared / "real/flatfiles/esm_web_service.csv")
    shapes = dict(
        rows(
            warehouse,
            "select hv_shape, count(*) from station_ranking where hv_source = 'computed' and hv_type = 'HVRS' group by 1",
        )
    )
    assert shapes.keys() == {"F", "BB", "P"}
