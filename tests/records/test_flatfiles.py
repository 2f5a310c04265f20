import numpy as np
import pandas as pd
import pytest
from conftest import rows, value

from quakehouse import QuakehouseError


@pytest.mark.parametrize(
    ("name", "separator", "n"),
    [("esm_2018", ";", 98), ("esm_web_service", ",", 1607), ("esm_web_service_later", ",", 9)],
)
def test_native_layouts_load_whole(warehouse, shared, name, separator, n):
    path = shared / f"real/flatfiles/{name}.csv"
    (load,) = warehouse.load(path).loads
    assert (load.rows_read, load.rows_added, load.rows_rejected) == (n, n, 0)
    raw = pd.read_csv(path, sep=separator).rename(columns=str.lower)
    for prefix, component in {
        "u": "h1",
        "v": "h2",
        "w": "vertical",
        "rotd50": "rotd50",
        "rotd100": "rotd100",
    }.items():
        for column, period in (("pga", 0), ("t0_200", 0.2), ("t10_000", 10)):
            stored = warehouse.sql(
                "select sa_g from record_spectra where component = ? and period_s = ?", [component, period]
            )
            assert np.sort(stored.sa_g * 980.665) == pytest.approx(np.sort(raw[f"{prefix}_{column}"].dropna().abs()))
    assert value(warehouse, "select sum(pgv_cm_s) from record_peaks where component = 'h1'") == pytest.approx(
        raw.u_pgv.abs().sum()
    )
    # A distance to the fault goes when its event turns out to be one that another id places elsewhere.
    n_outdated = int(name == "esm_web_service")
    n_epicentral = value(warehouse, "select count(*) from records where distance_type = 'epicentral'")
    assert n_epicentral == raw.jb_dist.isna().sum() + n_outdated
    assert value(warehouse, "select count(distance_km) from records") == n


def test_station_metadata_of_the_2018_layout(warehouse, shared):
    warehouse.load(shared / "real/flatfiles/esm_2018.csv")
    query = "select housing, vs30_m_s, vs30_method, geo_ec8 from stations where station_id = ?"
    assert rows(warehouse, query, "AC.FIER") == [("NO-FF", 374, "measured", None)]  # its class B comes from Vs30
    assert rows(warehouse, query, "AC.KKS") == [("CAB", 745, "measured", None)]
    assert (
        value(
            warehouse,
            "select count(*) from stations where geo_ec8 is not null and vs30_method = 'topography'",
        )
        > 0
    )


def test_codes_stay_text_and_magnitudes_have_an_order(warehouse, flatfile, save):
    table = (
        flatfile.drop_duplicates("event_id")
        .head(3)
        .assign(network_code="NA", station_code=["0401", "1E5", "NAN"], location_code=["0", "", "1"], ML=4.4)
    )
    table["EMEC_Mw"], table["Mw"] = [5.5, None, None], [5.4, 5.3, None]
    warehouse.load(save(table))
    assert rows(warehouse, "select station_id, location from records order by event_id") == [
        ("NA.0401", "00"),
        ("NA.1E5", "00"),
        ("NA.NAN", "01"),
    ]
    assert rows(warehouse, "select magnitude, magnitude_type from events order by event_id") == [
        (5.5, "EMEC_Mw"),
        (5.3, "Mw"),
        (4.4, "ML"),
    ]


def test_a_bad_row_is_set_aside_with_its_line(warehouse, flatfile, save, caplog):
    flatfile = flatfile.astype({"Mw": object})
    flatfile.loc[4, "Mw"] = "5,4,1"
    flatfile.loc[9, "station_code"] = ""
    flatfile.loc[11, "fm_type_code"] = "XY"
    (load,) = warehouse.load(save(flatfile, "records.csv")).loads
    assert (load.rows_added, load.rows_rejected) == (57, 3)
    assert rows(warehouse, "select line, reason from data_quality where outcome = 'rejected'") == [
        (6, 'Mw is "5,4,1", which is not a number'),
        (11, "station_code is empty"),
        (13, 'fm_type_code is "XY", which is not a mechanism: NF, TF, SS or U'),
    ]
    assert (
        'records.csv, line 6: Mw is "5,4,1", which is not a number. Row skipped; see data_quality.' in caplog.messages
    )


def test_unusable_files_stop_the_load_and_change_nothing(warehouse, flatfile, save):
    good = save(flatfile, "good.csv")
    before = warehouse.path.read_bytes()
    for content, message in [
        ("", "is empty"),
        ("a,b\n1,2\n", "in no format that Quakehouse knows"),
        (np.random.default_rng(0).bytes(50_000), "in no format that Quakehouse knows"),
        (flatfile.drop(columns="event_id"), "has no column event_id"),
        (flatfile.drop(columns="station_code"), "has no column station_code"),
        (flatfile.head(0), "a header but no rows"),
        (flatfile.assign(Mw="x"), "line 2: Mw is .* No row of the file is usable"),
    ]:
        with pytest.raises(QuakehouseError, match=f"bad.csv.*{message}"):
            warehouse.load(good, save(content, "bad.csv"))
    assert warehouse.path.read_bytes() == before
