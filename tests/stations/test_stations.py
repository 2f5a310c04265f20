import numpy as np
import pandas as pd
import pytest
from conftest import copy_of, rows, value

from quakehouse import QuakehouseError
from quakehouse.analytics.stations import clusters


def test_every_real_row_is_accounted_for(ita18):
    assert rows(ita18, "select rows_read, rows_added, rows_rejected from loads where kind = 'flatfile'") == [
        (5778, 5778, 0)
    ]
    assert value(ita18, "select count(*) from records") == 5778
    left_out = "select reason, count(*) from data_quality where outcome = 'left_out' and subject like '%.%' group by 1 order by 1"
    assert rows(ita18, left_out) == [("it has no spectra", 35), ("its event has no magnitude", 175)]


def test_variance_components_match_lme4(ita18, shared):
    expected = pd.read_csv(shared / "answers/ita18_variance_components.csv")
    found = ita18.sql("select * from variance_components order by period_s")[expected.columns]
    assert len(found) == 37
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=0.001)


def test_site_terms_match_lme4(ita18, shared):
    expected = pd.read_csv(shared / "answers/ita18_site_terms.csv", dtype={"station": str}, keep_default_na=False)
    found = ita18.sql("select * from site_terms where period_s in (0, 0.1, 1, 5)")
    both = expected.merge(found, on=["station", "period_s"]).query("abs(latitude_x - latitude_y) < 0.02")
    assert len(both) == len(expected) == len(found)
    for name in ("site_term_log10", "std_error_log10"):
        assert (both[f"{name}_x"] - both[f"{name}_y"]).abs().max() < 0.001


def test_residuals_split_into_their_parts(ita18):
    gap = """select max(abs(total_log10 - bias - event_term_log10 - site_term_log10 - remaining_log10))
             from residuals join variance_components using (study, period_s)
             join event_terms using (study, period_s, event_id) join site_terms using (study, period_s, station_id)"""
    assert value(ita18, gap) < 1e-9


def test_printed_scores_follow_from_the_proxies(warehouse, shared):
    warehouse.load("builtin:stations")
    both = pd.read_csv(shared / "answers/reference_rock_scores.csv").merge(
        warehouse.sql("select * from station_scores"), on=["network", "station"]
    )
    wrong = both[(both.score - both.final_score).abs() > 0.01]
    assert len(both) == 115
    assert list(zip(wrong.station_id, wrong.score.round(2), strict=True)) == [("IV.T1244", 5.31)]
    assert (both.n_proxies_x == both.n_proxies_y).all()
    assert (both.cluster_source == "published").all()


def test_published_stations_fall_in_the_flat_clusters(ita18):
    assert value(ita18, "select count(*) from station_clusters") == 376
    ((n, flat),) = rows(
        ita18,
        "select count(*), count(*) filter (cluster in ('A', 'B')) from station_clusters where network is not null",
    )
    assert n == 68
    assert flat >= 63
    levels = dict(rows(ita18, "select cluster, avg(amplification) from cluster_curves group by 1"))
    assert (levels["A"], levels["B"]) == pytest.approx((0.65, 1.05), abs=0.06)


def test_codes_that_name_two_places_stay_apart(ita18):
    places = "select station from stations where n_records > 0 group by 1 having count(*) > 1"
    assert value(ita18, f"select count(*) from ({places})") == 14
    assert rows(ita18, "select subject from data_quality where reason like '%stay apart%'") == []


def test_positions_join_the_published_stations_to_their_records(ita18):
    """98 have a code that only one place in the flatfile bears. The positions settle three more."""
    joined = ita18.sql("select station_id from stations where network is not null and n_records > 0").station_id
    assert len(joined) == 101
    assert {"IT.CMB", "IT.GRN", "IV.SACS"} <= set(joined)


def test_the_demo_leads_with_real_stations_on_the_map(demo):
    ranking = demo.sql("select * from station_ranking")
    assert list(ranking.is_synthetic) == [False] * 115 + [True] * 121
    assert (ranking.station_id[0], ranking[:115].latitude.count()) == ("IT.MND", 112)
    assert ranking["rank"][115] == 116


def test_any_file_outranks_a_builtin_position(warehouse, save):
    warehouse.load(save("network,station,latitude,longitude\nIT,MND,41.64,15.89\n"), "builtin:stations")
    assert rows(warehouse, "select latitude, longitude from stations where station = 'MND'") == [(41.64, 15.89)]


def test_cluster_b_is_nearest_to_one_not_second_lowest():
    levels = np.repeat([-0.4, -0.2, 0.01, 0.4], 10)
    terms = levels[:, None] + np.random.default_rng(0).normal(0, 0.005, (40, 6))
    found = clusters.cluster(terms, 4, 10, 1.96, 0)
    assert list(found.names[found.labels][::10]) == ["A", "C", "B", "D"]


def test_demo_recovers_its_known_site_terms(demo):
    assert value(demo, "select bool_and(is_synthetic = (network = 'XX')) from station_ranking")
    truth = pd.read_csv(demo.path.parent / "synthetic_true_site_terms.csv")
    both = truth.merge(
        demo.sql("select * from site_terms where n_records >= 10 and period_s is not null"), on=["station", "period_s"]
    )
    error = both.site_term_log10_y - both.site_term_log10_x
    error -= error.groupby(both.period_s).transform("mean")  # the bias takes the mean
    assert np.corrcoef(both.site_term_log10_x, both.site_term_log10_y)[0, 1] > 0.95
    assert (error.abs() < 2 * both.std_error_log10).mean() > 0.93


