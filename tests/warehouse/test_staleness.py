"""Staleness and the synthetic mark follow what each study recorded that it read."""

from dataclasses import replace

import duckdb
import pytest
from conftest import copy_of, rows, value
from small_hazard import AT_SITE, pga, point_sources

from quakehouse import StudyError, Warehouse
from quakehouse.analytics.hazard import study as hazard_study
from quakehouse.analytics.hazard.kinds import HAZARD
from quakehouse.analytics.studies.kind import Correction
from quakehouse.analytics.studies.registry import StudyMethods

SITES = "site,longitude,latitude\na,13,43\nb,13.1,43\nc,13.2,43\nd,13.3,43\n"


@pytest.fixture
def with_hazard(warehouse, save):
    warehouse.load(save(point_sources(13.05), "near.geojson"))
    warehouse.hazard("town", sources="near", **AT_SITE)
    return warehouse


def reasons(warehouse):
    return dict(rows(warehouse, "select study, stale_reason from studies where is_stale"))


def identity(warehouse):
    status = warehouse.path.stat()
    return status.st_ino, status.st_mtime_ns, warehouse.path.parent.stat().st_nlink


def test_a_study_is_read_again_only_when_what_it_read_has_changed(with_hazard, save, monkeypatch):
    reads = []
    real_read = hazard_study.read
    monkeypatch.setattr(hazard_study, "read", lambda *given: reads.append(1) or real_read(*given))
    with_hazard.load(save(SITES, "sites.csv"), "builtin:stations")
    assert reads == []
    assert with_hazard.load(save(point_sources(13.05) + "\n", "near.geojson")).stale == ()
    assert with_hazard.load(save(point_sources(13.5), "near.geojson")).stale == ("town",)
    assert reasons(with_hazard) == {"town": 'the load "near" has changed'}
    assert len(reads) == 2


def test_staleness_passes_on_and_names_its_cause(with_hazard, save):
    with_hazard.zones("one", hazard="town", k=1, references=2)
    with_hazard.load(save(point_sources(13.5), "near.geojson"))
    assert reasons(with_hazard)["one"] == 'it reads the stale study "town"'
    assert rows(with_hazard, "select origin, name, parameters from study_inputs where study = 'one'") == [
        ("study", "town", "hazard")
    ]
    assert with_hazard.drop("near").stale == ()


def test_correlations_of_synthetic_records_mark_the_hazard(demo, tmp_path):
    warehouse = copy_of(demo, tmp_path)
    given = AT_SITE | {"sources": "zs9", "periods": 0.3, "ims": "sa_avg"}
    assert not warehouse.hazard("plain", **given).studies[0].is_synthetic
    for form in ("residuals", "fitted"):
        assert warehouse.hazard(form, correlation=f"{form}:default", **given).studies[0].is_synthetic
    assert value(warehouse, "select bool_and(is_synthetic) from hazard_curves where study = 'residuals'")


def test_a_new_empty_column_makes_nothing_stale(demo, tmp_path):
    warehouse = copy_of(demo, tmp_path)
    tables = warehouse.sql("select table_name from duckdb_tables() where schema_name = 'store'").table_name
    with duckdb.connect(warehouse.path) as con:
        con.execute("; ".join(f"alter table store.{table} add column later_addition double" for table in tables))
        con.execute("update store.meta set value = '' where key = 'views_digest'")  # as a new release would find it
    warehouse.sql("update store.study_inputs set stamp = 'moved'", write=True)
    assert reasons(warehouse) == {}


@pytest.mark.parametrize(
    "damage", ["""parameters = '{"sources": "near", "from_the_future": 1}'""", "parameters = '['", "kind = 'tsunami'"]
)
def test_a_study_that_cannot_be_read_blocks_nothing_and_can_be_dropped(with_hazard, save, damage):
    with duckdb.connect(with_hazard.path) as con:
        con.execute(f"update store.studies set {damage}")
    assert with_hazard.load(save(SITES, "sites.csv")).stale == ("town",)
    assert "cannot read the stored study" in reasons(with_hazard)["town"]
    assert with_hazard.refresh().stale == ("town",)
    with pytest.raises(StudyError, match="drop it"):
        with_hazard.refresh("town")
    with_hazard.drop("town")
    assert value(with_hazard, "select count(*) from hazard_curves") == 0


def test_a_corrected_method_keeps_the_results_and_turns_them_stale(with_hazard, monkeypatch):
    before = pga(with_hazard, "town")
    corrected = replace(HAZARD, corrections=(*HAZARD.corrections, Correction(reason="the integral was corrected")))
    monkeypatch.setattr(StudyMethods, "hazard", corrected)
    assert (reasons(with_hazard), pga(with_hazard, "town")) == ({"town": "the integral was corrected"}, before)
    assert [study.was_run for study in with_hazard.refresh().studies] == [True]
    assert rows(with_hazard, "select is_stale, method_version from studies") == [(False, corrected.method_version)]


def test_a_command_that_changes_nothing_writes_nothing(with_hazard, tmp_path, monkeypatch):
    with_hazard.load("builtin:stations")
    before = identity(with_hazard)
    with_hazard.sql("update store.score_limits set value = 1 where false", write=True)
    monkeypatch.setattr("shutil.copyfileobj", lambda *_: pytest.fail("the warehouse was copied"))
    with_hazard.load(tmp_path / "near.geojson", "builtin:stations")
    with_hazard.hazard("town", sources="near", **AT_SITE)
    with_hazard.stations()
    with_hazard.refresh()
    with_hazard.sql("select 1", write=True)
    assert identity(with_hazard) == before


def test_a_failed_first_command_leaves_no_warehouse(tmp_path):
    warehouse = Warehouse(tmp_path / "new.duckdb")
    warehouse.load("builtin:stations", dry_run=True)
    assert list(tmp_path.iterdir()) == []
