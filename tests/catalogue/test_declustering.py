"""Each constant of a method is pinned by two events, just inside and just outside a limit worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from conftest import rows, value
from scipy.stats import norm

from quakehouse.analytics.catalogue import decluster_study, declustering
from quakehouse.analytics.catalogue.kinds import DECLUSTER, DeclusterParameters
from quakehouse.schema.errors import StudyError

INSIDE, OUTSIDE = 0.9999, 1.0001
KM_PER_DEGREE = 111.19493
START = np.datetime64("2000-01-01", "us")


def catalogue(*events):
    """Events on a line that runs north-east from 0°, 0°. Each is given as days, km and magnitude."""
    days, km, magnitudes = np.array(events, dtype=float).T
    columns = {
        "event_id": [f"e{number}" for number in range(len(events))],
        "origin_time": START + (days * 86400e6).astype("timedelta64[us]"),
        "longitude": 0.6 * km / KM_PER_DEGREE,
        "latitude": 0.8 * km / KM_PER_DEGREE,
        "depth_km": np.nan,
        "magnitude": magnitudes,
    }
    return pd.DataFrame(columns)


def declustered(events, **given):
    """The events with their roles, and the findings by subject."""
    inputs = decluster_study.DeclusterInputs(events=events.sort_values("origin_time"))
    tables = list(decluster_study.compute(inputs, DeclusterParameters.of("d", given)))
    findings = pd.concat(table for name, table in tables if name == "findings")
    return dict(tables)["declustered_events"], dict(zip(findings.subject, findings.reason, strict=True))


def is_last_linked(method, *events, **given):
    found, _ = declustered(catalogue(*events), method=method, **given)
    return found.sequence_id.nunique() == 1


@pytest.mark.parametrize(
    ("magnitude", "km", "days"),
    [(3, 22.61518, 11.90419), (6.499, 61.31634, 929.6278), (6.5, 61.33382, 884.9118), (8, 94.05892, 988.3255)],
)
def test_gardner_knopoff_windows(magnitude, km, days):
    assert declustering.gardner_knopoff_windows(np.array(magnitude)) == pytest.approx((km, days), rel=1e-6)
    main = (0, 0, magnitude)
    for share in (INSIDE, OUTSIDE):
        for other in ((1, share * km, 2), (share * days, 0, 2), (-share * days, 0, 2)):
            assert is_last_linked("gardner-knopoff", main, other) == (share == INSIDE)
        assert is_last_linked("gardner-knopoff", main, (-share * days / 2, 0, 2), foreshock_window=0.5) == (share < 1)


def test_gardner_knopoff_windows_are_near_their_table():
    """Table 1 of Gardner and Knopoff (1974) has 40 km and 155 days at M 5, and 70 km and 915 days at M 7."""
    km, days = declustering.gardner_knopoff_windows(np.array([5, 7]))
    assert km == pytest.approx([40, 70], rel=0.02)
    assert days == pytest.approx([155, 915], rel=0.08)


def test_gardner_knopoff_opens_no_window_around_an_aftershock():
    found, _ = declustered(catalogue((0, 0, 5), (1, 39, 4.9), (2, 45, 3)))
    assert list(found.role) == ["mainshock", "aftershock", "mainshock"]


# The crack radius is 0.011 x 10^(0.4 M) km. The look-ahead is -ln(0.05) t / 10^(2 (dM - 1) / 3) days, at t days after
# the largest event, where dM = M - (cut-off + M / 2). The events of M 2 set the cut-off.
REASENBERG_LIMITS = {
    "ten radii at M 5": lambda share: [(0, 0, 5), (0.5, share * 11, 2)],
    "ten radii at M 2.5": lambda share: [(0, 0, 2.5), (0.5, share * 1.1, 2)],
    "the shortest look-ahead": lambda share: [(0, 0, 5), (share * 1, 0, 2)],
    "the longest look-ahead": lambda share: [(0, 0, 3), (0.9, 0, 2), (0.9 + share * 10, 0, 2)],
    "dM = 1": lambda share: [(0, 0, 6), (0.8, 0, 2), (0.8 + share * 2.396586, 0, 2)],
    "dM = 1.5": lambda share: [(0, 0, 7), (0.8, 0, 2), (0.8 + share * 1.112397, 0, 2)],
    "dM stops at 0": lambda share: [(0, 0, 3), (0.5, 0, 2), (0.5 + share * 6.952479, 0, 2)],
    "one radius of the largest": lambda share: [(0, 0, 6), (0.8, 20, 2), (2, share * 2.763075, 2)],
    "only once the look-ahead has grown": lambda share: [(0, 0, 6), (0.3338082 / share, 20, 2), (1.2, 1, 2)],
    "a merged cluster keeps its largest": lambda share: [
        (0, 0, 6),
        (0.1, 28, 3),
        (0.8, 27, 2),
        (0.8 + share * 2.396586, 27, 2),
    ],
}


@pytest.mark.parametrize("limit", REASENBERG_LIMITS)
def test_reasenberg_limits(limit):
    assert is_last_linked("reasenberg", *REASENBERG_LIMITS[limit](INSIDE))
    assert not is_last_linked("reasenberg", *REASENBERG_LIMITS[limit](OUTSIDE))


def test_reasenberg_measures_between_hypocentres():
    for depth_km, n_sequences in ((10.9, 1), (11.1, 2)):
        found, _ = declustered(catalogue((0, 0, 5), (0.5, 0, 2)).assign(depth_km=[0, depth_km]), method="reasenberg")
        assert found.sequence_id.nunique() == n_sequences


def test_reasenberg_says_when_one_stray_event_sets_its_cut_off():
    usual = [(30 * number, 0, 3 + number % 7 / 10) for number in range(200)]
    assert declustered(catalogue(*usual), method="reasenberg")[1] == {}
    _, findings = declustered(catalogue(*usual, (15, 500, 0)), method="reasenberg")
    assert "the smallest magnitude, 0, is taken as the cut-off" in findings["cut-off"]


@pytest.mark.parametrize(("magnitude", "km", "days"), [(5, 10, 9.174477), (6, 100, 2.304524)])
def test_zaliapin_links_under_a_proximity_of_1e_minus_5(magnitude, km, days):
    """years x km^1.6 x 10^-M is 1e-5 at these limits."""
    assert is_last_linked("zaliapin", (0, 0, magnitude), (INSIDE * days, km, 2))
    assert not is_last_linked("zaliapin", (0, 0, magnitude), (OUTSIDE * days, km, 2))


def test_coincident_events_are_100_m_and_a_second_apart():
    _, found = declustering.nearest_neighbours(np.zeros(2), np.zeros((2, 3)), np.array([5.0, 2.0]), 1.6, 1.0)
    assert found[1] == pytest.approx(np.log10(3e-8) - 1.6 - 5)


def test_nearest_neighbours_equal_the_full_search():
    random = np.random.default_rng(0)
    years = np.sort(random.random(300))
    points_km = random.normal(0, 50, (300, 3))
    magnitudes = 2 + random.exponential(0.5, 300)
    parents, found = declustering.nearest_neighbours(years, points_km, magnitudes, 1.6, 1.0)
    apart_km = np.linalg.norm(points_km[:, None] - points_km, axis=2)
    full = (years[:, None] - years) * apart_km**1.6 * 10**-magnitudes
    full[np.triu_indices(300)] = np.inf
    assert list(parents[1:]) == list(full.argmin(axis=1)[1:])
    assert found[1:] == pytest.approx(np.log10(full.min(axis=1))[1:])


def two_modes(gap, n_values):
    """Two equal bells around -6 and `gap` above it, which cross half-way."""
    bell = norm.ppf((np.arange(n_values // 2) + 0.5) / (n_values // 2), scale=0.1)
    return np.concatenate([bell - 6, bell - 6 + gap])


def test_the_threshold_lies_where_two_distinct_modes_cross():
    assert declustering.mixture_threshold(two_modes(1.501, 50)) == pytest.approx(-5.25, abs=0.003)
    assert declustering.mixture_threshold(two_modes(1.499, 50)) is None
    assert declustering.mixture_threshold(two_modes(3, 50)[1:]) is None


@pytest.mark.parametrize("method", ["gardner-knopoff", "reasenberg", "zaliapin"])
def test_each_method_finds_a_planted_sequence(method):
    random = np.random.default_rng(1)
    planted = [(-0.2, 0, 4.6), (0, 0, 6.5), *((days, 0, 4.5) for days in random.uniform(0.004, 4, 60))]
    background = [(days, 0, 4.4 + random.exponential(0.4)) for days in random.uniform(-9000, 9000, 200)]
    events = catalogue(*planted, *background)
    events[["longitude", "latitude"]] = np.vstack([random.normal(20, 0.01, (62, 2)), random.uniform(0, 40, (200, 2))])
    found, _ = declustered(events, method=method)
    roles = found.role[found.sequence_id == "e1"].value_counts()
    assert roles.to_dict() == {"aftershock": 60, "foreshock": 1, "mainshock": 1}
    assert (found.role == "mainshock").sum() >= 195


def test_the_limits_count_what_they_leave_out(warehouse, save):
    events = catalogue(*((1000 * number, 0, m) for number, m in enumerate([3, 3.9, 4, 5, 5, 5, np.nan])))
    warehouse.load(save(events.assign(depth_km=[50, 5, 30, 31, np.nan, 5, 5])))
    summary = str(warehouse.decluster("d", catalogue="file", min_magnitude=4, max_depth=30))
    assert "3 events: 3 mainshocks" in summary
    assert "1 lack time, place or magnitude" in summary
    assert "Left out: 2 events below `min_magnitude` 4 and 1 event deeper than `max_depth` 30." in summary
    assert rows(warehouse, "select subject, outcome from data_quality where study = 'd' order by subject") == [
        ("deep events", "left_out"),
        ("e6", "left_out"),
        ("small events", "left_out"),
    ]


def test_limits_that_remove_nothing_are_silent_and_those_that_remove_all_are_named():
    events = catalogue((0, 0, 4), (1, 0, 5))
    assert declustered(events, min_magnitude=4, max_depth=10)[1] == {}
    with pytest.raises(StudyError, match="is left, with 2 events below") as raised:
        declustered(events, min_magnitude=6)
    assert raised.value.parameter == "min_magnitude"


def test_min_magnitude_keeps_a_32_bit_magnitude_that_equals_it():
    events = catalogue((0, 0, np.float32(4.6)), (1000, 0, 4.59), (2000, 0, 5))
    assert list(declustered(events, min_magnitude=4.6)[0].event_id) == ["e0", "e2"]
    inputs = decluster_study.DeclusterInputs(events=events)
    for min_magnitude, is_changed in ((4.6, True), (5, False), (None, False)):
        parameters = DeclusterParameters.of("d", {"min_magnitude": min_magnitude})
        assert DECLUSTER.corrections[0].changes(inputs, parameters) == is_changed


def test_published_declustering_counts(warehouse, shared):
    """OpenQuake's Gardner-Knopoff keeps 72 too.

    bruces' Reasenberg keeps 442: when it merges two clusters, it can take the smaller event as the new largest.
    """
    warehouse.load(shared / "real/catalogues/oklahoma_2016.csv", name="ok")
    mainshocks = "select count(*) from declustered_events where role = 'mainshock' and study = ?"
    for method, expected in (("gardner-knopoff", 72), ("reasenberg", 445)):
        warehouse.decluster(method, catalogue="ok", method=method)
        assert value(warehouse, mainshocks, method) == expected
