"""Velocity profiles, and stations as the FDSN services describe them."""

import pytest
from conftest import CASES, rows, value

from quakehouse import InputFileError

PROFILE = "select vs30_m_s, bedrock_depth_m, ec8_class from station_profiles"


def test_vs30_is_depth_over_travel_time(warehouse):
    warehouse.load(CASES / "files/vs_profile.csv")
    vs30_m_s = pytest.approx(30 / (5 / 400 + 10 / 900 + 15 / 1500), abs=0.05)
    assert rows(warehouse, PROFILE) == [(vs30_m_s, 5, "A")]
    assert rows(warehouse, "select vs30_m_s, vs30_method from stations") == [(vs30_m_s, "measured")]


@pytest.mark.parametrize(
    ("layers", "expected", "method"),
    [
        ("10,200\n40,1000", (428.6, 10, "E"), "measured"),
        ("10,150\n20,300\n20,900", (225, 30, "C"), "measured"),
        ("5,900\n10,500\n20,1000", (739.7, 15, "B"), "measured"),
        ("5,300\n15,600", (514.3, None, "B"), "inferred"),
        ("8,900", (None, 0, None), None),
    ],
)
def test_ground_types_and_short_profiles(warehouse, save, layers, expected, method):
    warehouse.load(save(f"Thickness (m),Vs (m/s)\n{layers}\n"), station="XX.S01")
    assert rows(warehouse, PROFILE) == [expected]
    assert value(warehouse, "select vs30_method from stations") == method


def test_a_profile_with_a_missing_layer_is_refused(warehouse, save):
    with pytest.raises(InputFileError, match="line 3.*does not start where"):
        warehouse.load(save("station,top_m,bottom_m,vs\nA,0,5,300\nA,8,40,600\n"))


def test_fdsn_text_gives_the_latest_epoch(warehouse, save):
    text = """#Network | Station | Latitude | Longitude | Elevation | SiteName | StartTime | EndTime
XX|S01|42.1|13.1|700|New vault, synthetic|2015-01-01T00:00:00|
XX|S01|42.0|13.0|650|Old vault|2005-01-01T00:00:00|2015-01-01T00:00:00
"""
    warehouse.load(save(text, "stations.txt"))
    assert rows(warehouse, "select station_id, latitude, elevation_m, station_name from stations") == [
        ("XX.S01", 42.1, 700, "New vault, synthetic")
    ]
