"""The compliance sheet: a page to print for each suite of a study. It has no script."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd

from quakehouse.schema import VERSION
from quakehouse.schema.database.tables import Connection
from quakehouse.web.figures.reading import Reader
from quakehouse.web.report.page import templates

_WIDTH, _HEIGHT = 600, 250  # of the plot's frame
_HEADROOM = 1.6  # over the band's top, at which single records are cut off


def _ticks(highest: float) -> np.ndarray:
    """From zero, in round steps."""
    power = 10 ** np.floor(np.log10(highest / 4))
    step = power * max(multiple for multiple in (1, 2, 5) if multiple * power <= highest / 4 * (1 + 1e-9))
    return np.arange(np.ceil(highest / step - 1e-9) + 1) * step


def _plot(spectrum: pd.DataFrame, records: pd.DataFrame) -> dict[str, object]:
    """Coordinates in the frame, from its top left corner."""
    periods, levels = _ticks(max(spectrum.period_s.max(), 0.1)), _ticks(_HEADROOM * spectrum.target_g.max())

    def path(rows: pd.DataFrame, column: str) -> list[tuple[float, float]]:
        x, y = _WIDTH * rows.period_s / periods[-1], _HEIGHT * (1 - rows[column] / levels[-1])
        return list(zip(x.round(1), y.round(1), strict=True))

    banded = spectrum.dropna(subset="upper_g")
    return {
        "width": _WIDTH,
        "height": _HEIGHT,
        "x_ticks": [(_WIDTH * tick / periods[-1], f"{tick:g}") for tick in periods],
        "y_ticks": [(_HEIGHT * (1 - tick / levels[-1]), f"{tick:g}") for tick in levels],
        "band": path(banded, "lower_g") + path(banded, "upper_g")[::-1],
        "records": [path(own, "sa_g") for _, own in records.groupby("position")],
        "target": path(spectrum, "target_g"),
        "mean": path(spectrum, "mean_g"),
    }


def render_sheet(con: Connection, study: str) -> str | None:
    """None for a study without suites."""
    read, pages = Reader(con, study), []
    for suite in read.rows("selected_suites").fillna({"note": ""}).itertuples():
        spectrum = read.rows("suite_spectra", suite=suite.suite, order="period_s")
        records = read.rows("suite_records", suite=suite.suite, order="position")
        ratios = (spectrum.mean_g / spectrum.target_g)[spectrum.upper_g.notna()]
        page = {
            "suite": suite,
            "ratios": (ratios.min(), ratios.max()),
            "n_periods": len(spectrum),
            "records": records.astype(object).where(records.notna(), None).to_dict("records"),
            "plot": _plot(spectrum, read.rows("suite_record_spectra", suite=suite.suite, order="position, period_s")),
        }
        pages.append(page)
    if not pages:
        return None
    template = templates().get_template("sheet.html")
    return template.render(
        study=read.rows("studies").iloc[0],
        basis=list(read.rows("suite_basis", order="position").itertuples()),
        doubts=list(read.rows("data_quality", columns="distinct reason", outcome="doubtful").reason),
        pages=pages,
        date=datetime.now(UTC).date(),
        version=VERSION,
    )
