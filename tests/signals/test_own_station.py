"""A station's way from raw counts, noise and a profile to its score, in the three commands of the manual."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from conftest import rows, run, value
from raw_files import QUIET_S, STEP_S, ambient_counts, counts_of, shaking_g, write_counts, write_inventory

from quakehouse import Warehouse
from quakehouse.analytics.demo.archive import make_archive


def response_g(motion_g, periods_s):
    """Pseudo-acceleration at 5% damping, in the frequency domain."""
    ratios = np.fft.rfftfreq(len(motion_g), STEP_S) * periods_s[:, None]
    return np.abs(np.fft.irfft(np.fft.rfft(motion_g) / (1 - ratios**2 + 0.1j * ratios))).max(axis=1)


def matched(motion_g, periods_s, target_g):
    """The motion, bent until it has this spectrum. It stays quiet before the earthquake."""
    wave_periods_s = 1 / np.fft.rfftfreq(len(motion_g), STEP_S).clip(1e-3)
    has_begun = np.clip(np.arange(len(motion_g)) * STEP_S - QUIET_S, 0, 1)
    for _ in range(8):
        gain = np.interp(np.log(wave_periods_s), np.log(periods_s), target_g / response_g(motion_g, periods_s))
        motion_g = np.fft.irfft(np.fft.rfft(motion_g) * gain) * has_begun
    return motion_g


def write_station(folder, records):
    """Raw files whose spectra are those of these rows of a flatfile."""
    spectra_g = records.filter(like="rotD50_T") / 980.665
    periods_s = np.array([float(name[8:].replace("_", ".")) for name in spectra_g])
    for number, record in enumerate(records.itertuples()):
        motions = [matched(motion, periods_s, spectra_g.iloc[number].to_numpy()) for motion in shaking_g(number)]
        start = pd.Timestamp(record.event_time) + timedelta(seconds=record.epi_dist / 6 - QUIET_S)
        write_counts(folder / f"{number}.mseed", counts_of(np.array(motions), noise_counts=0.5), start=start)
    write_inventory(folder / "S01.xml", place=(record.st_latitude, record.st_longitude))
    (folder / "profile.csv").write_text("network,station,thickness_m,vs_m_s\nXX,S01,10,750\nXX,S01,30,1500\n")
    (folder / "survey.csv").write_text("network,station,housing,geo_ec8,geo_map_scale,slope_deg\nXX,S01,FF,A,5000,8\n")


def test_from_raw_counts_to_the_score(tmp_path):
    """The busiest hard-rock station of a synthetic archive leaves the flatfile, and comes back as counts."""
    archive = make_archive(seed=2, n_events=24, n_stations=70, n_records=700)
    is_hard = archive.site_terms.groupby("station").site_term_log10.mean() < -0.15
    code = archive.flatfile.station_code.value_counts()[is_hard[is_hard].index].idxmax()
    is_own = archive.flatfile.station_code == code
    archive.flatfile[~is_own].to_csv(tmp_path / "flatfile.csv", index=False)
    (tmp_path / "S01").mkdir()
    write_station(tmp_path / "S01", archive.flatfile[is_own])
    write_counts(tmp_path / "noise.mseed", ambient_counts(seed=0))

    query = "select round(score, 2) as score, is_reference from station_ranking where station_id = 'XX.S01'"
    for arguments in (["load", "flatfile.csv", "S01"], ["load", "noise.mseed", "--kind", "noise"], ["sql", query]):
        done = run(*arguments, cwd=tmp_path)
        assert done.returncode == 0, done.stderr

    warehouse = Warehouse(tmp_path / "quakehouse.duckdb")
    assert value(warehouse, "select count(*) from processed_records where is_processed") == is_own.sum()
    # Vs30 is 30 / (10/750 + 20/1500) = 1125 m/s, half-way between the weights 0.75 and 1.
    points = {"ds2s": 1, "housing": 0.5, "geo": 2, "topo": 0.5, "vs30": 1.75, "hv": 2}
    earned = rows(warehouse, "select proxy, points from station_points where station_id = 'XX.S01'")
    assert dict(earned) == pytest.approx(points)
    assert done.stdout.lower().split()[-2:] == ["7.75", "true"]

    terms = warehouse.sql("select * from site_terms where period_s <= 2")
    found = terms[terms.station_id == "XX.S01"].site_term_log10.mean()
    truth = archive.site_terms.query("period_s <= 2").groupby("station").site_term_log10.mean()
    assert found == pytest.approx(truth[code] - truth.mean(), abs=0.07)
