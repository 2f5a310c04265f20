"""Freezes the installed release: python tests/released/freeze.py FOLDER

Run it with a release installed, and add what it writes to this folder. It uses the public API alone, on the
demo's synthetic files, so that it runs on any release. It writes:

- surface.json: every public name, argument, command, flag, view and column;
- warehouse.duckdb.xz: a study of every kind, and a user's own table, view and weight.
"""

import inspect
import json
import lzma
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import typer

import quakehouse
from quakehouse.cli import app

BOX = (12.6, 42.6, 13.4, 43.4)


def _arguments(function):
    return {
        name: {
            "kind": parameter.kind.name,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self"
    }


def _api():
    found = {}
    for name in quakehouse.__all__:
        thing = getattr(quakehouse, name)
        if inspect.isfunction(thing):
            found[name] = _arguments(thing)
        elif inspect.isclass(thing) and not issubclass(thing, Exception):
            found[name] = _arguments(thing)
            for method in dir(thing):
                if not method.startswith("_") and callable(getattr(thing, method)):
                    found[f"{name}.{method}"] = _arguments(getattr(thing, method))
        else:
            found[name] = {}
    return found


def _commands(group, prefix=""):
    found = {prefix.strip(): _flags(group)}
    for name, command in group.commands.items():
        found |= _commands(command, f"{name} ") if hasattr(command, "commands") else {prefix + name: _flags(command)}
    return found


def _flags(command):
    return [flag for option in command.params for flag in (*option.opts, *option.secondary_opts)]


def surface(warehouse):
    """What programs may rely on. The warehouse must hold a study of every kind, for their keywords."""
    columns = warehouse.sql("select view_name, column_name, data_type from data_dictionary")
    studies = warehouse.sql("select kind, parameters from studies")
    macros = warehouse.sql(
        "select function_name, parameters from duckdb_functions() where not internal and schema_name = 'main'"
    )
    return {
        "api": _api(),
        "study_keywords": {study.kind: list(json.loads(study.parameters)) for study in studies.itertuples()},
        "commands": _commands(typer.main.get_command(app)),
        "views": {
            view: dict(zip(own.column_name, own.data_type, strict=True)) for view, own in columns.groupby("view_name")
        },
        "macros": {macro.function_name: list(macro.parameters) for macro in macros.itertuples()},
    }


def _catalogue():
    """A Gutenberg-Richter background since 1900, and one Omori sequence."""
    random = np.random.default_rng(0)
    background = pd.DataFrame(
        {
            "days": random.uniform(0, 43_000, 200),
            "longitude": random.uniform(12.4, 13.6, 200),
            "latitude": random.uniform(42.4, 43.6, 200),
            "magnitude": (4.45 + random.exponential(0.43, 200)).clip(max=6.2),
        }
    )
    sequence = pd.DataFrame(
        {
            "days": 40_000 + np.append(0, 0.05 * np.expm1(random.uniform(0, 8, 120))),
            "longitude": random.normal(13, 0.02, 121),
            "latitude": random.normal(43, 0.02, 121),
            "magnitude": np.append(6.4, (2.95 + random.exponential(0.43, 120)).clip(max=5.8)),
        }
    )
    events = pd.concat([background, sequence]).round({"longitude": 3, "latitude": 3, "magnitude": 1})
    times = pd.Timestamp("1900-01-01") + pd.to_timedelta(events.pop("days"), unit="D")
    return events.assign(origin_time=times.dt.round("s"), is_synthetic=True)


def _write_inputs(folder):
    """A part of the demo's files, and one file of each other kind."""
    inputs = quakehouse.demo(folder / "demo").path.parent / "inputs"
    records = pd.read_csv(inputs / "synthetic_flatfile.csv", sep=";", dtype="str")
    busiest = records.station_code.value_counts().index[:30]
    kept = [name for name in records if not re.match(r"[UVW]_(T|F|pga)", name)]
    records.loc[records.station_code.isin(busiest), kept][::2].to_csv(folder / "flatfile.csv", index=False)
    town = json.loads((inputs / "synthetic_town.geojson").read_text())
    (folder / "town.geojson").write_text(json.dumps(town | {"features": town["features"][::24]}))
    _catalogue().to_csv(folder / "catalogue.csv", index=False)
    west, south, east, north = 12.4, 42.4, 13.6, 43.6
    zone = {
        "type": "Feature",
        "properties": {"source_id": "SYN-Z1", "max_magnitude": 7, "is_synthetic": True},
        "geometry": {
            "type": "Polygon",
            "coordinates": [[[west, south], [east, south], [east, north], [west, north], [west, south]]],
        },
    }
    (folder / "zone.geojson").write_text(json.dumps(zone))
    (folder / "towns.csv").write_text("site,longitude,latitude,is_synthetic\nSYN-T1,13,43,true\n")
    names = ("flatfile.csv", "town.geojson", "catalogue.csv", "zone.geojson", "towns.csv")
    return [*(folder / name for name in names), inputs / "synthetic_stations.csv", inputs / "synthetic_waveforms"]


def build(folder):
    warehouse = quakehouse.Warehouse(folder / "warehouse.duckdb")
    warehouse.load("builtin:stations", "builtin:zs9", *_write_inputs(folder), refresh=False)
    warehouse.stations(clusters=4, draws=10)
    warehouse.calibrate("fitted")
    warehouse.decluster("mains", catalogue="catalogue")
    warehouse.rates("rates", sources="zone", catalogue="mains")
    warehouse.hazard("town", sources="rates", sites="towns", periods=(0, 0.3), model=("ita18", "fitted"))
    warehouse.hazard(
        "grid", sources="zs9", box=BOX, grid_step=0.4, periods=(0, 0.3, 1), ims="sa", return_periods=475, disaggregate=0
    )
    reference, soil = warehouse.sql("select station from stations order by n_records desc, 1 limit 2").station
    warehouse.transfer("soil", hazard="town", site="SYN-T1", reference=reference, station=soil, min_events=3)
    warehouse.zones("zones", hazard="grid", k=2, max_k=3, references=2)
    warehouse.select_zones("suites", zones="zones", size=3, min_vs30=0, max_scale=10, nodes=1, match_scenarios=False)
    warehouse.select_conditional("mainshocks", hazard="town", period=0.3, periods=(0.1, 0.3, 1), size=4, rounds=2)
    warehouse.decluster("archive_sequences")
    warehouse.pairs("pairs", catalogue="archive_sequences", max_period=1)
    warehouse.omori("decay", catalogue="catalogue")
    warehouse.sequences("sequences", mainshocks="mainshocks", realisations=1, omori="decay", pairs="pairs")
    warehouse.city(
        "quake",
        buildings="town",
        record="SYN-W1.XX.SYNW.00.HN",
        magnitude=6.2,
        epicentre=(12.79, 43.08),
        samples=5,
        backbones=1,
    )
    warehouse.sql(
        """create table visits as select 'IT.MND' as station_id, date '2020-01-31' as visited;
           create view visited_scores as select station_id, visited, score from visits join station_ranking using (station_id);
           update store.score_weights set weight = 0.6 where proxy = 'housing' and criterion = 'importance'""",
        write=True,
    )
    return warehouse


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        frozen = build(Path(scratch))
        (target / "surface.json").write_text(json.dumps(surface(frozen), indent=1) + "\n")
        (target / "warehouse.duckdb.xz").write_bytes(lzma.compress(frozen.path.read_bytes(), preset=9))
