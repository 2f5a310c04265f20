"""Files that could be misread without a word. They are in tests/cases/files, and all their values are made up."""

import pandas as pd
import pytest
from conftest import CASES, needs, rows, value

from quakehouse import InputFileError, Warehouse
from quakehouse.etl.files.paths import open_path
from quakehouse.etl.formats import detect
from quakehouse.etl.tables import ReadOptions

FILES = CASES / "files"


def load(warehouse, *names, **options):
    """One command for each file. Returns what the last one said."""
    for name in names:
        outcome = warehouse.load(FILES / name, **({"refresh": False} | options))
    return str(outcome)


def read(name):
    """The tables of a case by name, and its findings as one text."""
    (file,) = open_path(FILES / name)
    ((_, batch),) = detect.read(file, None, ReadOptions())
    return dict(batch.tables), "\n".join(f"{row.outcome}: {row.reason}" for row in batch.findings.itertuples())


@pytest.mark.parametrize("order", [1, -1])
def test_a_processed_waveform_outranks_an_unprocessed_one(warehouse, order):
    load(warehouse, *sorted((FILES / "processed_then_raw").iterdir())[::order])
    assert value(warehouse, "select pgv_cm_s from record_peaks") == pytest.approx(7.97, abs=0.005)


def test_two_shocks_in_old_at2_files_stay_two(warehouse):
    load(warehouse, "at2_two_shocks")
    assert rows(warehouse, "select count(distinct event_id), count(*) from records") == [(2, 2)]


def test_a_vertical_flatfile_is_stored_beside_the_horizontal(warehouse):
    load(warehouse, "nga_1_horizontal.csv", "nga_2_vertical.csv")
    peaks = dict(rows(warehouse, "select component, sa_g from record_spectra where period_s = 0"))
    assert peaks == pytest.approx({"rotd50": 0.2, "vertical": 0.09})


def test_an_older_extract_of_egsim(warehouse):
    load(warehouse, "egsim_columns.csv")
    found = rows(warehouse, "select magnitude, distance_km, vs30_m_s, pga_g * 980.665 from records")
    assert found == [pytest.approx((5.5, 22.2, 600, 60))]
    assert value(warehouse, "select count(*) from data_quality where reason like '%taken to be in cm/s2%'") == 1


@pytest.mark.parametrize(
    ("name", "station", "method", "points"),
    [("vs30_inferred.csv", "S01", "inferred", 0.9), ("vs30_no_measurement.csv", "S00", None, 1.0)],
)
def test_vs30_is_measured_only_if_the_row_says_so(warehouse, name, station, method, points):
    load(warehouse, name, refresh=True)
    query = "select stations.vs30_method, vs30_score from station_scores join stations using (station_id) where station_id = ?"
    assert rows(warehouse, query, f"ZZ.{station}") == [(method, pytest.approx(points))]


def test_an_enel_box_is_a_cabin():
    assert list(read("housing_enel_box.csv")[0]["station_claims"].housing[:3]) == ["CAB"] * 3


def test_a_rake_gives_the_mechanism(warehouse):
    load(warehouse, "rake_only.csv")
    assert value(warehouse, "select mechanism from events") == "reverse"


def test_catalogues_of_horus_and_esm():
    tables, findings = read("horus_native.txt")
    assert list(tables["catalogue_events"].magnitude) == [3.1, 4.2]
    assert "marks 1 event as no earthquake" in findings
    tables, findings = read("esm_fdsn_event.txt")
    assert (tables["catalogue_events"][["event_id", "magnitude"]].to_numpy().tolist(), findings) == (
        [["IT-2020-9001", 5.5]],
        "",
    )


def test_maps_take_their_return_period_from_their_names(warehouse):
    load(warehouse, "openquake_maps_by_period")
    pga = rows(warehouse, "select return_period_yr, sa_g from uniform_hazard_spectra where period_s = 0 order by 1")
    assert pga == [(475, 0.2), (2475, 0.4)]


def test_a_declared_coordinate_system_is_converted():
    needs("pyproj")
    (wkt,) = read("source_monte_mario_rome.geojson")[0]["sources"].geometry
    assert float(wkt.removeprefix("POINT (").split()[0]) == pytest.approx(13.452, abs=0.002)


