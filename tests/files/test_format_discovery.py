"""A format is found by its module alone, and a tie between formats always ends the same way."""

import sys

import pytest

from quakehouse.etl import formats
from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats import detect
from quakehouse.etl.formats.batch import TableFormat
from quakehouse.etl.tables import ReadOptions
from quakehouse.schema.errors import InputFileError

NEW_FORMAT = """
from quakehouse.etl.formats.batch import TableFormat, batch_of, by_columns


def read(table):
    return batch_of(table, "bells", [])


FORMAT = TableFormat(kind="bells", score=by_columns(["tower", "pitch", "lon", "lat"], telling=["tower"]), read=read)
"""


def kind_of(text, kind=None):
    ((found, _),) = detect.read(InputFile("file", "file", text.encode()), kind, ReadOptions())
    return found


@pytest.fixture
def new_folder(tmp_path, monkeypatch):
    """An empty folder that counts as one of etl/formats."""
    folder = tmp_path / "bells"
    folder.mkdir()
    (folder / "__init__.py").touch()
    monkeypatch.setattr(formats, "__path__", [*formats.__path__, str(tmp_path)])
    yield folder
    for name in [name for name in sys.modules if name.startswith(f"{formats.__name__}.bells")]:
        del sys.modules[name]


def test_a_new_module_is_all_that_a_format_needs(new_folder, monkeypatch):
    (new_folder / "table.py").write_text(NEW_FORMAT)
    (new_folder / "words.py").write_text("NO_FORMAT_HERE = True")
    (new_folder / "_heavy.py").write_text("raise ImportError('imported too early')")
    monkeypatch.setattr(detect, "_FORMATS", detect.discover())
    assert kind_of("tower,pitch,lon,lat\nA,440,12,42\n") == "bells"
    assert kind_of("tower,site,lon,lat\nA,B,12,42\n") == "sites"  # a tie, which a kind that is not listed loses


def test_the_order_that_settles_a_tie():
    modules = [format.read.__module__ for format in detect.discover() if isinstance(format, TableFormat)]
    names = [module.removeprefix(f"{formats.__name__}.") for module in dict.fromkeys(modules)]
    released = [
        "flatfile.esm",
        "flatfile.nga_west2",
        "stations.table",
        "model.table",
        "correlation.table",
        "hazard.openquake",
        "hazard.openquake_disaggregation",
        "hazard.code_grid",
        "catalogue.table",
        "hazard.plain_spectra",
        "buildings.inventory",
        "sites.table",
    ]
    assert [name for name in names if name in released] == released


def test_a_tie_goes_to_the_earlier_kind_unless_the_user_says():
    both = "lon,lat,mag,PGA,return_period\n12,42,5,0.1,475\n"
    with pytest.raises(InputFileError, match="looks like a catalogue"):
        kind_of(both)
    assert kind_of(both, kind="hazard") == "hazard"


def test_each_kind_has_the_folder_of_its_name():
    assert {format.read.__module__.split(".")[-2] for format in detect.discover()} == set(detect.KINDS)
