"""Correlation of ln Sa between periods: published, estimated from residuals, fitted, or the user's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from quakehouse.analytics.ground_motion.kinds import CORRELATION
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import LoadedSet, Study
from quakehouse.schema.database.tables import frame
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import some
from quakehouse.schema.units import Floats

_PGA_AS_S = 0.01
LEAST_PAIRS = 30
_LARGEST_REPAIR = 0.25
# Castellanos et al. (2019), Table 1: a to f of Eq. 12.
_PRINTED = np.array(
    [
        (0.9881, 0.3988, 0.0126, 0.0921, 0.3126, -0.0275),
        (1.0494, 0.8771, -0.1968, 0.9700, -0.1667, 0.1694),
        (1.2438, -0.7038, -0.1415, 0.5173, -0.0920, 0.0813),
    ]
)


def _pairs(periods_s: Floats) -> tuple[Floats, Floats]:
    t = np.maximum(periods_s, _PGA_AS_S)
    return np.minimum.outer(t, t), np.maximum.outer(t, t)


def baker_jayaram(periods_s: Floats) -> Floats:
    """Baker and Jayaram (2008), Eqs. 5 and 6, for 0.01 to 10 s. PGA is taken as 0.01 s."""
    low, high = _pairs(periods_s)
    c1 = 1 - np.cos(np.pi / 2 - 0.366 * np.log(high / np.maximum(low, 0.109)))
    c2 = np.where(
        high < 0.2,
        1 - 0.105 * (1 - 1 / (1 + np.exp(100 * np.minimum(high, 0.2) - 5))) * (high - low) / (high - 0.0099),
        0,
    )
    c3 = np.where(high < 0.109, c2, c1)
    c4 = c1 + 0.5 * (np.sqrt(c3.clip(0)) - c3) * (1 + np.cos(np.pi * low / 0.109))
    return np.select([high < 0.109, low > 0.109, high < 0.2], [c2, c1, np.minimum(c2, c4)], c4)


def _equation_12(c: Floats, low: Floats, high: Floats) -> Floats:
    return (c[0] + c[1] * low + c[2] * high) / (1 + c[3] * low + c[4] * high) - c[5] * np.log(high / low)


def _printed(periods_s: Floats) -> Floats:
    low, high = _pairs(periods_s)
    rows = [low < 0.2, (low > 0.3) & (low <= 1.5) & (high >= 1.6), (low <= 0.3) & (high > 1.1)]
    covered = (np.any(rows, axis=0) & (low >= 0.1) & (high <= 5)) | (low == high)
    if not covered.all():
        raise StudyError(
            f"Table 1 of Castellanos et al. has no row for the periods {low[~covered][0]:.3g} and {high[~covered][0]:.3g} s. "
            'Use `correlation="baker-jayaram"`, or fitted:STUDY for Eq. 12 fitted to your records.'
        )
    return np.where(low == high, 1, np.select(rows, [_equation_12(row, low, high) for row in _PRINTED]))


def _fitted(have: Floats, matrix: Floats, periods_s: Floats) -> Floats:
    """Eq. 12 by least squares over the paper's range, 0.1 to 5 s. Its denominator is kept positive."""
    require_within(np.array([0.1, 5.0]), periods_s, "Eq. 12")
    low, high = _pairs(have)
    used = (low >= 0.1) & (high <= 5)
    bounds = ([-np.inf] * 3 + [0, 0, -np.inf], np.inf)
    c = least_squares(
        lambda c: _equation_12(c, low[used], high[used]) - matrix[used], [1, 0.1, 0.1, 0.1, 0.1, 0.2], bounds=bounds
    ).x
    low, high = _pairs(periods_s)
    return np.where(low == high, 1, _equation_12(c, low, high))


def require_within(have: Floats, periods_s: Floats, what: str) -> None:
    low = 0 if have.min() <= _PGA_AS_S else have.min()
    if len(outside := periods_s[(periods_s < low * (1 - 1e-9)) | (periods_s > have.max() * (1 + 1e-9))]):
        raise StudyError(
            f"The period {some(outside.tolist(), 3)} s is outside the correlations of {what}, which cover {have.min():g} to "
            f"{have.max():g} s. Narrow the periods, or choose other correlations."
        )


def interpolation(have: Floats, periods_s: Floats) -> Floats:
    """Weights that take values at `have` to other periods, linear in log period."""
    x, wanted = (np.log(np.maximum(t, 0.009)) for t in (have, periods_s))
    return np.column_stack([np.interp(wanted, x, unit) for unit in np.eye(len(have))])


