"""The column is_synthetic marks a load, and what is computed from it."""

import pytest
from conftest import rows

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats import detect
from quakehouse.etl.tables import ReadOptions
from quakehouse.schema.errors import InputFileError

MODEL = ["period_s,magnitude,distance_km,median_g,sigma_ln"] + [
    f"{period_s},{magnitude},{distance_km},{magnitude / (20 + distance_km)},0.7"
    for period_s in (0, 1)
    for magnitude in (4, 8)
    for distance_km in (0, 300)
]
CORRELATION = ["period_1_s,period_2_s,rho", "0,1,0.5", "1,1,1"]
NEED_EVERY_ROW = {"model": MODEL, "correlation": CORRELATION}
CAN_LOSE_A_ROW = {
    "sites": ["lon,lat", "12,42", "13,42"],
    "catalogue": ["date,lon,lat,mag", "2015-10-30,12,42,5", "2015-10-31,13,42,5"],
    "spectra": ["lon,lat,return_period,PGA", "12,42,475,0.2", "13,42,475,0.2"],
    "code grid": ["lon,lat,T475ag,T475F0,T475Tc", "12,42,2,2.4,0.3", "13,42,2,2.4,0.3"],
    "buildings": ["lon,lat,area,storeys", "12,42,200,4", "13,42,200,4"],
}
TABLES = NEED_EVERY_ROW | CAN_LOSE_A_ROW


def marked(lines, mark):
    """The table with this mark in its first row, and false in the others."""
    header, first, *others = lines
    return "\n".join([f"{header},is_synthetic", f"{first},{mark}", *(f"{line},false" for line in others)])


def batch(text):
    ((_, only),) = detect.read(InputFile("file", "file", text.encode()), None, ReadOptions())
    return only


@pytest.mark.parametrize("name", TABLES)
def test_one_true_row_marks_the_load(name):
    assert batch(marked(TABLES[name], "true")).is_synthetic
    assert not batch(marked(TABLES[name], "false")).is_synthetic
    assert not batch("\n".join(TABLES[name])).is_synthetic


@pytest.mark.parametrize("name", NEED_EVERY_ROW)
def test_an_unclear_mark_refuses_a_table_that_needs_every_row(name):
    with pytest.raises(InputFileError, match='line 2: is_synthetic is "partly"'):
        batch(marked(TABLES[name], "partly"))


@pytest.mark.parametrize("name", CAN_LOSE_A_ROW)
def test_a_row_with_an_unclear_mark_is_left_out(name):
    read = batch(marked(TABLES[name], "partly"))
    assert read.rows_rejected == 1
    for _, stored in read.tables:
        assert list(stored.longitude) == pytest.approx([13] * len(stored))


def test_hazard_from_a_synthetic_model_or_correlation_is_marked(warehouse, save):
    files = [save(marked(MODEL, "true"), "toy_model.csv"), save(marked(CORRELATION, "true"), "toy_rho.csv")]
    warehouse.load("builtin:zs9", *files, refresh=False)
    one_site = {"sources": "zs9", "box": (13.4, 42.35, 13.4, 42.35), "rupture": "point"}
    warehouse.hazard("by_model", model="toy_model", ims="sa", periods=1, **one_site)
    warehouse.hazard("by_rho", correlation="toy_rho", ims="sa_avg", periods=0.5, **one_site)
    marks = rows(warehouse, "select study, is_synthetic from studies where kind = 'hazard' order by study")
    assert marks == [("by_model", True), ("by_rho", True)]
