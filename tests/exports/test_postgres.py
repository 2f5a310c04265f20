"""Publishing, against a real PostgreSQL that the tests start on loopback."""

import itertools
import os
import shutil
import socket
import subprocess
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest
from conftest import HOSTILE, copy_of, needs, program, rows, run, value

from quakehouse import QuakehouseError
from quakehouse.etl.exports import postgres

PASSWORD = "s3cret-word"
_numbers = itertools.count()


@pytest.fixture(scope="module")
def server():
    needs("psycopg")
    programs = Path(program("initdb", *sorted(Path("/usr/lib/postgresql").glob("*/bin")))).parent
    user = "postgres" if os.geteuid() == 0 else None  # the server refuses to run as root
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def call(name, *arguments):
            subprocess.run(
                [programs / name, "-D", "data", *arguments],
                cwd=folder,
                user=user,
                check=True,
                stdout=subprocess.DEVNULL,
            )

        call("initdb", "-U", "curator", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "--no-sync")
        call("pg_ctl", "start", "-l", "log", "-o", f"-p {port} -h 127.0.0.1 -k '' -F")
        yield f"postgresql://curator:{PASSWORD}@127.0.0.1:{port}"
        call("pg_ctl", "stop", "-m", "immediate")


@pytest.fixture
def database(server):
    """The URL of a new database, and a connection to it."""
    psycopg, name = needs("psycopg"), f"test{next(_numbers)}"
    with psycopg.connect(f"{server}/postgres", autocommit=True) as con:
        con.execute(f"create database {name}")
    with psycopg.connect(f"{server}/{name}", autocommit=True) as con:
        yield f"{server}/{name}", con


def small_views(con):
    """The demo's few views of spectra and hazard have two million rows, and no type that the others lack."""
    views = [view for (view,) in con.sql("select distinct view_name from data_dictionary").fetchall()]
    return [view for view in views if con.sql(f"select count(*) from {view}").fetchone()[0] < 10_000]


def test_publishing_twice_gives_the_views_rows_types_and_comments(demo, database, monkeypatch):
    url, con = database
    monkeypatch.setattr(postgres, "_BATCH_ROWS", 1000)  # so that small views take several batches too
    demo.export(url, views=["station_ranking", "events"])
    con.execute("create role reader; grant select on station_ranking to reader")
    con.execute("create view best as select station_id from station_ranking where rank <= 3")
    with duckdb.connect(demo.path, read_only=True) as own:
        views = small_views(own)
    demo.export(url, views=views)
    with duckdb.connect(demo.path, read_only=True) as own:
        for view in views:
            query = f"select * from {view}"
            assert Counter(con.execute(query).fetchall()) == Counter(own.execute(query).fetchall()), view
    assert con.execute("select max(n_rows) > 2000 from quakehouse_published").fetchone() == (True,)
    described = con.execute(
        """select relname, obj_description(attrelid), attname, col_description(attrelid, attnum),
                  format_type(atttypid, null)
           from pg_attribute join pg_class on oid = attrelid
           where relname = 'events' and attnum > 0 order by attnum"""
    ).fetchall()
    query = (
        "select view_name, view_comment, column_name, column_comment from data_dictionary where view_name = 'events'"
    )
    assert [row[:4] for row in described] == rows(demo, query)
    assert {row[4] for row in described} >= {"text", "timestamp without time zone", "double precision", "boolean"}
    assert con.execute(
        "select count(*), has_table_privilege('reader', 'station_ranking', 'select') from best"
    ).fetchone() == (3, True)


def test_a_failure_halfway_leaves_the_earlier_data(hostile, database, tmp_path, save):
    (url, con), warehouse = database, copy_of(hostile, tmp_path)
    warehouse.export(url, schema="odd; name")
    con.execute('set search_path = "odd; name"')
    n_views = value(warehouse, "select count(distinct view_name) from data_dictionary")
    assert con.execute("select count(*) from quakehouse_published").fetchone() == (n_views,)
    warehouse.load(save("station,latitude,longitude,housing\nNEW,41,13,FF\n"))
    con.execute("alter table stations add check (station <> 'NEW')")
    with pytest.raises(QuakehouseError, match="check constraint.*Nothing was changed"):
        warehouse.export(url, schema="odd; name", views=["station_ranking", "stations"])
    for table in ("station_ranking", "stations"):  # the first is copied before the failure
        assert {name for (name,) in con.execute(f"select station from {table}")} == set(HOSTILE)


def test_new_columns_others_tables_and_two_publishers(hostile, database):
    url, con = database
    con.execute("create table events as select 1 as theirs")
    with pytest.raises(QuakehouseError, match="events, which Quakehouse did not publish"):
        hostile.export(url)
    hostile.export(url, views=["stations"])
    con.execute("alter table stations drop column housing")
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: hostile.export(url, views=["stations"]), range(4)))
    assert con.execute("select count(housing), min(theirs) from stations, events").fetchone() == (4, 1)


def test_passwords_are_never_shown_or_stored(hostile, database, tmp_path, monkeypatch):
    url, _ = database
    monkeypatch.chdir(tmp_path)
    said = [hostile.export(url, views=["stations"])]
    for mistyped in (
        url.replace("curator", "nobody"),
        url + "x",
        url.replace("://", ":/"),
        url.replace("-word", "@-word"),
        url.replace("postgresql", "mysql"),
    ):
        with pytest.raises(QuakehouseError) as refusal:
            hostile.export(mistyped, views=["stations"])
        assert refusal.value.__cause__ is None
        said.append(str(refusal.value))
    failed = run("export", url + "x", "--views", "stations", "--db", hostile.path)
    assert failed.returncode == 1
    said.append(failed.stdout + failed.stderr)
    for text in said:
        assert len(text.splitlines()) == 1
        assert "s3cret" not in text
        assert "-word" not in text
    assert not list(tmp_path.iterdir())
    assert PASSWORD.encode() not in hostile.path.read_bytes()
