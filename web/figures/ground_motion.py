"""The section of a calibration of the ITA18 form (Lanzano et al. 2019)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from quakehouse.web.figures.blocks import Block, Figure, Table
from quakehouse.web.figures.reading import Reader
from quakehouse.web.figures.tables import table
from quakehouse.web.figures.traces import (
    BLACK,
    BLUE,
    along,
    axis,
    axis_from_zero,
    band,
    line,
    ordinate_axis,
    ordinate_of,
    series_colour,
)

_COEFFICIENTS = {
    "a": "offset",
    "b1": "magnitude scaling below the hinge",
    "b2": "magnitude scaling above the hinge",
    "c1": "change of geometric spreading with magnitude",
    "c2": "geometric spreading",
    "c3": "anelastic attenuation",
    "k": "Vs30 scaling",
    "f1_strike_slip": "strike-slip over normal faulting",
    "f2_reverse": "reverse over normal faulting",
}
_DEVIATIONS = {"tau": "between events", "phi_s2s": "between stations", "phi_0": "remaining"}
_FIXED = ("mh", "mref", "h")
_STD_ERRORS_IN_95_PERCENT = 1.96


def calibration(read: Reader) -> Iterator[Block]:
    terms = read.rows("calibration_coefficients")
    if terms.empty:
        return
    ordinate = ordinate_of(terms)
    estimates = terms.pivot(index=ordinate, columns="term", values="estimate")
    estimates = estimates.reindex(columns=[*_COEFFICIENTS, *_DEVIATIONS, *_FIXED]).reset_index()
    yield _coefficients(along(terms, ordinate), ordinate)
    yield _deviations(along(estimates, ordinate), ordinate)
    yield _table(estimates)


def _coefficients(terms: pd.DataFrame, ordinate: str) -> Figure:
    choices = {}
    for term, meaning in _COEFFICIENTS.items():
        rows = terms[terms.term == term]
        if rows.empty:
            continue
        margin = _STD_ERRORS_IN_95_PERCENT * rows.std_error.fillna(0)
        choices[f"{term}: {meaning}"] = [
            band(rows[ordinate], rows.estimate - margin, rows.estimate + margin, name="95% interval", colour=BLUE),
            line(rows[ordinate], rows.estimate, name="estimate", colour=BLUE, mode="lines+markers"),
        ]
    return Figure(
        title="Fitted coefficient",
        traces=choices,
        note="The terms trade off against mh, mref and h, and jump where those do. A fixed term has no interval.",
        x_axis=ordinate_axis(ordinate),
        y_axis=axis("Coefficient"),
    )


def _deviations(estimates: pd.DataFrame, ordinate: str) -> Figure:
    traces = []
    if not estimates.empty:
        x = estimates[ordinate]
        total = np.linalg.norm(estimates[list(_DEVIATIONS)], axis=1)
        traces.append(line(x, total, name="total", colour=BLACK, width=3, mode="lines+markers"))
        for number, (term, meaning) in enumerate(_DEVIATIONS.items()):
            name = f"{term}: {meaning}"
            traces.append(line(x, estimates[term], name=name, colour=series_colour(number), mode="lines+markers"))
    return Figure(
        title="Standard deviations",
        traces=traces,
        x_axis=ordinate_axis(ordinate),
        y_axis=axis_from_zero("Standard deviation (log10)"),
    )


def _table(estimates: pd.DataFrame) -> Table:
    note = (
        "They give log10 of cm/s², or of cm/s for Fourier spectra. Period 0 is PGA. These are rounded: "
        "the view `calibration_coefficients` has every digit, with standard errors and p values."
    )
    return table("Coefficients", estimates, note=note)
