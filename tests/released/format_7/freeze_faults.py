"""Adds to the frozen warehouse of format 7 what that release let users do wrongly, and writes faults.duckdb.xz.

It needs that release installed: python tests/released/format_7/freeze_faults.py
"""

import json
import lzma
import tempfile
from pathlib import Path

import numpy as np

from quakehouse import Warehouse

HERE = Path(__file__).parent
AT_TOWN = {"sites": "towns", "periods": 0, "ims": "sa"}


def point_source(path, longitude):
    rates = {"a_value": 3, "b_value": 1, "min_magnitude": 4.5, "max_magnitude": 7}
    point = {"type": "Point", "coordinates": [longitude, 43]}
    path.write_text(json.dumps({"type": "Feature", "properties": rates, "geometry": point}))
    return path


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    warehouse = Warehouse(folder / "faults.duckdb")
    warehouse.path.write_bytes(lzma.decompress((HERE / "warehouse.duckdb.xz").read_bytes()))
    for study in ("quake", "sequences", "pairs", "mainshocks", "suites", "zones", "grid", "soil", "town", "fitted"):
        warehouse.drop(study, kind="study")

    # Two files under one name, of which only the last was kept.
    west, east = point_source(folder / "west.geojson", 13), point_source(folder / "east.geojson", 14)
    warehouse.load(west, east, name="italy")

    # One file under two names, which were then summed.
    for version in ("v1", "v2"):
        warehouse.load(point_source(folder / "model.geojson", 13.1), name=version)
    warehouse.hazard("summed", sources="model.geojson", **AT_TOWN)

    # A user's model, hidden by the published one of its name.
    table = warehouse.predict("ita18", [0], *np.meshgrid([4, 5, 6, 7], [0, 10, 50, 200]))
    table.to_csv(folder / "bindi14.csv", index=False)
    warehouse.load(folder / "bindi14.csv")
    warehouse.hazard("hidden", sources="v1", model="bindi14", **AT_TOWN)

    # Correlations of synthetic records, which left no mark.
    warehouse.stations("made_up", clusters=4, draws=0)
    warehouse.hazard("unmarked", sources="v1", box=(13, 43, 13, 43), periods=0.3, correlation="residuals:made_up")

    # One magnitude off the grid of tenths, which moved the rates.
    events = warehouse.sql("select * exclude (catalogue, time_precision) from catalogue_events order by magnitude")
    events.loc[0, "magnitude"] += 0.01
    events.to_csv(folder / "one_odd.csv", index=False)
    warehouse.load(folder / "one_odd.csv")
    warehouse.decluster("odd_mains", catalogue="one_odd")
    warehouse.rates("odd_rates", sources="zone", catalogue="odd_mains")

    # The default study, reading itself.
    warehouse.stations(model="ita18-ref:default", clusters=4, draws=0)
    (HERE / "faults.duckdb.xz").write_bytes(lzma.compress(warehouse.path.read_bytes(), preset=9))
