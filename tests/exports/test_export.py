import json
import zipfile

import duckdb
import pandas as pd
import pytest
import shapely
from conftest import HOSTILE, copy_of, rows, value
from python_calamine import CalamineWorkbook

from quakehouse import QuakehouseError
from quakehouse.schema.errors import ParameterError, UnknownNameError


def test_every_view_as_parquet(demo, tmp_path):
    demo.export(tmp_path / "it's")
    views = demo.sql("select distinct view_name from data_dictionary").view_name
    assert {file.name for file in (tmp_path / "it's").iterdir()} == {f"{view}.parquet" for view in views}
    for view in ("station_ranking", "events", "building_damage"):
        pd.testing.assert_frame_equal(
            duckdb.read_parquet(str(tmp_path / f"it's/{view}.parquet")).df(), demo.sql(f"from {view}")
        )


def test_names_stay_text_in_csv_and_xlsx(hostile, tmp_path):
    hostile.export(tmp_path, views=["stations"], format="csv")
    assert set(pd.read_csv(tmp_path / "stations.csv").station) == {"'=1+1", *HOSTILE} - {"=1+1"}
    hostile.export(tmp_path / "all.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "all.xlsx")
    assert len(book.sheet_names) == 1 + value(hostile, "select count(distinct view_name) from data_dictionary")
    header, *found = book.get_sheet_by_name("stations").to_python()
    assert {(row[header.index("station")], row[header.index("latitude")]) for row in found} == set(
        zip(HOSTILE, range(42, 46), strict=True)
    )
    with zipfile.ZipFile(tmp_path / "all.xlsx") as packed:
        assert not any(b"<f>" in packed.read(name) for name in packed.namelist())


def test_a_workbook_says_what_it_cannot_hold(hostile, tmp_path):
    warehouse = copy_of(hostile, tmp_path)
    warehouse.sql(
        """create view odd as
           select timestamp '1400-03-01' as old, repeat('x', 40000) as long, [1, 2] as list, 1.5::decimal(3, 1) as tidy;
           create view big as from range(2000000)""",
        write=True,
    )
    warehouse.export(tmp_path / "odd.xlsx", views="odd")
    assert CalamineWorkbook.from_path(tmp_path / "odd.xlsx").get_sheet_by_name("odd").to_python()[1] == [
        *("1400-03-01 00:00:00", "(too long for a cell)", "[1, 2]", 1.5)
    ]
    with pytest.raises(QuakehouseError, match="2,000,000 rows, more than a sheet holds"):
        warehouse.export(tmp_path / "big.xlsx", views=["big"])


def test_geojson(demo, tmp_path):
    demo.export(tmp_path, format="geojson")
    found = {file.stem: json.loads(file.read_text(encoding="utf-8"))["features"] for file in tmp_path.iterdir()}
    assert {view: len(features) for view, features in found.items()} == {
        view: value(demo, f"select count(*) from {view}") for view in found
    }
    places = {tuple(feature["geometry"]["coordinates"]) for feature in found["stations"] if feature["geometry"]}
    assert places == set(rows(demo, "select longitude, latitude from stations where longitude is not null"))
    for feature in found["zones"] + found["building_damage"]:
        shape, own = shapely.geometry.shape(feature["geometry"]), feature["properties"]
        assert shapely.contains_xy(shape, own["longitude"], own["latitude"])
        assert all(part.exterior.is_ccw for part in shapely.get_parts(shape))


def test_a_failed_export_leaves_the_earlier_files(hostile, tmp_path):
    warehouse, out = copy_of(hostile, tmp_path), tmp_path / "out"
    warehouse.sql("create view broken as select station::int as n from stations", write=True)
    out.mkdir()
    (out / "stations.parquet").write_text("earlier")
    for options, message in (
        ({"views": ["stations", "broken"]}, "Conversion Error"),
        ({"views": ["nothing"]}, "no view nothing"),
        ({"views": ["stations", "loads"], "format": "geojson"}, "loads has no longitude"),
        ({"format": "pdf"}, "Choose from"),
    ):
        with pytest.raises(QuakehouseError, match=message):
            warehouse.export(out, **options)
    assert {file.name: file.read_text() for file in out.iterdir()} == {"stations.parquet": "earlier"}


@pytest.mark.parametrize(
    ("target", "keywords", "error", "parameter"),
    [
        ("out", {"views": ["nothing"]}, UnknownNameError, "views"),
        ("out", {"suite": "nothing"}, UnknownNameError, "suite"),
        ("out", {"schema": "mine"}, ParameterError, "schema"),
        ("out.xlsx", {"format": "csv"}, ParameterError, "format"),
        ("out.csv", {}, ParameterError, "target"),
    ],
)
def test_a_refusal_names_its_parameter(hostile, tmp_path, target, keywords, error, parameter):
    with pytest.raises(error) as refusal:
        hostile.export(tmp_path / target, **keywords)
    assert refusal.value.parameter == parameter
    assert not list(tmp_path.iterdir())
