"""Other programs read the views."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest
import sqlalchemy
from conftest import rows, unavailable

OLD_CLIENT = """
import duckdb, json, sys
con = duckdb.connect(sys.argv[1], read_only=True)
views = [name for (name,) in con.execute("select distinct view_name from data_dictionary").fetchall()]
print(json.dumps([duckdb.__version__, {view: len(con.execute(f"from {view}").fetchall()) for view in views}]))
"""


def sizes(warehouse):
    views = warehouse.sql("select distinct view_name from data_dictionary").view_name
    return dict(rows(warehouse, " union all ".join(f"select '{view}', count(*) from {view}" for view in views)))


@pytest.mark.thorough
def test_pandas_reads_every_view_through_sqlalchemy(demo):
    engine, expected = demo.engine(), sizes(demo)
    with engine.connect() as con:
        inspector = sqlalchemy.inspect(con)
        assert set(inspector.get_view_names()) >= expected.keys()
        assert all(column["comment"] for column in inspector.get_columns("station_ranking"))
        for view, columns in demo.sql("select * from data_dictionary").groupby("view_name").column_name:
            found = pd.read_sql(f"select * from {view}", con)
            assert (len(found), list(found)) == (expected[view], list(columns))


def test_duckdb_1_1_3_reads_every_view(demo, tmp_path):
    if not (os.environ.get("CI") or os.environ.get("QUAKEHOUSE_TEST_INSTALL")):
        unavailable("downloads DuckDB 1.1.3; set QUAKEHOUSE_TEST_INSTALL=1 to run it")
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--target", tmp_path, "duckdb==1.1.3"], check=True)
    shown = subprocess.check_output(
        [sys.executable, "-c", OLD_CLIENT, demo.path], env=os.environ | {"PYTHONPATH": str(tmp_path)}, timeout=300
    )
    assert json.loads(shown.splitlines()[-1]) == ["1.1.3", sizes(demo)]
