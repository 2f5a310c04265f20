"""Noise H/V: known resonances, and real surveys against Geopsy and hvsrpy."""

import numpy as np
import pandas as pd
import pytest
from conftest import needs, rows, value
from raw_files import STEP_S, ambient_counts, write_counts

from quakehouse.etl.raw.noise import hv_curve

PEAK = "select f0_hz, amplitude, hv_shape from station_hv_peaks"


@pytest.mark.parametrize("seed", range(3))
def test_a_known_resonance_is_found(seed):
    peak_hz = np.random.default_rng(seed).uniform(1, 12)
    curve = hv_curve(list(ambient_counts(seed, peak_hz=peak_hz, height=5).astype(float)), STEP_S)
    assert curve.frequencies_hz[curve.ratios.argmax()] == pytest.approx(peak_hz, rel=0.05)
    assert curve.ratios.max() == pytest.approx(5 * np.sqrt(2), rel=0.1)
    assert all(criterion.is_met for criterion in curve.criteria() if criterion.criterion.startswith("reliability"))


def test_windows_with_a_transient_or_a_gap_are_left_out():
    counts = ambient_counts(seed=0).astype(float)
    counts[0, 7000:7200] *= 50
    counts[2, 20_000:20_100] = np.nan
    curve = hv_curve(list(counts), STEP_S)
    assert (curve.n_windows, curve.n_rejected) == (18, 2)
    assert curve.ratios.max() < 2


def test_an_unreliable_curve_says_why_and_earns_nothing(warehouse, tmp_path):
    path = write_counts(tmp_path / "a.mseed", ambient_counts(seed=0, minutes=3, peak_hz=0.6, height=8))
    warehouse.load(path, kind="noise")
    assert "the number of cycles at f0" in value(warehouse, "select reason from station_hv_peaks")
    assert value(warehouse, "select hv_shape from stations") is None


@pytest.mark.parametrize(
    ("file", "survey", "marginal"),
    [("UT.STN11.A2_C50.miniseed", "stn11", {"clarity_4"}), ("mt_20211122_133110.saf", "saf", set())],
)
def test_real_surveys_against_hvsrpy(shared, warehouse, file, survey, marginal):
    needs("obspy")
    warehouse.load(shared / "real/noise" / file, kind="noise")
    peak, criteria = (
        pd.read_csv(shared / f"answers/noise/{survey}_{table}.csv").query("horizontals == 'vector_summation'")
        for table in ("peaks", "sesame")
    )
    assert rows(warehouse, PEAK)[0][:2] == pytest.approx((peak.f0_hz.item(), peak.amplitude.item()), rel=0.03)
    ours = dict(rows(warehouse, "select criterion, is_met from station_sesame_criteria"))
    assert {
        row.criterion for row in criteria.itertuples() if ours[row.criterion] != (row.verdict == "pass")
    } <= marginal
    assert rows(warehouse, "select hv_type, hv_shape from stations") == [("HVNSR", "P")]


@pytest.mark.parametrize("file", ["UT_STN11_c050.hv", "UT_STN11_hvsrpy.csv"])
def test_other_programs_curves_give_the_same_shape(shared, warehouse, file):
    warehouse.load(shared / "real/noise" / file, station="UT.STN11")
    assert rows(warehouse, PEAK) == [(pytest.approx(0.7034, rel=0.01), pytest.approx(6.125, rel=0.01), "P")]
