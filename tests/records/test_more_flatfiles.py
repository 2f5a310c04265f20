"""Real flatfiles of other programs: cells taken straight from each file, against the views."""

import pandas as pd
import pytest
from conftest import copy_of, rows, value

G_CM_S2 = 980.665
CELLS = """
    select magnitude, distance_km, vs30_m_s,
           max(sa_g) filter (period_s = 0) as pga_g, max(sa_g) filter (period_s = 1) as sa_1_g, max(pgv_cm_s)
    from (select record_id, station_id, magnitude, distance_km, vs30_m_s from records)
    join record_spectra using (record_id) join (select record_id, component, pgv_cm_s from record_peaks) using (record_id, component)
    where component = ? and record_id like ? group by all"""
NGA = [
    "Earthquake Magnitude",
    "Joyner-Boore Dist. (km)",
    "Vs30 (m/s) selected for analysis",
    "PGA (g)",
    "T1.000S",
    "PGV (cm/sec)",
]


@pytest.mark.parametrize(
    ("name", "row", "record", "component", "columns", "per_g"),
    [
        ("egsim.csv", 1, "%.TK.0119", "rotd50", ["magnitude", "rjb", "vs30", "PGA", "SA(1.000)", "PGV"], 1),
        (
            "gem_global.csv", 3, "%.TK.2001_T%", "rotd50",
            ["Mw", "JB_dist", "vs30_m_sec", "rotD50_pga", "rotD50_T1_000", "rotD50_pgv"], G_CM_S2,
        ),
        (
            "gmprocess_rotd50.csv", 0, "ci38443095.AZ.BZN.00.HN", "rotd50",
            ["EarthquakeMagnitude", "JoynerBooreDistance", "Vs30_mps_CA_map", "PGA", "SA(1.000)", "PGV"], 100,
        ),
        ("nga_west2_5pct.csv.gz", 0, "RSN4111", "rotd50", NGA, 1),
        ("nga_west2_vertical.csv", 0, "RSN1", "vertical", NGA, 1),
    ],
)  # fmt: skip
def test_cells_reach_the_views_in_their_units(warehouse, shared, name, row, record, component, columns, per_g):
    path = shared / "real/more_flatfiles" / name
    raw = pd.read_csv(path, low_memory=False)
    (load,) = warehouse.load(path, refresh=False).loads
    assert (load.rows_read, load.rows_rejected <= len(raw) / 100) == (len(raw), True)
    expected = raw.loc[row, columns].astype(float) / [1, 1, 1, per_g, per_g, 1]
    assert rows(warehouse, CELLS, component, record) == [pytest.approx(tuple(expected))]


def test_a_suite_from_esm_and_nga_west2_together(ita18, shared, tmp_path):
    warehouse = copy_of(ita18, tmp_path)
    warehouse.load(shared / "real/more_flatfiles/nga_west2_5pct.csv.gz", refresh=False)
    warehouse.select_conditional("mixed", scenario="6.5,10,800", level=0.5, period=0.26, rounds=5)
    assert value(warehouse, "select is_compatible from selected_suites")
    assert rows(warehouse, "select distinct archive from suite_records join records using (record_id) order by 1") == [
        ("esm",),
        ("peer",),
    ]
