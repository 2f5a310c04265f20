"""Hazard and transfer as studies in a warehouse."""

import json

import numpy as np
import pandas as pd
import pytest
from conftest import copy_of, rows, value
from scipy.stats import norm

from quakehouse import QuakehouseError, Warehouse
from quakehouse.analytics.demo.archive import make_archive

SQUARE = {"type": "Polygon", "coordinates": [[[12, 42], [13, 42], [13, 43], [12, 43], [12, 42]]]}
RATES = {
    "source_id": "s",
    "a_value": 3.5,
    "b_value": 1,
    "min_magnitude": 4.5,
    "max_magnitude": 7,
    "mechanism": "normal",
}


def source(geometry=SQUARE, **changes):
    return json.dumps(
        {
            "type": "FeatureCollection",
            "features": [{"type": "Feature", "properties": RATES | changes, "geometry": geometry}],
        }
    )


@pytest.fixture(scope="module")
def zone(tmp_path_factory):
    """A square source, three sites, and their hazard as `h`. Tests add studies under names of their own."""
    folder = tmp_path_factory.mktemp("zone")
    files = {
        "zone.geojson": source(),
        "bare.geojson": source(a_value=None, b_value=None, min_magnitude=None),
        "sites.csv": "site,longitude,latitude,vs30_m_s\nin,12.5,42.5,\nsoft,12.5,42.5,300\nout,13.6,42.5,\n",
        "two.csv": "site,longitude,latitude\nin,12.5,42.5\nfar,25,60\n",
        "mine.csv": "period_1_s,period_2_s,rho\n0.5,0.75,0.95\n0.75,1,0.95\n0.5,1,0.7\n",
        "gappy.csv": "period_1_s,period_2_s,rho\n0.5,0.75,0.95\n0.75,1,0.95\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    warehouse = Warehouse(folder / "zone.duckdb")
    warehouse.load(*(folder / name for name in files))
    warehouse.hazard("h", sources="zone", sites="sites", periods="0,0.26")
    return warehouse


def test_po_plain_spectra_match_openquake(warehouse, shared, save):
    curves = pd.read_csv(shared / "answers/po_hazard_curves.csv")
    warehouse.load(
        shared / "answers/po_sources.geojson",
        save(curves[["site", "longitude", "latitude"]].drop_duplicates(), "cities.csv"),
    )
    warehouse.hazard("po", sources="po_sources", sites="cities", periods="0,0.2,1", ims="sa", rupture="point")
    found = warehouse.sql("select * from uniform_hazard_spectra where im = 'sa'")
    gaps = []
    for row in found.itertuples():
        curve = curves[(curves.site == row.site) & (curves.period_s == row.period_s) & (curves.annual_rate > 0)]
        ln_expected = np.interp(np.log(row.return_period_yr), -np.log(curve.annual_rate), np.log(curve.level_g))
        gaps.append(row.sa_g / np.exp(ln_expected) - 1)
    assert len(gaps) == 36
    assert np.abs(gaps).max() < 0.02


def spectra(warehouse, study, im="sa", site="in"):
    query = """select sa_g from uniform_hazard_spectra where study = ? and im = ? and site = ? and period_s > 0
               order by period_s, return_period_yr"""
    return warehouse.sql(query, [study, im, site]).sa_g.to_numpy()


def test_disaggregations_sum_to_the_curves_rate(zone):
    sums = zone.sql(
        """select im, sum(annual_rate) * return_period_yr as total from disaggregation where study = 'h'
           group by im, site, period_s, return_period_yr"""
    )
    assert sums.im.value_counts().to_dict() == {"sa": 12, "sa_avg": 6, "inp": 6}
    assert list(sums.total) == pytest.approx([1] * 24, abs=1e-6)


def test_inp_lies_between_sa_and_sa_avg_and_soft_ground_raises_both(zone):
    assert (spectra(zone, "h", "sa_avg") < spectra(zone, "h", "inp")).all()
    assert value(zone, "select max(inp_over_sa) from inp_ratios where study = 'h'") < 1
    assert (spectra(zone, "h", site="soft") > 1.3 * spectra(zone, "h")).all()


ENDS = "select given_rho from period_correlations where study = 'c' and period_1_s = 0.5 and period_2_s = 1"
AT_ONE_SITE = {"sources": "zone", "box": "13,42,13,42", "periods": 0.5, "ims": "inp", "rupture": "point"}


def test_loaded_correlations_are_repaired_or_refused(zone):
    zone.hazard("c", correlation="mine", **AT_ONE_SITE)
    assert value(zone, ENDS) == pytest.approx(0.7)
    assert 0 < value(zone, "select max(abs(rho - given_rho)) from period_correlations where study = 'c'") < 0.1
    assert "repaired to positive definite" in value(zone, "select reason from data_quality where study = 'c'")
    refusals = {"gappy": "value for 0.5 and 1 s is missing", "castellanos": "no row for the periods 0.5 and 0.556 s"}
    for name, message in refusals.items():
        with pytest.raises(QuakehouseError, match=message):
            zone.hazard("c", correlation=name, **AT_ONE_SITE)


def test_correlations_from_a_station_studys_residuals(zone, tmp_path, save):
    warehouse = copy_of(zone, tmp_path)
    records = make_archive(seed=3, n_events=20, n_stations=20, n_records=300).flatfile
    warehouse.load(save(records.loc[:, ~records.columns.str.match(r"[UVW]_T")]), refresh=False)
    warehouse.stations("s", draws=0)
    residuals = warehouse.sql("select record_id, period_s, total_log10 from residuals where study = 's'")
    residuals = residuals.pivot(index="record_id", columns="period_s", values="total_log10")
    for name, tolerance in (("residuals:s", 1e-9), ("fitted:s", 0.05)):
        warehouse.hazard("c", correlation=name, **AT_ONE_SITE)
        assert value(warehouse, ENDS) == pytest.approx(residuals[0.5].corr(residuals[1.0]), abs=tolerance)


def test_transfer_uses_the_ratios_of_shared_events(zone, flatfile, tmp_path, save):
    zone = copy_of(zone, tmp_path)
    rock = (
        flatfile.drop_duplicates("event_id")
        .drop(columns=["epi_dist", "JB_dist"])
        .assign(station_code="ROCK", st_latitude=42.5, st_longitude=12.5)
    )
    soil = rock.assign(station_code="SOIL")
    factors = 2 * np.exp(0.3 * norm.ppf((np.arange(len(rock)) + 0.5) / len(rock)))
    motions = rock.filter(regex="_T|_pga").columns
    soil[motions] = rock[motions].mul(factors, axis=0)
    zone.load(save(pd.concat([rock, soil])), refresh=False)
    pair = {"hazard": "h", "site": "in", "reference": "ROCK", "station": "XX.SOIL", "min_events": 3}
    with pytest.raises(QuakehouseError, match="6 left out because its gain seems wrong"):  # they were moved far away
        zone.transfer("t", **pair)
    zone.transfer("t", **pair, allow="wrong-gain")
    found = zone.sql("select * from spectral_ratios")
    assert sorted(found.im) == ["inp", "sa", "sa", "sa_avg"]
    assert found[["median_ratio", "sigma_ln"]].to_numpy() == pytest.approx(
        np.tile([2, np.log(factors).std(ddof=1)], (4, 1))
    )
    for im in ("sa", "inp"):
        assert spectra(zone, "t", im, "XX.SOIL") / spectra(zone, "h", im) == pytest.approx([2.15, 2.2], abs=0.1)
    with pytest.raises(QuakehouseError, match="has no site nowhere.*in, out, soft"):
        zone.transfer("t", hazard="h", site="nowhere", reference="ROCK", station="SOIL")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (source({"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [1, 0], [0, 1], [0, 0]]]}), "crosses itself"),
        (source({"type": "LineString", "coordinates": [[0, 0], [1, 1]]}), "needs a dip, a lower_depth_km"),
        (source(b_value=-1), "b_value is -1"),
        (source(a_value=35), "rates make no sense"),
        (source(max_magnitude=4), "magnitudes run from 4.5 to 4"),
        (source(b_value=None), "needs all of"),
    ],
)
def test_bad_sources_are_named(warehouse, save, text, message):
    with pytest.raises(QuakehouseError, match=f"source s: .*{message}"):
        warehouse.load(save(text, "s.geojson"))


def test_nothing_is_extrapolated(zone):
    summary = str(zone.hazard("edge", sources="zone", sites="two", periods=0, return_periods="2,475"))
    assert "reaches far" in summary
    assert "beyond a curve at in (2 years)" in summary
    assert rows(zone, "select site, return_period_yr from uniform_hazard_spectra where study = 'edge'") == [("in", 475)]
    assert rows(zone, "select subject from data_quality where study = 'edge' order by 1") == [("far",), ("in",)]


@pytest.mark.parametrize(
    ("given", "message", "parameter"),
    [
        ({"box": "25,60,25,60", "periods": 0}, "No source lies within 200 km", "sources"),
        ({"sites": "sites", "periods": 12}, "period 12 s is outside ita18", "periods"),
        ({"sites": "sites", "model": "bindi14"}, "need the period 4 s", "periods"),
        ({"sites": "sites", "box": "0,0,1,1"}, "removed all 3 sites", "box"),
        ({"sites": "sites", "sources": "bare"}, "Source s has no rates", "sources"),
    ],
)
def test_a_refused_hazard_names_its_parameter(zone, given, message, parameter):
    with pytest.raises(QuakehouseError, match=message) as raised:
        zone.hazard("refused", **{"sources": "zone"} | given)
    assert raised.value.parameter == parameter
