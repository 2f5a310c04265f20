import json
import subprocess
import sys

from conftest import rows, run, value

from quakehouse.schema.catalog import public_views


def test_a_first_session(tmp_path):
    def ask(*arguments):
        done = run(*arguments, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert "115 added" in ask("load", "builtin:stations")
    assert json.loads(ask("sql", "select rank, station from station_ranking limit 1", "--format", "json")) == [
        {"rank": 1, "station": "MND"}
    ]
    assert ask("sql", "select '=1+1' as a, -1 as b, null as c", "--format", "csv") == "a,b,c\n'=1+1,-1,\n"
    assert 'Study "strict"' in ask("stations", "strict", "--min-records", "8", "--cluster-periods", "0,2")
    assert "strict" in ask("status")
    assert "up to date" in ask("refresh")
    assert "Dropped" in ask("drop", "strict")
    assert [path.name for path in tmp_path.iterdir()] == ["quakehouse.duckdb"]


def test_errors_are_one_line_and_exit_1(warehouse, tmp_path):
    for arguments, message in [
        (["sql", "select nope from stations"], "nope"),
        (["sql", "create table t (a int)"], "--write"),
        (["drop", "nothing"], "no study or load"),
        (["status", "--db", tmp_path / "absent.duckdb"], "no warehouse at"),
        (["load", "builtin:stations", "--db", tmp_path / "store.duckdb"], "clashes"),
    ]:
        done = run(*arguments, env={"QUAKEHOUSE_DB": str(warehouse.path)}, cwd=tmp_path)
        assert done.returncode == 1
        assert len(done.stderr.splitlines()) == 1
        assert message in done.stderr


def test_sql_imports_nothing_heavy(warehouse, tmp_path):
    code = f"""import sys, quakehouse.cli
quakehouse.Warehouse({str(warehouse.path)!r}).print_sql("select * from station_ranking")
print(sorted({{"pandas", "numpy", "scipy", "sklearn", "numba", "sqlalchemy"}} & sys.modules.keys()))"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True, cwd=tmp_path).endswith("[]\n")


def test_every_view_and_column_is_described_and_flat(demo):
    assert [
        name for (name,) in rows(demo, "select distinct view_name from data_dictionary order by 1")
    ] == public_views()
    assert value(demo, "select count(*) from data_dictionary where coalesce(view_comment, '') not like 'One row%'") == 0
    assert value(demo, "select count(*) from data_dictionary where coalesce(column_comment, '') = ''") == 0
    kinds = {kind for (kind,) in rows(demo, "select distinct data_type from data_dictionary")}
    assert kinds <= {"VARCHAR", "DOUBLE", "INTEGER", "BIGINT", "BOOLEAN", "TIMESTAMP"}


def test_every_view_streams_to_its_end(demo, tmp_path):
    code = f"""import duckdb
con = duckdb.connect({str(demo.path)!r}, read_only=True)
for view in {public_views()}:
    n = con.execute(f"select * from {{view}}").to_arrow_table().num_rows
    assert n == con.execute(f"select count(*) from {{view}}").fetchone()[0], view"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, timeout=300).returncode == 0
