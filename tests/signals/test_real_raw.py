"""Real raw records, against ITACA's processed files, gmprocess, and a pipeline in ObsPy."""

import pandas as pd
import pytest
from conftest import copy_of, needs, rows

COMPONENTS = {"HNE": "h1", "HNN": "h2", "HNZ": "vertical"}
ITACA_SETTINGS = {"highpass_hz": 0.07, "lowpass_hz": 40, "cut_start_s": -15, "cut_end_s": 100}


def measures(warehouse):
    """By component, and by period or "PGV"."""
    query = """
        select component, period_s, sa_g from record_spectra
        union all select component, null, pgv_cm_s from record_peaks"""
    return {(component, "PGV" if period is None else period): own for component, period, own in rows(warehouse, query)}


def with_ours(path, warehouse, kinds=("PGA", "PGV", "SA")):
    """The answers in a file, with a column for our values."""
    answers, ours = pd.read_csv(path), measures(warehouse)
    answers = answers[answers.component.isin(COMPONENTS) & answers.measure.isin(kinds)]
    ordinates = [{"PGA": 0, "PGV": "PGV"}.get(row.measure, row.period_s) for row in answers.itertuples()]
    return answers.assign(ours=[ours[key] for key in zip(answers.component.map(COMPONENTS), ordinates, strict=True)])


def test_mirandola(shared, warehouse, tmp_path):
    folder, itaca = shared / "real/raw/mirandola", copy_of(warehouse, tmp_path)
    itaca.load(*folder.glob("*.C.*"))
    expected = measures(itaca)

    def worst_gap(longest_s):
        ours = measures(warehouse)
        return max(abs(ours[key] / expected[key] - 1) for key in expected if key[1] == "PGV" or key[1] <= longest_s)

    warehouse.load(*folder.glob("*.X.*"))
    assert worst_gap(longest_s=2) < 0.05
    warehouse.correct("record", "IT-2012-0011.IT.MRN.00.HN", ITACA_SETTINGS, why="as ITACA's header says")
    assert worst_gap(longest_s=10) < 0.01
    peaks = with_ours(shared / "answers/raw/mirandola.csv", warehouse, kinds=("PGA", "PGV"))
    assert peaks.ours.to_numpy() == pytest.approx(peaks.from_c_file, rel=0.01)


def test_kogs_whose_stages_list_a_gain_twice(shared, warehouse):
    needs("obspy")
    warehouse.load(shared / "real/raw/kogs")
    answers = with_ours(shared / "answers/raw/kogs.csv", warehouse)
    assert len(answers) == 21
    assert answers.ours.between(0.97 * answers.lowest, 1.03 * answers.highest).all()


def test_napa_from_the_counts_of_an_asdf_file(shared, warehouse):
    needs("h5py")
    warehouse.load(shared / "real/raw/napa_2014_CE.68150.h5")
    answers = with_ours(shared / "answers/raw/napa_gmprocess.csv", warehouse)
    assert len(answers) >= 12
    assert answers.ours.to_numpy() == pytest.approx(answers.gmprocess, rel=0.05)
