"""The manual's queries and commands run, its links lead somewhere, and its generated pages are current."""

import gzip
import re
import runpy
import shlex
import shutil

import pytest
import typer
import xlsxwriter
from conftest import ROOT

from quakehouse import QuakehouseError
from quakehouse.cli import app
from quakehouse.schema.messages import log

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# Later pages use the studies of earlier ones.
IN_ORDER = [
    "walkthrough",
    "formats",
    *(f"methods/{name}" for name in ("stations", "hazard", "zones", "sequences", "city")),
    "bi",
    "cookbook",
    "refreshing",
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def commands(page):
    lines = [line for block in blocks(page, "sh") for line in block.replace("\\\n", "").splitlines()]
    return [shlex.split(line.partition(" > ")[0])[1:] for line in lines if line.startswith("quakehouse ")]


def parse(arguments):
    command = typer.main.get_command(app)
    while hasattr(command, "commands"):
        command, arguments = command.commands[arguments[0]], arguments[1:]
    command.make_context("quakehouse", arguments)


def test_generated_pages_are_current(warehouse):
    generate = runpy.run_path(str(ROOT / "docs/generate.py"))
    for page, text in (("commands.md", generate["commands"]()), ("views.md", generate["views"](warehouse))):
        assert (ROOT / "docs" / page).read_text(encoding="utf-8") == text, "Run python docs/generate.py"
    examples = re.findall(r"^    quakehouse (.*)", generate["commands"](), re.MULTILINE)
    assert len(examples) == generate["commands"]().count("\n## ")
    for example in examples:
        parse(shlex.split(example))


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles], (
                    f"{page.name}: {anchor}"
                )


def test_queries_run_on_the_demo(demo):
    for page in PAGES:
        for query in blocks(page, "sql"):
            assert len(demo.sql(query)) or page.name != "cookbook.md", query


def test_commands_and_programs_run(shared, tmp_path, monkeypatch, save):
    real = shared / "real"
    for name, path in {
        "flatfile.csv": "flatfiles/ita18_records.csv",
        "flatfile_2024.csv": "flatfiles/esm_2018.csv",
        "flatfile_2025.csv": "flatfiles/esm_web_service_later.csv",
        "cpti15_v1.5.csv": "catalogues/cpti15_v1.5.csv",
    }.items():
        shutil.copy(real / path, tmp_path / name)
    shutil.copytree(real / "waveforms", tmp_path / "waveforms")
    header, *events = gzip.decompress((real / "catalogues/horus_1960_2019.csv.gz").read_bytes()).decode().splitlines()
    save("\n".join([header, *(line for line in events if "2009-" in line or "2010-" in line)]), "horus.csv")
    save("time,longitude,latitude,magnitude\n06/04/2009 01:32,13.4,42.3,6.1\n", "events.csv")
    save("site,longitude,latitude,period_s,sa_g\nA,13.4,42.3,0,0.26\nA,13.4,42.3,1,0.2\n", "grid.csv")
    for name in ("sites.csv", "sites_v2.csv", "vs30.csv"):
        save("site,longitude,latitude,vs30_m_s\nrock,13.34,42.37,800\nsoil,7.68,45.07,400\n", name)
    save("building_id,longitude,latitude,area_m2,storeys\nB1,7.68,45.07,200,4\n", "buildings.csv")
    save("building_id,x,y,area_m2,NPIANI\nB1,396000,4991000,200,4\n", "survey.csv")
    save("station,housing,slope_deg\nAQG,FF,8\n", "proxies.csv")
    with xlsxwriter.Workbook(tmp_path / "survey.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Code", "VS"])
        sheet.write_row(1, 0, ["AQG", "696,5"])
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("QUAKEHOUSE_DB", raising=False)
    for setting in ("handlers", "propagate", "level"):  # the command line sets these for its process
        monkeypatch.setattr(log, setting, getattr(log, setting))
    pages = [ROOT / f"docs/{name}.md" for name in IN_ORDER]
    for page in [*pages, *(page for page in PAGES if page not in pages)]:
        for arguments in commands(page):
            if arguments[0] == "fetch" or any("://" in argument for argument in arguments):
                parse(arguments)  # these would call other machines
                continue
            try:
                assert not app(["--quiet", *arguments], standalone_mode=False)
            except QuakehouseError as error:
                pytest.fail(f"{page.name}: {shlex.join(arguments)}: {error}")
        for program in blocks(page, "python"):
            exec(program, {})
