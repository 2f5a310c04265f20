"""For every reader: a harmless change of form keeps the result, and random damage ends in a result or one line."""

import bz2
import csv
import gzip
import io
import lzma
import random
import tarfile
import time
import tracemalloc
import warnings
import zipfile

import pandas as pd
import pyarrow as pa
import pytest
import xlsxwriter
from conftest import CASES, IS_THOROUGH

from quakehouse import QuakehouseError
from quakehouse.etl.files.paths import InputFile, unpack
from quakehouse.etl.formats import detect
from quakehouse.etl.tables import ReadOptions

OPENQUAKE = "#,\"generated_by='OpenQuake engine', investigation_time=50.0, imt='PGA', lon=12.0, lat=42.0\"\n"
TABLES = {
    "esm": (CASES / "refresh/jan.csv").read_text(),
    "nga": (CASES / "files/nga_1_horizontal.csv").read_text(),
    "egsim": (CASES / "files/egsim_columns.csv").read_text(),
    "gmprocess": "EarthquakeId,EarthquakeMagnitude,Network,StationCode,StationID,EpicentralDistance,PGA,SA(1.000)\n"
    "e1,5.5,XX,A,XX.A.HN,22.2,6.12,2.55\n",
    "stations": (CASES / "refresh/stations_2026.csv").read_text(),
    "catalogue": (CASES / "files/catalogue_swapped.csv").read_text(),
    "sites": "site,lon,lat,vs30\nA,12.5,42.25,400.5\nB,13.5,42.75,800\n",
    "spectra": "site,lon,lat,return_period_yr,PGA,SA(0.2)\nA,12.5,42.5,475,0.21,0.52\nB,13.5,42.5,475,0.11,0.32\n",
    "grid": "id,lon,lat,T475ag,T475F0,T475Tc\n1,12.5,42.5,2.51,2.41,0.35\n2,12.6,42.5,2.41,2.42,0.34\n",
    "curves": OPENQUAKE + "lon,lat,poe-0.1,poe-0.2\n12.5,42.5,0.5,0.1\n13.5,42.5,0.4,0.05\n",
    "map": OPENQUAKE + "lon,lat,PGA-0.1,SA(0.2)-0.1\n12.5,42.5,0.21,0.52\n",
    "disaggregation": OPENQUAKE + "imt,iml,poe,mag,dist,mean\nPGA,0.2,0.1,5.5,5,0.05\nPGA,0.2,0.1,6.5,15,0.05\n",
    "model": "period_s,magnitude,rjb_km,median_g,sigma_ln\n"
    + "".join(f"0,{m},{r},{0.05 * m / r:.4f},0.7\n" for m in (5, 6) for r in (1, 10)),
    "correlation": "period_1_s,period_2_s,rho\n0.1,0.5,0.55\n0.5,1,0.75\n",
    "buildings": "building_id,lon,lat,area_m2,storeys,material\nA,12.5,42.5,200.5,3,masonry\nB,12.6,42.5,90,2,steel\n",
}
QUAKEML = """<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">
<eventParameters><event publicID="smi:x/query?eventId=11"><type>earthquake</type><preferredOriginID>b</preferredOriginID>
<origin publicID="a"><time><value>2020-01-01T00:00:09Z</value></time></origin>
<origin publicID="b"><time><value>2020-01-01T00:00:01.5Z</value></time><latitude><value>42.5</value></latitude>
<longitude><value>13.5</value></longitude><depth><value>8100</value></depth></origin>
<magnitude><mag><value>5.5</value></mag><type>Mw</type></magnitude></event>
<event publicID="smi:x/12"><type>quarry blast</type><origin><time><value>2020-01-02T10:00:00</value></time></origin></event>
<event publicID="smi:x/13"><type>not existing</type></event></eventParameters></q:quakeml>"""
NRML = """<nrml><sourceModel><areaSource id="a"><posList>12 42 13 42 13 43</posList>
<truncGutenbergRichterMFD aValue="3" bValue="1" minMag="4.5" maxMag="7"/>
<nodalPlane probability="1" strike="0" dip="60" rake="90"/><hypoDepth probability="1" depth="8"/></areaSource></sourceModel></nrml>"""
GEOJSON = """{"type": "FeatureCollection", "features": [{"type": "Feature", "properties": {"source_id": "a", "a_value": 3,
"b_value": 1, "min_magnitude": 4.5, "max_magnitude": 7}, "geometry": {"type": "Point", "coordinates": [12.5, 42.3]}}]}"""


