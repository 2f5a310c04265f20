import gzip
import io
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from quakehouse.etl.files import limits
from quakehouse.etl.files.paths import InputFile, open_path, unpack
from quakehouse.etl.formats import detect
from quakehouse.etl.tables import ReadOptions, read_tables
from quakehouse.schema.errors import InputFileError, ParameterError
from quakehouse.schema.published import published_table


def claims(data):
    (file,) = unpack(InputFile("file", "file", data))
    ((_, batch),) = detect.read(file, None, ReadOptions())
    assert batch.rows_rejected == 0
    found = [pd.DataFrame(rows if isinstance(rows, pd.DataFrame) else rows.to_pandas()) for _, rows in batch.tables]
    return [rows.drop(columns="line", errors="ignore").reset_index(drop=True) for rows in found]


def packed(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zipped(buffer, data):
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a/table.csv", data)
        archive.writestr("__MACOSX/._table.csv", "junk")


def text(table, **options):
    return table.to_csv(index=False, **options)


WAYS = {
    "utf-8 bom": lambda t: text(t).encode("utf-8-sig"),
    "utf-16 tabs": lambda t: text(t, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 without bom": lambda t: text(t).encode("utf-16-le"),
    "cp1252": lambda t: ("Località\n" + text(t)).encode("cp1252"),
    "decimal commas": lambda t: text(t, sep=";", decimal=",").encode(),
    "quoted decimal commas": lambda t: text(t, decimal=",", quoting=1).encode(),
    "upper case": lambda t: text(t).upper().encode(),
    "title and empty rows": lambda t: ("Export, 2024\n\n" + text(t).replace("\n", "\n\n", 3) + ",,,\n").encode(),
    "padded": lambda t: text(t).replace(",", " , ").encode(),
    "day first": lambda t: text(t, date_format="%d/%m/%Y %H:%M:%S").encode(),
    "month first": lambda t: text(t, date_format="%m/%d/%y %I:%M:%S %p").encode(),
    "month name": lambda t: text(t, date_format="%d %b %Y %H:%M:%S").encode(),
    "xlsx": lambda t: packed(lambda b: t.to_excel(b, index=False, startrow=2, startcol=1, engine="xlsxwriter")),
    "parquet": lambda t: packed(t.to_parquet),
    "gz": lambda t: gzip.compress(text(t).encode()),
    "zip": lambda t: packed(lambda b: zipped(b, text(t))),
}


@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_saving_gives_the_same_rows(flatfile, way):
    for table in (
        flatfile.assign(event_time=pd.to_datetime(flatfile.event_time)),
        published_table("reference_rock_stations"),
    ):
        for found, clean in zip(claims(WAYS[way](table)), claims(text(table).encode()), strict=True):
            pd.testing.assert_frame_equal(found, clean, check_exact=True)


def table_of(*lines, **options):
    file = InputFile("t.csv", "t", "\n".join(["a;b", *lines]).encode())
    return read_tables(file, lambda header: list(header) == ["a", "b"], ReadOptions(**options))[0]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["1,234;", "5,6;"], [1.234, 5.6]),
        (["1,234;", "5.6;"], [1234, 5.6]),
        (["1.234;", "5,6;"], [1234, 5.6]),
        (["1.234;", "5.678;"], [1.234, 5.678]),
        (["1.234;0,5", "800;1"], [1234, 800]),
        (["1.234;0,5", "8.25;1"], [1.234, 8.25]),
        (["1 234,5;", "−2;", "3-;", "(4);", "1,5E+02;", "n/a;"], [1234.5, -2, -3, -4, 150, np.nan]),
    ],
)
def test_numbers_are_settled_from_their_column(lines, expected):
    np.testing.assert_array_equal(table_of(*lines).numbers("a"), expected)


