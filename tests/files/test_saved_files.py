"""Catalogues, hazard, sources and waveforms as people save them. All content is synthetic."""

import json
from datetime import date, datetime, time
from io import BytesIO

import pandas as pd
import pytest

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats import detect
from quakehouse.etl.tables import ReadOptions
from quakehouse.schema.errors import InputFileError


def read(content, **options):
    """The rows of the first table, and the findings as one text."""
    data = content if isinstance(content, bytes) else content.encode()
    ((_, batch),) = detect.read(InputFile("file", "file", data), None, ReadOptions(**options))
    first = next((rows for _, rows in batch.tables), None)
    return first, "\n".join(f"{row.outcome}: {row.reason}" for row in batch.findings.itertuples())


def catalogue(header, *lines):
    return f"lon;lat;mag;{header}\n" + "".join(f"13;42;5;{line}\n" for line in lines)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("date;time", "2015-10-30;06:40:18"),
        ("date;time", "42307;06:40:18"),
        ("date;time", "2015-10-30 00:00:00;6:40:18 AM"),
        ("date;time", "2015-10-30;0,277986"),
        ("date;time", "20151030;064018"),
        ("date;time", "2015-10-30;08:40:18+02:00"),
        ("date;time", "2015-10-30;2015-10-30T06:40:18"),
        ("date;Time (UTC)", "30/10/2015;06.40.18"),
        ("date;origin_time", "2015-10-30;06:40:18"),
        ("date;hour;minute;second", "2015-10-30;6;40;18"),
        ("date;hour", "2015-10-30 06:40:18;6"),
        ("year;date;time", "2015;2015-10-30;06:40:18"),
        ("year;time", "2015;2015-10-30T06:40:18"),
        ("year;month;day;time", "2015;10;30;06:40:18"),
        ("year;month;day;hour;min;sec", "2015;10;30;6;40;18"),
    ],
)
def test_origin_times_in_any_split(header, line):
    events, findings = read(catalogue(header, line))
    assert (events.origin_time[0], events.time_precision[0], findings) == (
        datetime(2015, 10, 30, 6, 40, 18),
        "second",
        "",
    )


def test_dates_and_times_in_workbook_cells():
    buffer = BytesIO()
    with pd.ExcelWriter(buffer, engine="xlsxwriter") as writer:
        sheet, style = writer.book.add_worksheet(), writer.book.add_format
        sheet.write_row(0, 0, ["date", "time", "lon", "lat", "mag"])
        sheet.write_datetime(1, 0, date(2015, 10, 30), style({"num_format": "dd/mm/yyyy"}))
        sheet.write_datetime(1, 1, time(6, 40, 18), style({"num_format": "hh:mm:ss"}))
        sheet.write_row(1, 2, [13.125, 42, 5])
    events, _ = read(buffer.getvalue())
    assert (events.origin_time[0], events.longitude[0]) == (datetime(2015, 10, 30, 6, 40, 18), 13.125)


HEAD = "#,,\"kind='mean', investigation_time=50.0, imt='PGA', lon=12.0, lat=42.0, mag_bin_edges=[5, 6, 7]\"\n"
CURVES = HEAD + "lon,lat,poe-0.1,poe-0.2\n12,42,0.5,0.1\n"
BINS = HEAD + "imt,iml,poe,mag,dist,mean\nPGA,0.2,0.1,5.5,5,0.05\n"
SPECTRA = "site,lon,lat,return_period_yr,"
NRML = """<nrml><sourceModel><pointSource id="p"><pos>12 42</pos>
<incrementalMFD minMag="6" binWidth="0.1"><occurRates>0.01</occurRates></incrementalMFD>
<nodalPlane probability="1" strike="0" dip="90" rake="90"/><hypoDepth probability="1" depth="8"/></pointSource></sourceModel></nrml>"""
SAMPLES = "0.10\n-0.20\n" * 10
ESM = (
    "EVENT_ID: E1\nNETWORK: XX\nSTATION_CODE: A\nSTREAM: HNE\nDATA_TYPE: ACCELERATION\nUNITS: cm/s^2\n"
    f"PGA_CM/S^2: -0.20\nNDATA: 20\nSAMPLING_INTERVAL_S: 0.01\n{SAMPLES}"
)
AT2 = f"SYNTHETIC\nQuake, 1/2/2001, Town, 90\nACCELERATION TIME SERIES IN UNITS OF G\nNPTS= 20, DT= .01 SEC\n{SAMPLES}"
NGA = "Record Sequence Number,Earthquake Name,Station Name,Earthquake Magnitude,PGA (g)"


