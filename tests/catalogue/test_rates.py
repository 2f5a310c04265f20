"""Gutenberg-Richter rates, on synthetic catalogues whose true rates are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from conftest import rows

from quakehouse.analytics.catalogue import rates_study, weichert
from quakehouse.analytics.catalogue.kinds import RatesParameters
from quakehouse.analytics.catalogue.rounding import threshold_of
from quakehouse.schema.errors import StudyError

ZONE = "POLYGON ((0 0, 40 0, 40 40, 0 40, 0 0))"
COMPLETE_SINCE = {4.5: 1900, 5.0: 1800, 5.5: 1650, 6.0: 1530, 6.5: 1400}


def poisson_catalogue(n_events, first_year, *, b=1.0, smallest=4.25, digits=1):
    """Mainshocks up to the year 2000. Their magnitudes are quantiles, so that the counts have no scatter."""
    random = np.random.default_rng(2)
    seconds = np.sort(random.uniform(0, (2000 - first_year) * 365.2425 * 86400, n_events))
    magnitudes = smallest - np.log10((np.arange(n_events) + 0.5) / n_events) / b
    columns = {
        "origin_time": np.datetime64(f"{first_year}-01-01") + seconds.astype("timedelta64[s]"),
        "longitude": random.uniform(0, 40, n_events),
        "latitude": random.uniform(0, 40, n_events),
        "depth_km": 10.0,
        "magnitude": random.permutation(magnitudes).round(digits),
        "role": "mainshock",
    }
    return pd.DataFrame(columns)


def with_first(events, **changes):
    changed = events.reset_index(drop=True)
    for column, new in changes.items():
        changed.loc[0, column] = new
    return changed


def inputs_of(events, max_magnitude=9.0):
    completeness = {"source_id": None, "magnitude": list(COMPLETE_SINCE), "since_year": list(COMPLETE_SINCE.values())}
    return rates_study.RatesInputs(
        sources=pd.DataFrame([{"source_id": "z", "geometry": ZONE, "max_magnitude": max_magnitude}]),
        events=events,
        completeness=pd.DataFrame(completeness),
        declustered_to_km=None,
    )


@dataclass
class Fitted:
    source: pd.Series
    b_std_error: float
    findings: dict

    def rate_from(self, magnitude):
        return 10 ** (self.source.a_value - self.source.b_value * magnitude)


def parameters_of(**given):
    return RatesParameters.of("r", {"sources": "s", "catalogue": "d"} | given)


def fitted(events, max_magnitude=9.0, **given):
    tables = list(rates_study.compute(inputs_of(events, max_magnitude), parameters_of(**given)))
    findings = pd.concat(table for name, table in tables if name == "findings")
    return Fitted(
        source=dict(tables)["sources"].iloc[0],
        b_std_error=dict(tables)["source_fits"].b_std_error[0],
        findings=dict(zip(findings.subject, findings.reason, strict=True)),
    )


def test_weichert_by_hand():
    """Two bins fit exactly: 90 events in 50 years and 20 in 200 are 1.8 and 0.1 a year, so b = log10(18).

    Its standard error is sqrt(1/90 + 1/20) / ln 10.
    """
    zone = weichert.Counts(magnitudes=np.array([5, 6]), n_events=np.array([90, 20]), years=np.array([50, 200]))
    b = weichert.fit_b([zone])
    assert (b.value, b.std_error) == pytest.approx((1.2552725, 0.1073605))
    assert 110 / weichert.effective_years(zone, b.value) == pytest.approx(1.9)
    assert weichert.fit_b([zone, zone]).std_error == pytest.approx(0.1073605 / np.sqrt(2))


@pytest.mark.parametrize("digits", [1, 3])
def test_weichert_recovers_known_rates_from_an_incomplete_catalogue(digits):
    events = poisson_catalogue(30_000, 1400, b=1.1, smallest=4.4, digits=digits)
    since = np.select([events.magnitude >= m for m in (6.5, 6, 5.5, 5)], [1400, 1530, 1650, 1800], 1900)
    found = fitted(events[events.origin_time.dt.year >= since])
    assert abs(found.source.b_value - 1.1) < 3 * found.b_std_error < 0.05
    assert found.rate_from(5) == pytest.approx(50 * 10 ** (-1.1 * 0.6), rel=0.05)
    assert found.findings == {}


TRUE_RATE_FROM_5 = 6000 / 100 * 10 ** (4.25 - 5)


@pytest.mark.parametrize(("stray", "is_noted"), [(4.3, False), (4.31, False), (4.71, True)])
def test_one_magnitude_off_the_grid_does_not_move_the_rates(stray, is_noted):
    """Without the half step, they would be 12% too high."""
    events = with_first(poisson_catalogue(6000, 1900), magnitude=stray)
    found = fitted(events)
    assert found.source.min_magnitude == pytest.approx(4.45)
    assert found.rate_from(5) == pytest.approx(TRUE_RATE_FROM_5, rel=0.01)
    assert ("magnitudes" in found.findings) == is_noted
    assert rates_study.had_wrong_threshold(inputs_of(events), parameters_of()) == (stray != 4.3)


@pytest.mark.parametrize("min_magnitude", [4.45, 4.5, 4.52])
@pytest.mark.parametrize("stored_as", ["tenths", "32-bit tenths", "thousandths"])
def test_rates_do_not_depend_on_the_rounding_or_on_where_the_count_starts(stored_as, min_magnitude):
    events = poisson_catalogue(6000, 1900, digits=3 if stored_as == "thousandths" else 1)
    if stored_as == "32-bit tenths":
        events["magnitude"] = events.magnitude.astype("float32").astype(float)
    found = fitted(events, min_magnitude=min_magnitude)
    assert found.rate_from(5) == pytest.approx(TRUE_RATE_FROM_5, rel=0.01)
    assert found.findings == {}


@pytest.mark.parametrize(
    ("n_in_tenths", "is_rounded", "note"),
    [(100, True, None), (51, True, "taken as rounded"), (50, False, "taken as exact"), (10, False, None)],
)
def test_a_mixed_catalogue_follows_its_majority_and_says_so(n_in_tenths, is_rounded, note):
    magnitudes = pd.Series(4.5 + np.arange(100) % 9 / 10)
    magnitudes[n_in_tenths:] += 0.03
    threshold = threshold_of(magnitudes, 4.5)
    assert threshold.is_rounded == is_rounded
    assert note in threshold.doubts["magnitudes"] if note else not threshold.doubts


@pytest.mark.parametrize("step", [0.2, 0.25, 0.5])
def test_coarser_rounding_is_noted(step):
    magnitudes = (poisson_catalogue(500, 1900, digits=3).magnitude / step).round() * step
    assert f"steps of {step}" in threshold_of(magnitudes, 4.5).doubts["magnitudes"]


def test_one_small_event_does_not_hide_where_a_catalogue_starts():
    events = poisson_catalogue(2000, 1900, smallest=4.75)
    with pytest.raises(StudyError, match="no event below magnitude 4.8"):
        fitted(events)
    assert "holds 0 mainshocks" in fitted(with_first(events, magnitude=3)).findings["first bin"]
    assert "holds 0 mainshocks" in fitted(poisson_catalogue(2000, 1900, smallest=4.55)).findings["first bin"]


def test_one_stray_date_does_not_lengthen_a_catalogue_unnoticed():
    events = poisson_catalogue(2000, 1960)
    assert fitted(events).findings == {}
    found = fitted(with_first(events, origin_time=np.datetime64("1060-01-01", "s")))
    assert "no mainshock from 1900.0 to 1960" in found.findings["years"]


def test_the_maximum_magnitude_follows_the_events():
    events = poisson_catalogue(500, 1900)
    largest = events.magnitude.max()
    for stated, used in ((9, 9), (6, largest), (np.nan, largest + 0.3)):
        found = fitted(events, max_magnitude=stated)
        assert found.source.max_magnitude == pytest.approx(used)
        assert ("z" in found.findings) == (stated != 9)


def test_from_a_regional_catalogue_to_hazard(warehouse, save):
    events = poisson_catalogue(600, 1900).drop(columns="role")
    events[["longitude", "latitude"]] = events[["longitude", "latitude"]] * [0.15, 0.05] + [7.5, 44.3]  # the north
    warehouse.load(save(events, "north.csv"), "builtin:zs9")
    warehouse.decluster("d", catalogue="north")
    assert "No event is counted in" in str(warehouse.rates("r", sources="zs9", catalogue="d"))
    coarse = {"levels": "0.0001,0.001,0.01,0.1,1", "cell_size": 20, "rupture": "point"}
    warehouse.hazard("h", sources="r", box="13.4,42.35,13.4,42.35", periods=0, vs30=100, **coarse)
    doubts = set(warehouse.sql("select subject from data_quality where study in ('r', 'h')").subject)
    assert doubts >= {"coverage", "rates", "levels", "Vs30 in ita18"}
    warehouse.sql("update store.completeness set since_year = 1950 where magnitude = 4.5", write=True)
    assert rows(warehouse, "select study from studies where is_stale order by study") == [("h",), ("r",)]