def result(data):
    """The kind and the stored rows, without their line numbers and in any order."""
    found = []
    for file in unpack(InputFile("file", "file", data)):
        for kind, batch in detect.read(file, None, ReadOptions()):
            for name, rows in batch.tables:
                table = (rows.to_pandas() if isinstance(rows, pa.Table) else rows).drop(columns="line", errors="ignore")
                found.append((kind, name, sorted(map(str, table.sort_index(axis=1).to_numpy().tolist()))))
    return found


def as_workbook(rows):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return buffer.getvalue()


def as_zip(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inside.csv", data)
    return buffer.getvalue()


def as_tar(data):
    buffer, member = io.BytesIO(), tarfile.TarInfo("./inside.csv")
    member.size = len(data)
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


def in_another_form(text, chance):
    lines = list(csv.reader(io.StringIO(text)))
    titles = lines[:1] if text.startswith("#") else [["Saved for the report"], []] * chance.randrange(2)
    header, *body = lines[text.startswith("#") :]
    order = chance.sample(range(len(header)), len(header))
    header = [chance.choice([str, str.upper, " {} ".format])(name) for name in header]
    chance.shuffle(body)
    delimiter = chance.choice(",;\t|")
    if delimiter != "," and chance.random() < 0.5:
        body = [[cell.replace(".", ",") if cell.replace(".", "").isdigit() else cell for cell in row] for row in body]
    rows = [*titles, *([row[position] for position in order] for row in (header, *body)), *[[]] * chance.randrange(3)]
    if chance.random() < 0.15:
        return as_workbook(rows)
    out = io.StringIO()
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(out, delimiter=delimiter, lineterminator=chance.choice(["\n", "\r\n", "\r"]), quoting=quoting).writerows(
        rows
    )
    data = out.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return chance.choice([bytes, bytes, gzip.compress, bz2.compress, lzma.compress, as_zip, as_tar])(data)


@pytest.mark.parametrize("name", TABLES)
def test_a_harmless_change_of_form_keeps_the_result(name):
    expected = result(TABLES[name].encode())
    assert all(rows for _, table, rows in expected if table != "rejected_records")
    for seed in range(20 if IS_THOROUGH else 4):
        assert result(in_another_form(TABLES[name], random.Random(f"{name}{seed}"))) == expected, seed


SAMPLES = {
    name: text.encode() for name, text in (TABLES | {"quakeml": QUAKEML, "nrml": NRML, "geojson": GEOJSON}).items()
}
SAMPLES |= {
    "at2": (CASES / "files/at2_two_shocks/A-E06140.AT2").read_bytes(),
    "ascii": min((CASES / "files/processed_then_raw").iterdir()).read_bytes()[:2500],
    "workbook": (CASES / "files/cat_v1.xlsx").read_bytes(),
    "zip": as_zip(SAMPLES["sites"]),
    "tar": gzip.compress(as_tar(SAMPLES["sites"]), mtime=0),
}
INTRUDERS = [
    b"",
    b"\n",
    b",",
    b'"',
    b"\0",
    b"\xff",
    b"-",
    b"1e999",
    b"nan",
    b"9" * 30,
    b"-999",
    b"<",
    b"{",
    b"[]",
    b"0",
]


def damaged(data, chance):
    for _ in range(chance.choice([1, 1, 3])):
        start = chance.randrange(len(data) + 1)
        end = start + chance.choice([0, 1, 1, 3, 8, len(data)])
        data = data[:start] + chance.choice([*INTRUDERS, data[start // 2 : start]]) + data[end:]
    return data


@pytest.mark.parametrize("name", SAMPLES)
def test_random_damage_ends_in_a_result_or_one_line(name):
    for seed in range(40 if IS_THOROUGH else 8):
        data, start = damaged(SAMPLES[name], random.Random(f"{name}{seed}")), time.process_time()
        if seed == 1:  # it slows everything down, and the first try imports libraries
            tracemalloc.start()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                result(data)
        except QuakehouseError as refusal:
            assert "\n" not in str(refusal) and str(refusal).startswith("file"), seed
        finally:
            peak_bytes = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert (time.process_time() - start < 20, peak_bytes < 200e6) == (True, True), seed


def first_table(text, **options):
    data = text if isinstance(text, bytes) else text.encode()
    ((_, batch),) = detect.read(InputFile("file", "file", data), None, ReadOptions(**options))
    return next(iter(batch.tables))[1], " ".join(batch.findings.reason)


def test_quakeml_gives_the_preferred_origin_and_counts_what_is_no_earthquake():
    events, findings = first_table(QUAKEML)
    assert events[["event_id", "longitude", "depth_km", "magnitude"]].to_numpy().tolist() == [["11", 13.5, 8.1, 5.5]]
    assert events.origin_time[0] == pd.Timestamp("2020-01-01 00:00:01.5")
    assert "1 event as withdrawn" in findings and "1 event as no earthquake" in findings


@pytest.mark.parametrize(
    ("header", "row", "column", "expected"),
    [
        ("lon,lat,return_period,PGA [m/s2]", "12,42,475,1.96133", "sa_g", 0.2),
        ("lon,lat,return_period,SA(0.2) %g", "12,42,475,20", "sa_g", 0.2),
        ("lon,lat,return_period,PGA (%g)", "12,42,475,2", "sa_g", 0.02),
        ("lon,lat,return_period,period_s,Sa (cm/s²)", "12,42,475,1,196.133", "sa_g", 0.2),
        ("lon,lat,return_period,pga_cm_s2", "12,42,475,196.133", "sa_g", 0.2),
        ("site,lon,lat,return_period,PGA", ",deg,deg,yr,m/s^2\nA,12,42,475,1.96133", "sa_g", 0.2),
        ("Longitude (°),Latitude (deg),Vs30 (ft/s)", "12,42,1000", "vs30_m_s", 304.8),
        ("lon,lat,mag,date,Depth (m)", "12,42,5,2015-10-30,8000", "depth_km", 8),
        ("lon,lat,T475ag [g],T475F0,T475Tc (s)", "12,42,0.02,2.4,0.3", "ag_g", 0.02),
        ("network,station,Elevation (ft),Vs30 [km/s]", "XX,A,1000,0.8", "elevation_m", 304.8),
        ("network;station;vs30", "XX;A;1.150", "vs30_m_s", 1150),
        ("lon,lat,Area (ft2),storeys", "12,42,1000,2", "area_m2", 92.903),
    ],
)
def test_units_in_a_header_are_honoured(header, row, column, expected):
    rows, _ = first_table(f"{header}\n{row}\n")
    assert rows[column].iloc[0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("names", ["rotD50_pga [m/s2],rotD50_T1_000 [m/s2]", "PGA [m/s2],SA(1.0) [m/s2]"])
def test_units_in_a_flatfiles_header_are_honoured(names):
    text = f"event_id,Mw,network_code,station_code,epi_dist,ev_latitude,{names}\nE,5.5,XX,A,22,42,0.6,0.25\n"
    assert [row for _, table, rows in result(text.encode()) if table == "motion_claims" for row in rows] == [
        "[0, 'rotd50', 'sa', 0.0, 60.0]",
        "[0, 'rotd50', 'sa', 1.0, 25.0]",
    ]


def test_a_flatfile_without_motions_says_so_and_names_the_columns_that_may_hold_them():
    _, findings = first_table("event_id,Mw,network_code,station_code,epi_dist,max PGA\nE,5.5,XX,A,22,60\n")
    assert "no motion was read" in findings and "column max PGA" in findings


def test_an_unknown_code_page_gets_a_note_and_can_be_named():
    data = "network,station,station_name\nXX,A,Šibenik Čikola\n".encode("cp1250")
    assert "was read as cp1252. If that is wrong, give `encoding`" in first_table(data)[1]
    rows, findings = first_table(data, encoding="cp1250")
    assert (rows.station_name[0], findings) == ("Šibenik Čikola", "")
