"""One declaration gives a kind of study its method, command, stored results and reference entry."""

import importlib
import inspect
import json
import subprocess
import sys
from dataclasses import dataclass

import pandas as pd
import pytest
from conftest import ROOT, needs, rows, value
from typer.testing import CliRunner

from quakehouse import ParameterError, UnknownNameError, Warehouse, cli
from quakehouse.analytics.city.kinds import VS30_GRID
from quakehouse.analytics.studies.kind import StudyKind
from quakehouse.analytics.studies.parameters import Parameters, option
from quakehouse.analytics.studies.registry import StudyMethods, kinds
from quakehouse.analytics.studies.results import Inputs, findings


class SoftSiteParameters(Parameters):
    sites: str = option("A loaded list of sites.", names=VS30_GRID)
    soft_below: float = option("Vs30 under which a site is soft, m/s.", default=360.0, low=0)


SOFT_SITES = StudyKind(
    name="soft",
    parameters=SoftSiteParameters,
    module=__name__,
    purpose="Name the sites on soft ground.",
    example="mine --sites towns",
    title="Soft sites",
    method="Eurocode 8",
)


@dataclass(frozen=True, kw_only=True)
class SoftSiteInputs(Inputs):
    sites: pd.DataFrame


def read(reader, parameters):
    return SoftSiteInputs(sites=reader.stored(VS30_GRID, parameters.sites).rows("sites", "site, vs30_m_s"))


def compute(inputs, parameters):
    soft = inputs.sites.site[inputs.sites.vs30_m_s < parameters.soft_below]
    yield findings("doubtful", soft, "it is soft")
    return f"{len(soft)} soft."


def test_a_toy_study_gets_everything_from_its_declaration(warehouse, save, monkeypatch, tmp_path):
    monkeypatch.setattr(StudyMethods, "soft", SOFT_SITES, raising=False)
    towns = "site,longitude,latitude,vs30_m_s\nclay,13,43,200\nsand,13.1,43,400\n"
    warehouse.load(save(towns, "towns.csv"))

    assert warehouse.soft("mine", sites="towns").studies[0].summary == "1 soft."
    assert inspect.signature(warehouse.soft).parameters["soft_below"].default == 360

    arguments = ["soft", "wider", "--sites", "towns", "--soft-below", "500", "--db", str(warehouse.path)]
    monkeypatch.setattr(cli.logging.getLogger("quakehouse"), "handlers", [])
    monkeypatch.setattr(cli.logging.getLogger("quakehouse"), "propagate", True)
    assert CliRunner().invoke(cli._make_app(), arguments).stdout == 'Study "wider" (soft): 2 soft.\n'

    assert rows(warehouse, "select subject from data_quality where study = 'wider'") == [("clay",), ("sand",)]
    stored = value(warehouse, "select parameters from studies where study = 'wider'")
    assert json.loads(stored) == {"sites": "towns", "soft_below": 500}
    assert warehouse.load(save(towns.replace("400", "900"), "towns.csv")).stale == ("mine", "wider")
    assert [study.summary for study in warehouse.refresh().studies] == ["1 soft.", "1 soft."]
    assert "Soft sites" in warehouse.report(tmp_path / "report.html").read_text(encoding="utf-8")

    monkeypatch.syspath_prepend(ROOT / "docs")
    reference = importlib.import_module("generate")
    assert "Vs30 under which a site is soft" in reference.commands()
    assert "Name the sites on soft ground." in reference.python()


def test_every_kind_is_whole():
    for name, kind in kinds().items():
        assert getattr(Warehouse, name).__name__ == name
        assert callable(kind.code.read)
        assert callable(kind.code.compute)
        assert callable(kind.draw)


@pytest.mark.parametrize(
    ("given", "error", "parameter"),
    [
        ({"truncation": -1}, ParameterError, "truncation"),
        ({"rupture": "line"}, ParameterError, "rupture"),
        ({"box": (1, 2, 3)}, ParameterError, "box"),
        ({"max_distanse": 1}, ParameterError, "max_distanse"),
        ({"sources": None}, ParameterError, "sources"),
        ({"sources": "nowhere"}, UnknownNameError, "sources"),
    ],
)
def test_errors_carry_the_parameter_and_spell_no_flag(warehouse, given, error, parameter):
    with pytest.raises(error) as refusal:
        warehouse.hazard("h", **{"sources": "zs9", "box": (13, 43, 13, 43)} | given)
    assert refusal.value.parameter == parameter
    assert "--" not in str(refusal.value)


PROGRAM = """from quakehouse import Warehouse
warehouse = Warehouse()
warehouse.hazard("po", sources="zs9", periods=[0, 1.0], model="ba08", rupture="point").stale
warehouse.stations(clusters=4)
warehouse.hazard("po", sources="zs9", max_distanse=100)
warehouse.hazard("po", sources="zs9", truncation="three")
warehouse.hazard("po", sources="zs9", rupture="line")
warehouse.hazard("po")
"""


def test_mypy_checks_the_keywords_of_a_study(tmp_path):
    needs("mypy")
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\n[mypy-numpy.*,numba.*,sqlalchemy.*,rich.*,pandas.*,httpx.*,scipy.*]\nfollow_imports = skip\n"
    )
    found = subprocess.run([sys.executable, "-m", "mypy", "program.py"], cwd=tmp_path, capture_output=True, text=True)
    faulted = {
        line.split(":")[1] for line in found.stdout.splitlines() if line.startswith("program.py") and "error" in line
    }
    assert faulted == {"5", "6", "7", "8"}, found.stdout