def test_p_reference_tells_firm_stations_from_marginal_ones(ita18):
    found = ita18.sql("select * from station_ranking")
    computed = found[found.cluster_source == "computed"]
    assert found[found.cluster_source == "published"].p_reference.isna().all()
    assert computed[computed.is_reference].p_reference.mean() > 0.7
    assert computed[~computed.is_reference].p_reference.mean() < 0.1
    assert computed.p_reference.between(0.05, 0.95).any()


PROXIES = """network,station,cluster,within_band,housing,geo_ec8,geo_map_scale,slope_deg,vs30_m_s,vs30_method,hv_type,hv_shape
XX,BEST,A,true,FF,A,10000,15,1600,measured,HVNSR,F
XX,MID,B,false,CAB,B,,30,675,,HVRS,BB
XX,NONE,,,FF,A,5000,1,1500,measured,HVNSR,F
XX,POOR,B,false,NO-FF,C,5000,31,300,measured,HVNSR,P
"""


def test_scores_by_hand_and_after_editing_the_weights(warehouse, save):
    warehouse.load(save(PROXIES))
    scores = "select station, score, is_reference from station_scores order by station"
    middling = 0.5 + 0.375 + 0.5 + 0.25 + 0.375 + 0.5
    assert rows(warehouse, scores) == [
        ("BEST", 8, True),
        ("MID", middling, False),
        ("NONE", 7, False),
        ("POOR", 0.5, False),
    ]
    assert rows(
        warehouse,
        "select station, proxy, possible_gain, is_enough_alone, highest_score from station_survey_priorities",
    ) == [
        ("MID", "vs30", 1.625, False, 7.125),
        ("MID", "geo", 1.5, False, 7.125),
        ("MID", "hv", 1.5, False, 7.125),
    ]
    warehouse.sql(
        "update store.score_weights set weight = 12 where proxy = 'hv' and criterion = 'importance'",
        write=True,
    )
    assert rows(warehouse, scores)[1] == ("MID", middling + 2.5, True)
    assert rows(warehouse, "select change, cause from station_ranking_changes where station = 'MID'") == [
        ("entered", "sql --write")
    ]
    with pytest.raises(QuakehouseError, match="threshold"):
        warehouse.sql("delete from store.score_limits where name = 'threshold'", write=True)


def test_too_few_stations_leaves_clusters_empty_and_says_so(warehouse, flatfile, save):
    outcome = warehouse.load(save(flatfile))
    assert "No clusters were computed" in str(outcome)
    assert value(warehouse, "select count(*) from station_clusters") == 0
    assert value(warehouse, "select count(*) from site_terms") > 0


def test_record_rules(warehouse, flatfile, save):
    flatfile = flatfile.assign(sensor_depth_m=0.0, housing_code="", U_hp=0.08, V_hp=0.08)
    flatfile.loc[0, "housing_code"] = "WEL"
    flatfile.loc[1, "sensor_depth_m"] = -9
    flatfile.loc[2, "V_hp"] = 0.4
    velocimeter = flatfile.iloc[[3]].assign(instrument_code="HH")
    last = flatfile.event_id.iloc[-1]
    flatfile.loc[flatfile.event_id == last, "ev_depth_km"] = 30
    warehouse.load(save(pd.concat([velocimeter, flatfile])))
    ids = [f"{row.event_id}.XX.{row.station_code}.00.HN" for row in flatfile.itertuples()]
    reasons = dict(rows(warehouse, "select subject, reason from data_quality"))
    assert "borehole" in reasons[ids[0]]
    assert "above ground" in reasons[ids[1]]
    assert "another instrument" in reasons[ids[3].replace("HN", "HH")]
    assert "30 km" in reasons[ids[-1]]
    assert value(warehouse, "select max(period_s) from residuals where record_id = ?", ids[2]) == 2  # 2 x 0.4 = 0.8
    assert value(warehouse, "select max(period_s) from residuals where record_id = ?", ids[3]) == 10


def test_geometric_mean_stands_in_for_rotd50_and_is_flagged(warehouse, flatfile, save):
    warehouse.load(save(flatfile.loc[:, ~flatfile.columns.str.startswith("rotD50")]))
    assert rows(warehouse, "select distinct component, is_substitute_component from residuals") == [
        ("geometric_mean", True)
    ]


def test_synthetic_records_stay_out_of_a_real_study(ita18, flatfile, save, tmp_path):
    mixed = copy_of(ita18, tmp_path)
    mixed.load(save(flatfile))
    query = "select period_s, tau, n_records, is_synthetic from variance_components order by 1"
    assert rows(mixed, query) == rows(ita18, query)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"clusters": 1}, "`clusters` has 1, which is out of range"),
        ({"max_distanse": 1}, "no parameter max_distanse"),
        ({"model": "ita19"}, 'no model "ita19"'),
        ({"exclude_events": "NOPE"}, "NOPE, which the archive lacks"),
    ],
)
def test_bad_parameters_are_named(warehouse, given, message):
    warehouse.load("builtin:stations")
    with pytest.raises(QuakehouseError, match=message):
        warehouse.stations("other", **given)


def test_a_real_wrong_gain_is_named_and_fills_no_place_in_a_suite(warehouse, shared):
    warehouse.load(shared / "real/flatfiles/esm_web_service.csv", refresh=False)
    assert ("HI.CHR1",) in rows(warehouse, "select subject from data_quality where reason like '%wrong gain%'")
    warehouse.select_conditional("s", scenario="6.5,10,800", level=0.5, period=0.26, size=22, rounds=1)
    assert value(warehouse, "select count(*) from suite_records where station_id = 'HI.CHR1'") == 0
    reasons = "select count(*) from data_quality where study = 's' and subject like '%CHR1' and reason like '%gain%'"
    assert value(warehouse, reasons) == 9
