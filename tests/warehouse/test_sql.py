"""Users' own SQL, and the promises of the views."""

import signal
import subprocess
import sys
import time

import duckdb
import pytest
from conftest import command, rows, value

from quakehouse import QueryError
from quakehouse.schema.catalog import public_views, views


def test_a_transaction_that_is_left_open_is_refused(warehouse):
    with pytest.raises(QueryError, match="never commits"):
        warehouse.sql("create table first (a int); begin; create table second (a int)", write=True)
    assert value(warehouse, "select count(*) from duckdb_tables() where schema_name = 'main'") == 0
    warehouse.sql("begin; create table kept as select 1 as a; commit", write=True)
    assert rows(warehouse, "from kept") == [(1,)]


@pytest.mark.parametrize("query", ["create temp table t (a int)", "begin; create table t (a int); rollback"])
def test_a_write_that_keeps_nothing_says_so(warehouse, caplog, query):
    warehouse.sql(query, write=True)
    assert "changed nothing" in caplog.text


def test_a_view_that_a_query_replaces_comes_back(warehouse):
    warehouse.sql("create or replace view station_ranking as select 1 as mine", write=True)
    assert "score" in warehouse.sql("from station_ranking")


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
def test_ctrl_c_gives_one_line_and_keeps_nothing(warehouse, tmp_path):
    before, started = warehouse.path.read_bytes(), tmp_path / "started.csv"
    endless = f"copy (select 1) to '{started}'; create table t as select sum(hash(range)) from range(10000000000000)"
    arguments = command("sql", "--write", endless, "--db", warehouse.path)
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, cwd=tmp_path) as process:
        while not started.exists() and process.poll() is None:
            time.sleep(0.05)
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1] == "Interrupted. An unfinished change is not kept.\n"
    assert process.returncode == 130
    assert (warehouse.path.read_bytes(), list(warehouse.path.parent.iterdir())) == (before, [warehouse.path])


def test_every_view_and_column_is_described_and_flat(demo):
    assert list(demo.sql("select distinct view_name from data_dictionary order by 1").view_name) == public_views()
    assert value(demo, "select count(*) from data_dictionary where coalesce(view_comment, '') not like 'One row%'") == 0
    assert value(demo, "select count(*) from data_dictionary where coalesce(column_comment, '') = ''") == 0
    kinds = {kind for (kind,) in rows(demo, "select distinct data_type from data_dictionary")}
    assert kinds <= {"VARCHAR", "DOUBLE", "INTEGER", "BIGINT", "BOOLEAN", "TIMESTAMP"}


def repeated_keys(warehouse):
    """The views in which two rows share a key."""
    warehouse.status()
    with duckdb.connect(warehouse.path, read_only=True) as con:

        def has_repeats(view):
            groups = f"group by {', '.join(view.key)}" if view.key else ""
            return con.execute(f"select 1 from {view.path} {groups} having count(*) > 1 limit 1").fetchall()

        return [view.name for view in views() if has_repeats(view)]


def test_every_key_holds(demo, frozen):
    assert repeated_keys(demo) == repeated_keys(frozen) == []


def test_every_view_streams_to_its_end(demo, tmp_path):
    code = f"""import duckdb
con = duckdb.connect({str(demo.path)!r}, read_only=True)
for view in {public_views()}:
    n = con.execute(f"select * from {{view}}").to_arrow_table().num_rows
    assert n == con.execute(f"select count(*) from {{view}}").fetchone()[0], view"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, timeout=300).returncode == 0