def geojson(**properties):
    point = {"type": "Point", "coordinates": [12, 42]}
    return json.dumps({"type": "Feature", "geometry": point, "properties": {"max_magnitude": 7} | properties})


FINDINGS = {
    'rejected: time is "12:18.4"': catalogue("date;time", "2015-10-30;06:40:18", "2015-10-30;12:18.4"),
    'rejected: time is "6.5"': catalogue("date;time", "2015-10-30;06:40:18", "2015-10-30;6.5"),
    "rejected: its date holds a time": catalogue("date;time", "2015-10-30;06:40", "2015-10-29 22:00;06:40"),
    "rejected: the year is not a whole": catalogue("year", "2015", "2015.83"),
    "doubtful: column Depth below sea": catalogue("date;Depth below sea", "2015-10-30;8"),
    "doubtful: column Local time": catalogue("date;Local time", "2015-10-30;06:40"),
    "doubtful: a number in brackets": catalogue("date;depth", "2015-10-30;(10)"),
    "rejected: rows of site A": SPECTRA + "period_s,sa_g\nA,12,42,475,0,0.2\nA,13,42,475,1,0.1\nB,14,42,475,0,0.2\n",
    "rejected: it has no spectral": SPECTRA + "PGA\nA,12,42,475,0.2\nB,13,42,475,\n",
    'rejected: it starts with "Totale"': SPECTRA + "PGA\nA,12,42,475,0.2\nB,13,42,475,0.1\nTotale,25,84,950,0.3\n",
    "doubtful: ag was read in tenths": "lon,lat,T50ag,T50F0,T50Tc\n12,42,0.1,2.4,0.3\n",
    "rejected: poe-0.2 is empty": CURVES + "13,42,0.5,\n",
    "rejected: its probabilities rise": CURVES + "13,42,0.1,0.5\n",
    "different values for one site": CURVES + "13,42,0.5,0.1\n13,42,0.4,0.1\n",
    "rejected: it repeats line 3": HEAD + "lon,lat,0.1~PGA\n12,42,0.2\n12,42,0.2\n",
    "doubtful: the bins do not add up": BINS,
    "doubtful: column hypo_depth": geojson(hypo_depth=25),
    "doubtful: column rake_mean": geojson(rake_mean=90),
    "doubtful: -999 in depth_km": geojson(depth_km=-999),
    'rejected: its units are "%g"': ESM.replace("cm/s^2", "%g"),
    "doubtful: its samples peak at 0.0204 g": ESM.replace("cm/s^2", "m/s^2"),
    "units of g/10": AT2.replace("OF G", "OF G/10"),
    "doubtful: there is no column RotD": NGA + "\n1,Quake,Town,6,0.1\n",
    "doubtful: YEAR and MODY": NGA + ",YEAR,MODY\n1,Quake,Town,6,0.1,2001,0231\n",
}
REFUSALS = {
    "line 3: a second header": "site,lon,lat\nA,12,42\nsite,lat,lon\nB,43,13\n",
    "line 2: the years have no century": catalogue("year;month;day", "97;9;26"),
    "all times fall on 1899-12-30": catalogue("date;time", *(f"2015-10-0{d};1899-12-30 06:40" for d in "123")),
    "column SA03 has no decimal mark": SPECTRA + "SA03,SA10\nA,12,42,475,0.5,0.2\n",
    "is in cm/s, which cannot be turned into g": SPECTRA + "PGA (cm/s)\nA,12,42,475,2.1\n",
    "does not say the return period": "lon,lat,ag,F0,Tc\n12,42,2,2.4,0.3\n",
    "lacks investigation_time": "lon,lat,0.100000~PGA\n12,42,0.2\n",
    "investigation_time in its first line is not": CURVES.replace("50.0", "0"),
    "two different columns named poe-0.1": CURVES.replace("poe-0.2", "poe-0.1"),
    "line 4: it repeats the bin": BINS + "PGA,0.2,0.1,5.5,5,0.05\n",
    "no bin with a probability": BINS.replace("0.05", "0"),
    "outside mag_bin_edges": BINS.replace("5.5", "7.5"),
    "line 2: rho of a period with itself": "period_1_s,period_2_s,rho\n1,1,0.5\n",
    "outside 0 to 700 km": NRML.replace('"8"', '"8000"'),
    '"nan" is not a number': NRML.replace('"90"', '"nan"'),
    "attribute rake of nodalPlane is missing": NRML.replace(' rake="90"', ""),
    "element occurRates is missing": NRML.replace("0.01", ""),
    "its 3 coordinates": NRML.replace("12 42", "12 42 8"),
}


