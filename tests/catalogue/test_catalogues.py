from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from conftest import rows, value

from quakehouse import QuakehouseError
from quakehouse.analytics.catalogue import declustering
from quakehouse.schema.published import published_table

MAINSHOCKS = "select count(*) from declustered_events where role = 'mainshock' and study = ?"


def test_published_declustering_counts(warehouse, shared):
    warehouse.load(shared / "real/catalogues/oklahoma_2016.csv", name="ok")
    # bruces keeps 442: when it merges two clusters, it takes the smaller of their two largest events as the new largest.
    for method, expected in (("gardner-knopoff", 72), ("reasenberg", 445)):
        warehouse.decluster(method, catalogue="ok", method=method)
        assert value(warehouse, MAINSHOCKS, method) == expected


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
    warehouse.sql("update store.completeness set since_year = 1950 where magnitude = 4.5", write=True)
    assert rows(warehouse, "select study from studies where is_stale") == [("fitted",)]


@pytest.mark.parametrize(
    "text",
    [
        "#EventID|Time|Latitude|Longitude|Depth/Km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|MagAuthor|EventLocationName\n"
        "7|1976-05-11T22:44:00.000000|46.2|13.1|9|X||||Mw|5|--|Town, far\n",
        "time_string,lon,lat,depth,M\n1976-05-11T22:43:60,13.1,46.2,9,5\n",
        "Date;Time;Lat;Lon;Depth;Mag\n11 May 1976;22:44;46,2;13,1;9;5\n",
        "year,month,day,hour,minute,latitude,longitude,depth_km,mw\n1976,5,11,22,44,46.2,13.1,9,5\n",
    ],
)
def test_catalogue_layouts(warehouse, save, text):
    warehouse.load(save(text))
    assert rows(warehouse, "select origin_time, longitude, latitude, depth_km, magnitude from catalogue_events") == [
        (datetime(1976, 5, 11, 22, 44), 13.1, 46.2, 9, 5)
    ]


def test_nearest_neighbours_equal_the_full_search():
    random = np.random.default_rng(0)
    years, points, magnitudes = (
        np.sort(random.random(300)),
        random.normal(0, 50, (300, 3)),
        2 + random.exponential(0.5, 300),
    )
    parents, found = declustering.nearest_neighbours(years, points, magnitudes, 1.6, 1.0)
    full = (years[:, None] - years) * np.linalg.norm(points[:, None] - points, axis=2) ** 1.6 * 10**-magnitudes
    full[np.triu_indices(300)] = np.inf
    assert list(parents[1:]) == list(full.argmin(axis=1)[1:])
    assert found[1:] == pytest.approx(np.log10(full.min(axis=1))[1:])


def poisson_catalogue(random, n, first_year, b=1.1):
    seconds = random.uniform(0, (2000 - first_year) * 365.2425 * 86400, n).astype("timedelta64[s]")
    return pd.DataFrame(
        {
            "time": np.datetime_as_string(np.datetime64(f"{first_year}-01-01") + seconds),
            "longitude": random.uniform(0, 40, n),
            "latitude": random.uniform(0, 40, n),
            "magnitude": 4.4 + random.exponential(1 / (b * np.log(10)), n),
        }
    )


@pytest.mark.parametrize("method", ["gardner-knopoff", "reasenberg", "zaliapin"])
def test_each_method_finds_a_planted_sequence(warehouse, save, method):
    random = np.random.default_rng(1)
    hours = np.concatenate([[-5, 0], np.sort(random.uniform(0.1, 100, 60))])
    planted = pd.DataFrame(
        {
            "time": np.datetime_as_string(np.datetime64("1980-06-01") + (3600 * hours).astype("timedelta64[s]")),
            "longitude": random.normal(20, 0.01, 62),
            "latitude": random.normal(20, 0.01, 62),
            "magnitude": [4.6, 6.5] + [4.5] * 60,
        }
    )
    warehouse.load(save(pd.concat([poisson_catalogue(random, 200, 1950), planted])))
    warehouse.decluster("d", catalogue="file", method=method)
    roles = (
        "select role, count(*) from declustered_events where sequence_id = '1980-06-01T00:00:00' group by 1 order by 1"
    )
    assert rows(warehouse, roles) == [("aftershock", 60), ("foreshock", 1), ("mainshock", 1)]
    assert value(warehouse, MAINSHOCKS, "d") >= 195


@pytest.mark.parametrize("digits", [1, 3])
def test_weichert_recovers_known_rates_from_an_incomplete_catalogue(warehouse, save, digits):
    events = poisson_catalogue(np.random.default_rng(2), 30_000, 1400).round({"magnitude": digits})
    since = np.select([events.magnitude >= m for m in (6.5, 6, 5.5, 5)], [1400, 1530, 1650, 1800], 1900)
    zone = '{"type":"Feature","properties":{"source_id":"z"},"geometry":{"type":"Polygon","coordinates":[[[0,0],[40,0],[40,40],[0,40],[0,0]]]}}'
    warehouse.load(save(events[events.time.str[:4].astype(int) >= since], "events.csv"), save(zone, "zone.geojson"))
    warehouse.decluster("d", catalogue="events", method="reasenberg")
    with pytest.raises(QuakehouseError, match="Source z has no rates"):
        warehouse.hazard("h", sources="zone", box="1,1,1,1")
    warehouse.rates("r", sources="zone", catalogue="d")
    ((a, b, error),) = rows(warehouse, "select a_value, b_value, b_std_error from source_rates")
    assert abs(b - 1.1) < 3 * error < 0.05
    assert 10 ** (a - b * 5) == pytest.approx(50 * 10 ** (-1.1 * 0.6), rel=0.05)


def test_rates_need_a_catalogue_that_covers_the_magnitudes_and_zones(warehouse, shared, save):
    warehouse.load("builtin:zs9", shared / "real/catalogues/cpti15_v1.5.csv")
    events = warehouse.sql(
        "select origin_time, longitude, latitude, magnitude from catalogue_events where origin_time > '1700-01-01'"
    ).dropna()
    for name, part in (("large", events.magnitude >= 5), ("north", events.latitude > 44)):
        warehouse.load(save(events[part], f"{name}.csv"))
        warehouse.decluster(name, catalogue=name)
    with pytest.raises(QuakehouseError, match="no event below magnitude 5"):
        warehouse.rates("r", sources="zs9", catalogue="large")
    assert "No event is counted in" in str(warehouse.rates("r", sources="zs9", catalogue="north"))
    warehouse.hazard(
        "h", sources="r", box="13.4,42.35,13.4,42.35", periods=0, levels="0.0001,0.001,0.01,0.1,1", vs30=100
    )
    doubts = set(warehouse.sql("select subject from data_quality where study in ('r', 'h')").subject)
    assert doubts >= {"coverage", "rates", "levels", "Vs30 in ita18"}
