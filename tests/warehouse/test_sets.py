"""Named sets: their parts, their replacement, and taking them back."""

import pandas as pd
import pytest
from conftest import rows, value
from small_hazard import AT_SITE, flat_model, pga, point_sources

from quakehouse import AmbiguousNameError, InputFileError, ParameterError
from quakehouse.analytics.demo.waveforms import esm_ascii


def sites(*lines):
    return "\n".join(["site,longitude,latitude,vs30_m_s", *lines])


def site_names(warehouse):
    return [name for (name,) in rows(warehouse, "select site from sites order by 1")]


def test_files_that_take_one_name_are_parts_of_one_set(warehouse, save):
    west, east = save(point_sources(13.05), "west.geojson"), save(point_sources(14.5), "east.geojson")
    assert '"italy" is one set of 2 parts' in str(warehouse.load(west, east, name="italy"))
    warehouse.load(save(point_sources(13.05, 14.5), "whole.geojson"))
    warehouse.hazard("parts", sources="italy", **AT_SITE)
    warehouse.hazard("whole", sources="whole", **AT_SITE)
    assert pga(warehouse, "parts") == pga(warehouse, "whole")
    assert [load.load_id for load in warehouse.load(east, west, name="italy").loads] == [None, None]

    replaced = warehouse.load(east, name="italy")
    assert 'replaces all that "italy" held' in str(replaced)
    assert replaced.stale == ("parts",)
    assert rows(warehouse, "select file from loads where name = 'italy' and is_in_force") == [("east.geojson",)]
    assert warehouse.drop("italy").stale == ()
    assert value(warehouse, "select count(*) from sources where sources = 'italy'") == 2


def test_a_later_workbook_takes_the_old_sheets_with_it(warehouse, tmp_path):
    def workbook(name, *sheets):
        with pd.ExcelWriter(tmp_path / name, engine="xlsxwriter") as writer:
            for number, site in enumerate(sheets):
                table = pd.DataFrame({"site": [site], "longitude": 13 + number, "latitude": 43})
                table.to_excel(writer, sheet_name=site, index=False)
        return tmp_path / name

    warehouse.load(workbook("v1.xlsx", "a", "b"), name="towns")
    warehouse.load(workbook("v2.xlsx", "c"), name="towns")
    assert site_names(warehouse) == ["c"]
    warehouse.drop("towns")
    assert site_names(warehouse) == ["a", "b"]


def test_a_row_in_two_parts_counts_once_and_a_shared_id_keeps_both(warehouse, save):
    first, second = (
        save(sites("a,13,43,800", "1,14,43,"), "north.csv"),
        save(sites("a,13,43,800", "1,15,41,"), "south.csv"),
    )
    outcome = warehouse.load(first, second, first, name="towns")
    assert site_names(warehouse) == ["1", "a", "south:1"]
    assert [(load.rows_added, load.rows_unchanged) for load in outcome.loads] == [(2, 0), (1, 1), (0, 2)]
    with pytest.raises(ParameterError, match="shares rows"):
        warehouse.drop("north.csv")


@pytest.mark.parametrize(
    ("suffix", "one", "other"),
    [
        ("csv", sites("a,13,43,800"), sites("a,13,43,300")),
        ("csv", flat_model(0.1), flat_model(0.2)),
    ],
    ids=["sites", "model"],
)
def test_two_versions_of_one_thing_are_no_parts(warehouse, save, suffix, one, other):
    with pytest.raises(InputFileError, match="v1.* and v2.* different values") as refusal:
        warehouse.load(save(one, f"v1.{suffix}"), save(other, f"v2.{suffix}"), name="both")
    assert refusal.value.parameter == "name"
    assert value(warehouse, "select count(*) from loads") == 0


def test_the_branches_of_a_logic_tree_are_not_added_up(warehouse, save, tmp_path):
    (tmp_path / "tree").mkdir()
    save(point_sources(13), "tree/low.geojson")
    save(point_sources(13.1), "tree/high.geojson")
    save('<nrml><logicTree logicTreeID="1"></logicTree></nrml>', "tree/tree.xml")
    with pytest.raises(InputFileError, match="tree.xml"):
        warehouse.load(tmp_path / "tree", name="all")


def test_hazard_exports_may_come_one_by_one(warehouse, save):
    def export(im):
        first_line = f"#,,,\"generated_by='OpenQuake engine 3.26', kind='mean', investigation_time=1.0, imt='{im}'\""
        return save(
            f"{first_line}\nlon,lat,depth,poe-0.1,poe-0.2\n13,43,0,0.01,0.001\n", f"hazard_curve-mean-{im}_1.csv"
        )

    warehouse.load(export("PGA"), name="town")
    assert "still holds hazard_curve-mean-PGA_1.csv" in str(warehouse.load(export("SA(1.0)"), name="town"))
    assert rows(warehouse, "select distinct period_s from hazard_curves order by 1") == [(0,), (1,)]


def test_drop_refuses_what_could_mean_two_loads(warehouse, save):
    model = save(point_sources(13), "model.geojson")
    warehouse.load(model, name="v1")
    warehouse.load(model, name="1")
    for name in ("model.geojson", "1"):
        with pytest.raises(AmbiguousNameError):
            warehouse.drop(name)
    warehouse.drop(1)
    assert rows(warehouse, "select name from loads") == [("1",)]


def test_a_waveform_that_its_sibling_kept_out_loads_once_the_sibling_is_gone(warehouse, save):
    def component(channel, step_s):
        text = esm_ascii("SYN-1", "SYNW", channel, pd.Series(range(200)).mod(7).to_numpy() - 3.0)
        lines = [f"SAMPLING_INTERVAL_S: {step_s}" if "SAMPLING_INTERVAL" in line else line for line in text.split("\n")]
        return save("\n".join(lines), f"{channel}.ASC")

    east, north = component("E", 0.01), component("N", 0.02)
    warehouse.load(east, refresh=False)
    assert warehouse.load(north, refresh=False).loads[0].rows_rejected == 1
    before = warehouse.path.read_bytes()
    assert "1 skipped" in str(warehouse.load(north, refresh=False))
    assert warehouse.path.read_bytes() == before
    warehouse.drop("E.ASC")
    assert warehouse.load(north, refresh=False).loads[0].rows_added == 1
    assert rows(warehouse, "select time_step_s from waveforms") == [(0.02,)]
    assert value(warehouse, "select count(*) from data_quality where outcome = 'rejected'") == 0
