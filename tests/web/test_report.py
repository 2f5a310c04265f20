"""The report, in headless Chromium."""

import html
import json
import re
from contextlib import contextmanager

import plotly.graph_objects as go
import pytest
from conftest import HOSTILE, copy_of, needs, program, value

from quakehouse import QuakehouseError

FLAGS = [
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--enable-unsafe-swiftshader",
]
FIGURES = {
    *("Stations", "Ranking", "Clusters of site terms", "Reference-rock correction: response spectra"),
    *("Hazard map", "Hazard curves", "Uniform hazard spectra", "Disaggregation"),
    *("Zones", "Choice of K", "Principal components", "Stacked contributions"),
    *("Suite and target", "Timeline", "Damage", "Recovery", "Sway"),
}


@pytest.fixture(scope="module")
def browser():
    with needs("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=FLAGS)


@contextmanager
def opened(browser, path):
    """The drawn page. It fails on a console error, a dialog or a request for anything else."""
    page, faults, address = browser.new_page(viewport={"width": 1400, "height": 900}), [], path.resolve().as_uri()
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url != address and faults.append(request.url))
    page.goto(address)
    page.wait_for_selector("body[data-drawn]", timeout=120_000)
    yield page
    page.close()
    assert not faults


def build_from_every_real_file(warehouse, real):
    warehouse.load(real / "flatfiles", real / "waveforms", real / "catalogues", real / "buildings")
    for folder in sorted((real / "hazard").glob("openquake_*")):
        warehouse.load(folder)
    with pytest.raises(QuakehouseError, match="complexFaultSource"):
        warehouse.load(real / "hazard/share_area_sources.xml")
    warehouse.calibrate("refit")
    warehouse.decluster("mains", catalogue="cpti15_v1.5")
    warehouse.rates("fitted", sources="zs9", catalogue="mains")
    warehouse.hazard("umbria", sources="fitted", box="12,42.5,13,43.5", grid_step=0.25, disaggregate="0,0.3")
    warehouse.zones("italy", hazard="code", k=5, max_k=1)
    warehouse.zones("umbria3", hazard="umbria", k=3)
    warehouse.select_zones("suites", zones="umbria3", nodes=1)
    warehouse.select_conditional("cs", hazard="umbria", site="12.50000 43.00000", period=0.3, rounds=10)
    warehouse.decluster("archive_sequences")
    warehouse.pairs("pairs", catalogue="archive_sequences")
    warehouse.sequences("etas", mainshocks="cs", model="etas", pairs="pairs", realisations=2)
    warehouse.omori("aquila", catalogue="horus_1960_2019", mainshock="2009-04-06")
    warehouse.city(
        "turin",
        buildings="turin_centre",
        record="RSN284,RSN295",
        magnitude="6.5,6",
        epicentre="7.6,45.05",
        samples=5,
        vs30=400,
    )


def test_the_demo_report_works_offline(browser, demo):
    with opened(browser, demo.path.parent / "report.html") as page:
        assert set(page.locator("h3").all_text_contents()) >= FIGURES
        assert (
            page.locator(".mark.synthetic").count()
            == value(demo, "select count(*) from studies where is_synthetic")
            > 0
        )
        assert page.locator(".plot").count() == page.locator(".js-plotly-plot").count()
        ranking = page.locator("figure", has=page.locator("h3:text-is('Ranking')"))
        ranking.get_by_role("button", name="score").dblclick()
        scores = [float(text) for text in ranking.locator("td:nth-child(4)").all_text_contents()]
        assert scores == sorted(scores, reverse=True)
        ranking.get_by_role("searchbox").fill("it.mnd")
        assert ranking.locator("tbody tr:visible").count() == 1
        for menu in page.locator("select").all():
            menu.select_option(index=1)
        sway, vertices = page.locator("figure", has=page.locator("h3:text-is('Sway')")), "plot => plot.data[0].x"
        at_rest = sway.locator(".plot").evaluate(vertices)
        sway.get_by_role("slider").fill("20")
        moved = sway.locator(".plot").evaluate(vertices)
        assert moved[::2] == at_rest[::2]
        assert moved[1::2] != at_rest[1::2]


def test_the_report_on_every_real_file(browser, code_grid, shared, tmp_path):
    warehouse = copy_of(code_grid, tmp_path)
    build_from_every_real_file(warehouse, shared / "real")
    with opened(browser, warehouse.report(tmp_path / "real.html")) as page:
        assert set(page.locator("h3").all_text_contents()) >= FIGURES
        assert not page.locator(".mark.synthetic").count()
        grid = page.locator("section", has=page.locator("h2 small:text-is('code')"))
        assert grid.locator(".plot").first.locator(".point").count() == 10_751


def test_names_stay_text(browser, hostile, tmp_path):
    with opened(browser, hostile.report(tmp_path / "names.html")) as page:
        assert set(HOSTILE) <= set(page.locator("td").all_text_contents())
        assert not page.locator("main img").count()
        plot = page.locator(".plot").first
        plot.evaluate("plot => Plotly.Fx.hover(plot, [0, 1, 2, 3].map(pointNumber => ({curveNumber: 1, pointNumber})))")
        shown = " ".join(plot.locator(".hovertext").all_text_contents())
        assert all(name in shown for name in HOSTILE)


def test_figures_are_valid_plotly_and_show_the_views_numbers(demo, tmp_path):
    text = (demo.path.parent / "report.html").read_text(encoding="utf-8")
    figures = {}
    for title, data in re.findall(r'<h3>([^<]*)</h3>(?:(?!</figure>).)*?application/json">(.*?)</script>', text):
        found = json.loads(data)
        figures[html.unescape(title)] = go.Figure(found["choices"][0], found["layout"])
    (curve,) = figures["Recovery"].select_traces({"name": "all"})
    assert curve.y[0] == pytest.approx(
        100 * value(demo, "select functionality from city_recovery where sector = 'all' and time_days = 0")
    )
    assert sum(share or 0 for row in figures["Stacked contributions"].data[0].z for share in row) == pytest.approx(
        100, abs=2
    )
    with pytest.raises(QuakehouseError, match="ends in .html"):
        demo.report(demo.path)
    with pytest.raises(QuakehouseError, match="no study nothing"):
        demo.report(tmp_path / "r.html", studies=["nothing"])
