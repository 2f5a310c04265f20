"""Catalogue files, and the rates that ship with Quakehouse."""

from datetime import datetime

import pytest
from conftest import rows, value

from quakehouse.schema.published import published_table


def test_cpti15_loads_whole_and_gives_the_shipped_rates(warehouse, shared):
    (load, _) = warehouse.load(shared / "real/catalogues/cpti15_v1.5.csv", "builtin:zs9").loads
    assert (load.rows_added, load.rows_rejected) == (4584, 0)
    assert rows(warehouse, "select origin_time, time_precision from catalogue_events order by 1 limit 1") == [
        (datetime(1005, 1, 1), "year")
    ]
    assert value(warehouse, "select count(*) from catalogue_events where origin_time::date = '1400-03-01'") == 1
    warehouse.decluster("mains", catalogue="cpti15_v1.5")
    warehouse.rates("fitted", sources="zs9", catalogue="mains")
    shipped = published_table("zs9_rates")
    assert warehouse.sql("select * from source_rates")[shipped.columns].to_numpy(float) == pytest.approx(
        shipped.to_numpy(float), abs=1e-6
    )


@pytest.mark.parametrize(
    "text",
    [
        "#EventID|Time|Latitude|Longitude|Depth/Km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|"
        "MagAuthor|EventLocationName\n"
        "7|1976-05-11T22:44:00.000000|46.2|13.1|9|X||||Mw|5|--|Town, far\n",
        "time_string,lon,lat,depth,M\n1976-05-11T22:43:60,13.1,46.2,9,5\n",
        "Date;Time;Lat;Lon;Depth;Mag\n11 May 1976;22:44;46,2;13,1;9;5\n",
        "year,month,day,hour,minute,latitude,longitude,depth_km,mw\n1976,5,11,22,44,46.2,13.1,9,5\n",
    ],
    ids=["fdsn", "sixty seconds", "decimal commas", "split dates"],
)
def test_catalogue_layouts(warehouse, save, text):
    warehouse.load(save(text))
    assert rows(warehouse, "select origin_time, longitude, latitude, depth_km, magnitude from catalogue_events") == [
        (datetime(1976, 5, 11, 22, 44), 13.1, 46.2, 9, 5)
    ]