def test_what_stays_ambiguous_is_refused_until_the_user_says():
    with pytest.raises(InputFileError, match='line 3: a is "1,234".*`decimal="comma"`') as refusal:
        table_of("800;2.5", "1,234;1").numbers("a")
    assert refusal.value.parameter == "decimal"
    assert table_of("1,234;", decimal="point").numbers("a") == [1234]
    with pytest.raises(InputFileError, match='line 2: a is "03/04/2012".*`date_order="dmy"`'):
        table_of("03/04/2012;").times("a")
    assert table_of("03/04/2012;", date_order="mdy").times("a")[0] == datetime(2012, 3, 4)
    assert table_of("03/04/2012;", "13/04/2012;").times("a")[0] == datetime(2012, 4, 3)


@pytest.mark.parametrize(
    "cell",
    ["2016-10-30T08:40:18+02:00", "20161030_064018", "30.10.2016 06.40.18", "42673.277986", "Oct 30, 2016 6:40:18 am"],
)
def test_time_spellings(cell):
    assert table_of(f"{cell};").times("a")[0] == datetime(2016, 10, 30, 6, 40, 18)


def test_lines_are_counted_through_blank_ragged_and_multi_line_rows():
    table = table_of('1;"two\nlines"', "", "2", "x;y", "3;4;5")
    table.numbers("a")
    assert (list(table.findings().line), table.rows_read) == ([5, 6, 7], 4)


def test_an_unclosed_quote_does_not_swallow_rows():
    with pytest.raises(InputFileError, match="line 3: a quotation mark"):
        table_of("1;a", '2;"b', "3;c", "4;d")


@pytest.mark.parametrize(
    ("keyword", "given"), [("decimal", "dot"), ("date_order", "ymd"), ("return_period", 0.1), ("return_period", np.inf)]
)
def test_a_bad_option_names_its_parameter(keyword, given):
    with pytest.raises(ParameterError) as refusal:
        ReadOptions(**{keyword: given})
    assert refusal.value.parameter == keyword


def test_a_failed_formula_is_no_empty_cell():
    def write(buffer):
        with xlsxwriter.Workbook(buffer) as book:
            book.add_worksheet("notes").write(0, 0, "Nothing to load")
            sheet = book.add_worksheet("R&D")
            sheet.write_row("AA2", ["lon", "lat", "vs30"])
            for row, result in enumerate(("#DIV/0!", "#N/A", 400), 3):
                sheet.write_row(f"AA{row}", [row, 42])
                sheet.write_formula(f"AC{row}", "=IF(A1<1,A2/A3,0)", None, result)

    ((_, batch),) = detect.read(InputFile("file", "file", packed(write)), None, ReadOptions())
    assert "file[notes] has no table" in batch.findings.reason.iloc[0]
    assert batch.findings[1:].to_numpy().tolist() == [[3, "rejected", 'vs30 is "#DIV/0!", which is not a number']]
    np.testing.assert_array_equal(dict(batch.tables)["sites"].vs30_m_s, [np.nan, 400])


@pytest.mark.filterwarnings("error")
def test_an_infinite_number_rejects_its_row_without_a_warning(flatfile):
    flatfile.loc[0, "ev_latitude"] = np.inf
    ((_, batch),) = detect.read(InputFile("file", "file", text(flatfile).encode()), None, ReadOptions())
    assert list(batch.findings.line) == [2]


def test_a_station_code_in_full_width_letters_is_the_same_code():
    (stations,) = claims("network,station\nXX,ＡＢ１\n".encode())
    assert list(stations.station) == ["AB1"]


def test_limits(save, monkeypatch):
    with pytest.raises(InputFileError, match="line 2: longer than"):
        table_of("1" * (limits.LINE_BYTES + 1))
    with pytest.raises(InputFileError, match="5,002 columns"):
        claims(b"network,station" + b",x" * 5000 + b"\n")
    with pytest.raises(InputFileError, match="cannot be unpacked"):
        claims(gzip.compress(b"network,station\n" * 999)[:-9])
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**6)
    for data in (gzip.compress(bytes(10**7)), packed(lambda b: zipped(b, bytes(10**7)))):
        with pytest.raises(InputFileError, match="unpacks to more than 1 MB"):
            claims(data)
    monkeypatch.setattr(limits, "FILE_BYTES", 10**6)
    with pytest.raises(InputFileError, match="holds more than 1 MB"):
        next(open_path(save(bytes(10**6 + 1))))
