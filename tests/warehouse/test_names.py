"""A name means one thing, and goes on meaning it."""

import json

import pytest
from conftest import rows, value
from small_hazard import AT_SITE, flat_model, pga, point_sources

from quakehouse import AmbiguousNameError, ParameterError, UnknownNameError


@pytest.fixture
def with_source(warehouse, save):
    warehouse.load(save(point_sources(13.05), "model.geojson"), name="v1")
    return warehouse


def parameters(warehouse, study):
    return json.loads(value(warehouse, "select parameters from studies where study = ?", study))


def test_a_file_that_is_loaded_under_two_names_is_not_summed(with_source, tmp_path):
    with_source.hazard("by_file", sources="model.geojson", **AT_SITE)
    before = pga(with_source, "by_file")
    assert with_source.load(tmp_path / "model.geojson", name="v2").stale == ()
    with pytest.raises(AmbiguousNameError, match="loaded as v1 and as v2") as refusal:
        with_source.hazard("summed", sources="model.geojson", **AT_SITE)
    assert refusal.value.parameter == "sources"
    with_source.refresh(all=True)
    assert (pga(with_source, "by_file"), parameters(with_source, "by_file")["sources"]) == (before, "sources:v1")


def test_a_users_model_wins_over_the_builtin_and_both_can_be_reached(with_source, save):
    with_source.hazard("earlier", sources="v1", model="bindi14", **AT_SITE)
    published = with_source.predict("bindi14", [0], 6, 10).median_g[0]
    outcome = with_source.load(save(flat_model(0.123), "bindi14.csv"))
    assert "The builtin one is builtin:bindi14" in str(outcome)
    assert with_source.predict("bindi14", [0], 6, 10).median_g[0] == pytest.approx(0.123)
    assert with_source.predict("builtin:bindi14", [0], 6, 10).median_g[0] == published
    assert (outcome.stale, parameters(with_source, "earlier")["model"]) == ((), ["builtin:bindi14"])


def test_a_builtin_does_not_stand_in_for_a_dropped_model(with_source, save):
    with_source.load(save(flat_model(), "bindi14.csv"))
    with_source.hazard("mine", sources="v1", model="bindi14", **AT_SITE)
    assert with_source.drop("bindi14").stale == ("mine",)
    with pytest.raises(UnknownNameError, match="cannot be rerun"):
        with_source.refresh()
    assert with_source.load(save(flat_model(), "bindi14.csv")).stale == ()


def test_a_default_stays_the_builtin(with_source, save):
    with_source.hazard("before", sources="v1", **AT_SITE)
    with_source.load(save(flat_model(), "ita18.csv"))
    with_source.hazard("after", sources="v1", **AT_SITE)
    assert pga(with_source, "after") == pga(with_source, "before")


def test_sites_and_a_hazard_of_one_name_must_be_told_apart(with_source, save):
    with_source.load(save("site,longitude,latitude\ntown,13,43\n", "grid.csv"))
    with_source.load(save("site,longitude,latitude,PGA\nnode,13.1,43,0.2\n", "uhs.csv"), name="grid", return_period=475)
    given = AT_SITE | {"box": None, "sources": "v1"}
    with pytest.raises(AmbiguousNameError, match="sites:grid or hazard:grid"):
        with_source.hazard("h", sites="grid", **given)
    with_source.hazard("h", sites="hazard:grid", **given)
    assert rows(with_source, "select distinct site from hazard_curves") == [("node",)]


def test_no_study_reads_itself(warehouse, flatfile, save):
    warehouse.load(save(flatfile[:50]))
    with pytest.raises(ParameterError, match="its own results") as refusal:
        warehouse.stations("default", model="ita18-ref:default")
    assert refusal.value.parameter == "model"
    assert [study.study for study in warehouse.load(save(flatfile, "more.csv")).studies] == ["default"]


def test_real_stations_are_marked_when_their_model_is_synthetic(warehouse, flatfile, save):
    warehouse.load(save(flatfile.assign(network_code="ZZ")), save(flat_model(is_synthetic=True), "toy.csv"))
    assert warehouse.stations("toy_ranking", model="toy").studies[0].is_synthetic
    marks = "select study, bool_and(is_synthetic) from station_rankings where n_records > 0 group by 1 order by 1"
    assert rows(warehouse, marks) == [("default", False), ("toy_ranking", True)]
