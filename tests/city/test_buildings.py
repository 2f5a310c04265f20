"""Reading building inventories."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import shapely
from conftest import needs, rows, value

from quakehouse import QuakehouseError

UTM_BOX = shapely.box(396_000, 4_991_000, 396_020, 4_991_010)  # 20 x 10 m in Turin, EPSG:32632


def geojson(*features, **more):
    listed = [
        {"type": "Feature", "geometry": json.loads(shapely.to_geojson(shape)), "properties": own}
        for shape, own in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed} | more)


def test_turin_is_accounted_for(warehouse, shared):
    path = shared / "real/buildings/turin_centre.geojson"
    (load,) = warehouse.load(path).loads
    assert load.rows_added + value(warehouse, "select count(*) from data_quality where outcome = 'rejected'") == 5550
    assert (
        value(warehouse, "select count(*) from data_quality where reason like '%does not stand on the ground'") == 470
    )
    given = pd.DataFrame(feature["properties"] for feature in json.loads(path.read_text())["features"])
    both = warehouse.sql("select * from buildings").merge(given.assign(building_id=given.CIT_AR.astype("str")))
    assert (both.area_m2 / both.SUPERFICIE).median() == pytest.approx(1, abs=0.005)
    assert (both.storeys.dropna().astype("str") == both.NUM_PIANI[both.storeys.notna()]).all()


def test_bad_buildings_are_set_aside(warehouse, save):
    good = shapely.box(7.68, 45.07, 7.6802, 45.0701)
    bow_tie = shapely.Polygon([(7.68, 45.07), (7.6802, 45.0701), (7.6802, 45.07), (7.68, 45.0701)])
    features = [
        (good, {"id": "007", "storeys": "3", "material": "Reinforced concrete", "age": "IV", "occupancy": "School"}),
        (bow_tie, {"storeys": 3}),
        (good, {"storeys": 0, "height": 9}),
        (good, {"height": 4000}),
        (good.boundary, {"storeys": 3}),
        (good, {"storeys": 3, "material": "straw"}),
        (good, {"storeys": "5+s"}),
        (good, {"storeys": 9, "height": 6}),
    ]
    warehouse.load(save(geojson(*features), "town.geojson"))
    found = dict(rows(warehouse, "select line, reason from data_quality where outcome = 'rejected'"))
    for line, cause in enumerate(("Self-intersection", "0 storeys", "4000", "LineString", "straw", "neither"), 2):
        assert cause in found[line]
    assert rows(warehouse, "select building_id, storeys, height_m, material, age, sector from buildings") == [
        ("007", 3, None, "concrete", 4, "education"),
        ("feature 8", None, 6, None, None, None),
    ]


def test_tables_with_points_or_footprints_and_mapped_columns(warehouse, save):
    warehouse.load(
        save("Code;Lon;Lat;Area;Piano\nA;7,68;45,07;144;3\nB;7,68;45,08;;3\n"),
        columns={"storeys": "Piano", "building_id": "Code"},
    )
    warehouse.load(save(f'building_id,wkt,height_m\nC,"{shapely.box(0, 0, 0.0001, 0.0002).wkt}",9\n', "wkt.csv"))
    with pytest.raises(QuakehouseError, match="header but no rows"):
        warehouse.load(save("building_id,longitude,latitude,storeys\n"))
    found = warehouse.sql("select * from buildings order by building_id")
    assert list(found.building_id) == ["A", "C"]
    assert found[["length_x_m", "length_y_m"]].to_numpy() == pytest.approx(
        np.array([[12, 12], [11.12, 22.24]]), abs=0.01
    )


def test_a_footprint_in_parts_takes_the_proportions_of_the_largest(warehouse, save):
    apart = shapely.MultiPolygon([shapely.box(0, 0, 1e-4, 1e-4), shapely.box(6e-4, 0, 6.5e-4, 1e-4)])
    warehouse.load(save(geojson((apart, {"fid": 100, "storeys": 2})), "parts.geojson"))
    assert rows(warehouse, "select building_id, round(length_x_m / length_y_m, 3) from buildings") == [("100", 1)]
    assert "separate parts" in value(warehouse, "select reason from data_quality")


def test_projected_coordinates_need_their_system(warehouse, save):
    needs("pyproj")
    path = save(geojson((UTM_BOX, {"storeys": 2})), "utm.geojson")
    with pytest.raises(QuakehouseError, match="feature 1: .* not longitude and latitude.*`crs"):
        warehouse.load(path)
    with pytest.raises(QuakehouseError, match="is unknown"):
        warehouse.load(path, crs="UTM")
    warehouse.load(path, crs="EPSG:32632")
    declared = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    warehouse.load(save(geojson((UTM_BOX, {"storeys": 2}), crs=declared), "declared.geojson"))
    for found in rows(warehouse, "select longitude, latitude, length_x_m / 20, length_y_m / 10 from buildings"):
        assert found == pytest.approx((7.679, 45.065, 1, 1), abs=0.004)


@pytest.mark.parametrize("form", ["town.shp", "town.gpkg", "folder", "zip"])
def test_shapefiles_and_geopackages(warehouse, tmp_path, form):
    pyogrio = needs("pyogrio")
    (folder := tmp_path / "gis").mkdir()
    for storeys in (2, 5):  # the second time, only the attributes change
        path = folder / (form if "." in form else "town.shp")
        path.unlink(missing_ok=True)
        columns = [np.array([storeys]), np.array([np.nan])]
        pyogrio.raw.write(
            path, shapely.to_wkb([UTM_BOX]), columns, ["storeys", "year"], geometry_type="Polygon", crs="EPSG:32632"
        )
        warehouse.load({"folder": folder, "zip": shutil.make_archive(tmp_path / "all", "zip", folder)}.get(form, path))
        assert rows(warehouse, "select buildings, storeys, year_built, round(longitude, 2) from buildings") == [
            ("town", storeys, None, 7.68)
        ]