def test_a_new_workbook_replaces_every_sheet_of_the_old(warehouse):
    load(warehouse, "cat_v1.xlsx", "cat_v2.xlsx", name="cat")
    assert value(warehouse, "select count(*) from catalogue_events") == 4


def test_hidden_sheets_and_legends_are_passed_over_by_name():
    tables, findings = read("stations_hidden_sheet.xlsx")
    assert (tables["station_claims"].vs30_m_s.iloc[0], "[old 2019] is hidden" in findings) == (850.5, True)
    tables, findings = read("grid_legend_sheet.xlsx")
    assert (tables["code_parameters"].site.nunique(), "[Legenda]" in findings) == (4, True)


def test_a_stray_cell_is_named():
    with pytest.raises(InputFileError, match="stray cell at XFD1048576"):
        read("sites_stray_cell.xlsx")


@pytest.mark.parametrize(
    ("name", "finding"),
    [
        ("uhs_ms2.csv", "look like m/s²"),
        ("station_code_1E5_after_excel.csv", 'the code "1,00E+05" looks like one that a spreadsheet'),
        ("uhs_cut_download.csv", 'rejected: the file ends within the number "0."'),
    ],
)
def test_what_looks_wrong_is_reported(name, finding):
    assert finding in read(name)[1]


def test_values_in_another_unit_never_overwrite_good_ones_but_good_ones_replace_them(warehouse):
    good = CASES / "refresh/jan.csv"
    load(warehouse, "flatfile_percent_g.csv", good)
    warehouse.drop("flatfile_percent_g")
    for name, unit in (("flatfile_ms2.csv", "100 times smaller.* m/s²"), ("flatfile_percent_g.csv", "percent of g")):
        with pytest.raises(InputFileError, match=unit):
            load(warehouse, name)
    assert value(warehouse, "select max(pga_g) * 980.665 from records") == pytest.approx(41.595)


def test_swapped_coordinates_are_noted_beside_italian_data(warehouse):
    assert "look swapped" not in load(warehouse, "catalogue_swapped.csv", name="alone")
    warehouse.drop("alone")
    warehouse.load("builtin:zs9")
    assert "look swapped" in load(warehouse, "catalogue_swapped.csv")
    assert "swapped" not in load(warehouse, "cat_v2.xlsx")


@pytest.mark.parametrize("name", ["stations_scale_1_10000.csv", "stations_italian_thousands.csv"])
def test_italian_map_scales(name):
    stations = read(name)[0]["station_claims"].set_index("station")
    assert (stations.geo_map_scale["ALFA"], stations.geo_map_scale["GAMM"]) == (10_000, 100_000)
    assert stations.elevation_m["BETA"] == 1204


def test_a_tar_file():
    assert len(read("flat.tar.gz")[0]["record_claims"]) == 8


def test_our_own_csv_export_loads_back_unchanged(warehouse, save, tmp_path):
    files = [
        FILES / "text_stations.csv",
        save("network,station,station_name\nIT,Q,'=typed with its apostrophe\n", "more.csv"),
        FILES / "cat_v2.xlsx",
        save("site,lon,lat,vs30\n=A1,12.5,42.5,400\n", "sites.csv"),
        save("building_id,lon,lat,area_m2,storeys,material\n-B1,12.5,42.5,200,3,masonry\n", "buildings.csv"),
        save("site,lon,lat,return_period_yr,PGA,SA(1.0)\nA,12,42,475,0.2,0.1\n", "spectra.csv"),
    ]
    warehouse.load(*files, refresh=False)
    names = {"stations": "s", "catalogue_events": "cat_v2", "sites": "sites", "buildings": "buildings"}
    names["uniform_hazard_spectra"] = "spectra"
    warehouse.export(tmp_path / "out", views=list(names), format="csv")
    again = Warehouse(tmp_path / "again.duckdb")
    again.load(
        *((tmp_path / f"out/{view}.csv").rename(tmp_path / f"out/{name}.csv") for view, name in names.items()),
        refresh=False,
    )
    assert value(again, "select station_name from stations where station = 'S1'") == "+SUM(A1)"
    assert rows(again, "select file, reason from data_quality") == []
    for view in names:
        first, second = (
            w.sql(f"from {view} order by all").drop(columns="load_id", errors="ignore") for w in (warehouse, again)
        )
        pd.testing.assert_frame_equal(first, second, rtol=1e-3)
