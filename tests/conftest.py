import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import quakehouse
from quakehouse import Warehouse
from quakehouse.analytics.demo.archive import make_archive

ROOT = Path(__file__).parent.parent


def unavailable(reason):
    """Skip a test, except in CI, where everything must run."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def program(name, *folders):
    return shutil.which(name, path=os.pathsep.join([*map(str, folders), os.environ["PATH"]])) or unavailable(
        f"needs {name}"
    )


def needs(module):
    try:
        return importlib.import_module(module)
    except ImportError:
        unavailable(f"needs {module}, from one of the extras")


def rows(warehouse, query, *parameters):
    found = warehouse.sql(query, parameters).astype(object)
    return [tuple(None if pd.isna(value) else value for value in row) for row in found.itertuples(index=False)]


def value(warehouse, query, *parameters):
    ((only,),) = rows(warehouse, query, *parameters)
    return only


def copy_of(warehouse, folder):
    return Warehouse(shutil.copy(warehouse.path, folder / "copy.duckdb"))


def command(*arguments):
    return [sys.executable, "-c", "from quakehouse.cli import main; main()", *map(str, arguments)]


def run(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, text=True, timeout=600, **options)


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("QUAKEHOUSE_SHARED", ROOT.parent / "shared"))
    if not (folder / "real").is_dir():
        unavailable("needs other people's files and answers in ../shared (or $QUAKEHOUSE_SHARED)")
    return folder


@pytest.fixture(scope="session")
def ita18(shared, tmp_path_factory):
    """The published stations and the real ITA18 records. Tests that write take a copy."""
    warehouse = Warehouse(tmp_path_factory.mktemp("ita18") / "ita18.duckdb")
    warehouse.load("builtin:stations", shared / "real/flatfiles/ita18_records.csv")
    return warehouse


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    return quakehouse.demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="session")
def _empty(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "empty.duckdb"
    with Warehouse(path)._writing(create=True):
        return path


@pytest.fixture
def warehouse(_empty, tmp_path):
    (tmp_path / "db").mkdir()
    return Warehouse(shutil.copy(_empty, tmp_path / "db/test.duckdb"))


@pytest.fixture
def flatfile():
    """Sixty synthetic records, as a table to alter and save."""
    table = make_archive(seed=3, n_events=6, n_stations=24, n_records=60).flatfile
    return table.loc[:, ~table.columns.str.match(r"[UVW]_T")].round(5)


@pytest.fixture
def save(tmp_path):
    def write(content, name="file.csv", **options):
        path = tmp_path / name
        if isinstance(content, pd.DataFrame):
            content.to_csv(path, index=False, **options)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def code_grid(ita18, shared, tmp_path_factory):
    """The real records, the building code's grid as `code`, and ZS9."""
    warehouse = copy_of(ita18, tmp_path_factory.mktemp("code"))
    warehouse.load(shared / "real/hazard/spettri2008.csv", name="code")
    warehouse.load("builtin:zs9")
    return warehouse


HOSTILE = ["<script>alert(1)</script>", "=1+1", "'; drop table stations; --", "<r><t>x</t></r>"]


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """Stations, and a study, whose names would run if they were taken for code."""
    folder = tmp_path_factory.mktemp("hostile")
    table = pd.DataFrame(
        {"station": HOSTILE, "latitude": [42, 43, 44, 45], "longitude": 12.5, "cluster": "A", "housing": "FF"}
    )
    table.to_csv(folder / "<b>stations.csv", index=False)
    warehouse = Warehouse(folder / "hostile.duckdb")
    warehouse.load(folder / "<b>stations.csv")
    warehouse.stations("</script><img src=x onerror=alert(2)>")
    return warehouse
