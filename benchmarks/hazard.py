"""Hazard beside OpenQuake's hazardlib, hazard for all of Italy, and the declustering of HORUS.

Usage: python benchmarks/hazard.py [PYTHON_WITH_OPENQUAKE]
"""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from common import CODE_GRID, HORUS, PO_PLAIN, SHARED, ask_peer, best_of, run_command, scratch_folder, summary_of

from quakehouse import Warehouse

PO_SOURCES = SHARED / "answers/po_sources.geojson"
LOGIC_TREE = SHARED / "answers/logic_tree"
ESHM13 = SHARED / "real/hazard/eshm13_sources.xml.gz"
WITH_SUBDUCTION = "ita18,Subduction Inslab=bchydro16-slab,Subduction Interface=bchydro16-interface"
BESIDE_THE_CODE = [
    ("zs9", "ita18", 3),
    ("zs9", "ambraseys96", 99),
    ("zs9", "sabetta96", 99),
    ("zs9", "ambraseys96,sabetta96", 99),
    ("eshm13", WITH_SUBDUCTION, 3),
]
TREE_PERIODS_S = (0.0, 0.2, 1.0)
PERIODS_S = (0.0, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0)
LEVELS_G = np.geomspace(0.002, 2.5, 20)
COMPARED_LEVEL = 8  # 0.04 g
PEER_CELL_KM = 10.0  # coarser than our 2 km, in the peer's favour


def every_other_po_node(italy: Warehouse) -> pd.DataFrame:
    west, south, east, north = PO_PLAIN
    query = """select distinct site, longitude, latitude from code_parameters
               where longitude between ? and ? and latitude between ? and ? order by site"""
    return italy.sql(query, [west, east, south, north])[::2]


def po_plain(folder: Path, sites: pd.DataFrame, peer_python: str | None) -> None:
    sites.to_csv(folder / "po.csv", index=False)
    warehouse = Warehouse(folder / "po.duckdb")
    warehouse.load(folder / "po.csv", PO_SOURCES)
    warehouse.hazard(
        "po_plain",
        sources="po_sources",
        sites="po",
        ims="sa",
        periods=PERIODS_S,
        levels=LEVELS_G,
        rupture="point",
        disaggregate=(),
    )
    seconds = best_of(7, lambda: warehouse.refresh("po_plain", all=True)).seconds
    print(f"{len(sites)} sites, {len(PERIODS_S)} periods, {len(LEVELS_G)} levels, storage included: {seconds:.2f} s")
    if peer_python:
        compare_with_hazardlib(warehouse, sites, seconds, peer_python)


def compare_with_hazardlib(warehouse: Warehouse, sites: pd.DataFrame, our_seconds: float, peer_python: str) -> None:
    os.environ["OQ_DISTRIBUTE"] = "no"
    theirs = ask_peer(
        peer_python,
        "hazardlib_peer.py",
        features=json.loads(PO_SOURCES.read_text())["features"],
        places=sites[["longitude", "latitude"]].to_numpy().tolist(),
        periods_s=PERIODS_S,
        levels_g=LEVELS_G.tolist(),
        cell_km=PEER_CELL_KM,
    )
    query = "select annual_rate from hazard_curves where period_s = 0 and level_g = ? order by site"
    our_rates = warehouse.sql(query, [LEVELS_G[COMPARED_LEVEL]]).annual_rate
    their_rates = np.array(theirs["pga_rates"])[:, COMPARED_LEVEL]
    print(
        f"hazardlib takes {theirs['seconds']:.0f} s, or {theirs['seconds'] / our_seconds:.0f} times as long. "
        f"Median ratio of the rates: {np.median(our_rates / their_rates):.3f}"
    )


def logic_tree(folder: Path, peer_python: str | None) -> None:
    longitudes, latitudes = np.meshgrid(np.linspace(15.4, 17, 25), np.linspace(37.9, 39, 20))
    sites = pd.DataFrame({"longitude": longitudes.ravel(), "latitude": latitudes.ravel()})
    sites.to_csv(folder / "grid.csv", index=False)
    warehouse = Warehouse(folder / "tree.duckdb")
    warehouse.load(LOGIC_TREE, folder / "grid.csv")
    warehouse.hazard(
        "tree", sources="logic_tree", sites="grid", ims="sa", periods=TREE_PERIODS_S, levels=LEVELS_G, disaggregate=()
    )
    seconds = best_of(3, lambda: warehouse.refresh("tree", all=True)).seconds
    print(f"A logic tree of 12 paths at {len(sites)} sites, with quantiles and storage: {seconds:.2f} s")
    if peer_python:
        theirs = ask_peer(
            peer_python,
            "hazardlib_peer.py",
            files=[str(path) for path in sorted(LOGIC_TREE.glob("source_model_?.xml"))],
            places=sites.to_numpy().tolist(),
            periods_s=TREE_PERIODS_S,
            levels_g=LEVELS_G.tolist(),
        )
        print(f"hazardlib takes {theirs['seconds'] / seconds:.0f} times as long.")


def all_of_italy(italy: Warehouse) -> None:
    italy.load(ESHM13, name="eshm13")
    for sources, models in (("zs9", "ita18"), ("eshm13", WITH_SUBDUCTION)):
        options = ["--sources", sources, "--model", models, "--sites", "code"]
        cost = run_command("hazard", "italy", *options, "--db", italy.path)
        print(f"{sources} at all 10,751 nodes, three measures, disaggregated at PGA and 2 s: {cost}")
        italy.drop("italy")

    print("475-year PGA over the code's, at the 5th, 50th and 95th percentile:")
    query = """select sa_g / ag_g as ratio
               from uniform_hazard_spectra as ours join code_parameters using (site, return_period_yr)
               where ours.study = 'italy' and period_s = 0 and return_period_yr = 475"""
    for sources, models, truncation in BESIDE_THE_CODE:
        italy.hazard(
            "italy", sources=sources, sites="code", model=models, truncation=truncation, periods=0, disaggregate=()
        )
        percentiles = italy.sql(query).ratio.quantile([0.05, 0.5, 0.95])
        print(f"{sources}, {models}, cut at {truncation} sigmas: {percentiles.round(2).tolist()}")


def decluster_horus(folder: Path) -> None:
    warehouse = Warehouse(folder / "horus.duckdb")
    warehouse.load(HORUS, name="horus")
    for method in ("gardner-knopoff", "reasenberg", "zaliapin"):
        options = ["--catalogue", "horus", "--min-magnitude", 2, "--method", method]
        cost = run_command("decluster", "mainshocks", *options, "--db", warehouse.path)
        print(f"HORUS, {method}: {cost}. {summary_of(warehouse, 'mainshocks')}")


def main(folder: Path, peer_python: str | None = None) -> None:
    italy = Warehouse(folder / "italy.duckdb")
    italy.load(CODE_GRID, name="code")
    italy.load("builtin:zs9")
    po_plain(folder, every_other_po_node(italy), peer_python)
    logic_tree(folder, peer_python)
    all_of_italy(italy)
    decluster_horus(folder)


if __name__ == "__main__":
    with scratch_folder() as scratch:
        main(scratch, *sys.argv[1:])