@pytest.mark.parametrize("finding", FINDINGS)
def test_what_would_be_misread_is_reported(finding):
    assert finding in read(FINDINGS[finding])[1]


@pytest.mark.parametrize("message", REFUSALS)
def test_what_cannot_be_read_safely_is_refused(message):
    with pytest.raises(InputFileError, match=message):
        read(REFUSALS[message])


@pytest.mark.parametrize(
    "content", [CURVES, CURVES.upper(), BINS + "PGA,0.2,0.1,6.5,5,0.05\n", NRML, ESM, AT2 + "\x1a"]
)
def test_sound_files_have_no_findings(content):
    assert read(content)[1] == ""


def test_coordinates_with_three_decimals_after_a_comma():
    sites, _ = read("lon;lat\n12,041;44,222\n")
    assert (sites.longitude[0], sites.latitude[0]) == (12.041, 44.222)


@pytest.mark.parametrize("name", ["Sa(T=0.2s) [g]", "PSA 0.2 sec", "2.0E-01", "T0_200"])
def test_spellings_of_a_period(name):
    spectra, findings = read(f"{SPECTRA}{name}\nA,12,42,475,0.5\n")
    assert (list(spectra.period_s), list(spectra.sa_g), findings) == ([0.2], [0.5], "")


@pytest.mark.parametrize(
    "header",
    [";;TR = 50;;;TR = 475;;\nLON;LAT;ag;Fo;T*C;ag;Fo;T*C", "LON;LAT;T50-ag;T50-Fo;T50-Tc;T475-ag;T475-Fo;T475-Tc"],
)
def test_headers_of_the_code_grid(header):
    nodes, _ = read(f"{header}\n12,5;42,5;1,000;2,3;0,28;2,500;2,4;0,35\n")
    assert nodes[["return_period_yr", "ag_g", "f0", "tc_s"]].to_numpy().tolist() == [
        [50, 0.1, 2.3, 0.28],
        [475, 0.25, 2.4, 0.35],
    ]


def test_the_code_spectrum_on_each_of_its_branches():
    """By hand from section 3.2.3.2.1 of D.M. 14/01/2008, with ag = 0.25 g, F0 = 2.4, Tb = 0.15 s and Td = 2.6 s."""
    file = InputFile("file", "file", b"lon,lat,T475ag,T475F0,T475Tc\n12,42,2.5,2.4,0.45\n")
    ((_, batch),) = detect.read(file, None, ReadOptions())
    sa_g = dict(batch.tables)["hazard_spectra"].set_index("period_s").sa_g
    assert list(sa_g[[0, 0.1, 0.3, 1, 4]]) == pytest.approx([0.25, 0.483333, 0.6, 0.27, 0.043875], rel=1e-5)


def test_openquakes_probabilities_become_annual_rates():
    """By hand: -ln(1 - 0.5) / 50 and -ln(1 - 0.1) / 50. The second is once in 475 years."""
    curves, _ = read(CURVES)
    assert list(curves.rates[0]) == pytest.approx([0.01386294, 0.00210721])
    spectra, _ = read(HEAD + "lon,lat,0.1~SA(0.2)\n12,42,0.3\n")
    assert spectra[["return_period_yr", "period_s", "sa_g"]].to_numpy().tolist() == [[475, 0.2, 0.3]]


def test_a_property_named_id_names_the_source():
    assert list(read(geojson(ID="Z1"))[0].source_id) == ["Z1"]


def test_every_source_model_of_a_file_is_read():
    second = NRML.removeprefix("<nrml>").replace('"p"', '"q"')
    assert list(read(NRML.removesuffix("</nrml>") + second)[0].source_id) == ["p", "q"]


@pytest.mark.parametrize(
    ("channel", "component"), [("N76W", "h2"), ("S14W", "h1"), ("N14E", "h1"), ("230 (OWNER STATION 9)", "h1")]
)
def test_at2_components(channel, component):
    file = InputFile("file", "file", AT2.replace("Town, 90", f"Town, {channel}").encode())
    ((_, batch),) = detect.read(file, None, ReadOptions())
    assert dict(batch.tables)["waveforms"]["component"].to_pylist() == [component]