def unit_diagonal(matrix: Floats) -> Floats:
    scale = np.sqrt(matrix.diagonal())
    return matrix / np.outer(scale, scale)


def repaired(matrix: Floats, what: str) -> Floats:
    """The matrix if it is positive definite. Else its eigenvalues are raised, and its diagonal restored."""
    values, vectors = np.linalg.eigh(matrix)
    if values.min() > 1e-10:
        return matrix
    mended = unit_diagonal((vectors * values.clip(1e-8)) @ vectors.T)
    if (change := np.abs(mended - matrix).max()) > _LARGEST_REPAIR:
        raise StudyError(
            f"{what} is no correlation matrix: its smallest eigenvalue is {values.min():.2f}, and a repair would change "
            f"a correlation by {change:.2f}. Correct it, or choose another."
        )
    return mended


def repair_note(given: Floats, used: Floats) -> dict[str, str]:
    change = np.abs(used - given).max()
    return (
        {"correlation": f"the correlations were repaired to positive definite, by up to {change:.3g}"}
        if change > 1e-6
        else {}
    )


def root(covariance: Floats) -> Floats:
    """The symmetric square root, which also exists for a singular matrix."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(values.clip(0))) @ vectors.T


@dataclass(frozen=True)
class Correlation:
    """A source of correlations between periods."""

    name: str
    table: pd.DataFrame | None = None  # square, with the periods as its columns; None for a builtin
    is_smoothed: bool = False  # by Eq. 12 of Castellanos et al. (2019)

    def given(self, periods_s: Floats) -> Floats:
        """The matrix as the model gives it. Pass it through `repaired` before use."""
        if self.table is None and self.name == "castellanos":
            return _printed(periods_s)
        if self.table is None:
            require_within(np.array([0.01, 10.0]), periods_s, self.name)
            return baker_jayaram(periods_s)
        have, matrix = self.table.columns.to_numpy(dtype=float), self.table.to_numpy()
        if self.is_smoothed:
            return _fitted(have, matrix, periods_s)
        require_within(have, periods_s, self.name)
        weights = interpolation(have, periods_s)
        return unit_diagonal(weights @ matrix @ weights.T)


def square_table(loaded: LoadedSet, is_symmetric: bool) -> pd.DataFrame:
    """A loaded table of correlations, with period_1_s down and period_2_s across."""
    rows = loaded.rows("correlation_tables", "period_1_s, period_2_s, rho")
    periods = np.union1d(rows.period_1_s, rows.period_2_s)
    table = rows.pivot(index="period_1_s", columns="period_2_s", values="rho").reindex(index=periods, columns=periods)
    faults = {}
    if is_symmetric:
        eye = np.eye(len(periods), dtype=bool)
        table = table.fillna(table.T).mask(eye & table.isna(), 1.0)
        faults = {
            "is not 1": eye & ((table - 1).abs() > 1e-6),
            "differs from its mirror image": (table - table.T).abs() > 1e-3,
        }
    for fault, cells in ({"is missing": table.isna()} | faults).items():
        for i, j in np.argwhere(cells.to_numpy())[:1]:
            raise StudyError(
                f'"{loaded.name}" is no correlation matrix: the value for {periods[i]:g} and {periods[j]:g} s {fault}. Correct it.'
            )
    return table


def _residual_correlations(study: Study) -> pd.DataFrame:
    """The correlations of a station study's total residuals of Sa."""
    query = "select row_number, ordinate, total from store.residuals where study = ? and domain = 'sa'"
    rows = frame(study.con, query, study.name)
    table = rows.pivot(index="row_number", columns="ordinate", values="total").corr(min_periods=LEAST_PAIRS)
    table = table.dropna(how="all").dropna(how="all", axis=1)
    if len(table) < 6 or table.isna().any(axis=None):
        raise StudyError(
            f'Study "{study.name}" has under {LEAST_PAIRS} records for some periods. Use baker-jayaram.',
            parameter="correlation",
        )
    return table


def find_correlation(reader: Reader, name: str) -> Correlation:
    found = reader.find(CORRELATION, name)
    if isinstance(found, LoadedSet):
        return Correlation(found.name, square_table(found, is_symmetric=True))
    if isinstance(found, Study):
        return Correlation(found.full_name, _residual_correlations(found), is_smoothed=found.prefix == "fitted")
    return Correlation(found.name)
