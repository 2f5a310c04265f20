"""Correlation of ln Sa between periods: finds it by name, takes it to other periods, and makes it usable."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from quakehouse.analytics.ground_motion import correlation_formulas as formulas
from quakehouse.analytics.ground_motion.correlation_formulas import baker_jayaram as baker_jayaram
from quakehouse.analytics.ground_motion.kinds import CORRELATION
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import LoadedSet, Study
from quakehouse.schema.database.tables import frame
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import some
from quakehouse.schema.units import Floats

LEAST_PAIRS = 30  # of values, to estimate one correlation
_LEAST_PERIODS = 6
_ROUNDING = 1e-9
_PGA_POSITION_S = 0.009  # on a log axis, where it must differ from 0.01 s
_SMALLEST_POSITIVE_EIGENVALUE = 1e-10
_REPAIRED_EIGENVALUE = 1e-8
_LARGEST_REPAIR = 0.25
_SMALLEST_NOTED_REPAIR = 1e-6
_DIAGONAL_TOLERANCE = 1e-6
_SYMMETRY_TOLERANCE = 1e-3


def require_within(have: ArrayLike, periods_s: Floats, what: str) -> None:
    """Refuse periods outside the span of those that the correlations named `what` have. 0.01 s covers PGA."""
    shortest, longest = np.min(have), np.max(have)
    lowest = 0 if shortest <= formulas.PGA_AS_S else shortest
    outside = periods_s[(periods_s < lowest * (1 - _ROUNDING)) | (periods_s > longest * (1 + _ROUNDING))]
    if len(outside):
        raise StudyError(
            f"The period {some(outside.tolist(), 3)} s is outside the correlations of {what}, which cover "
            f"{shortest:g} to {longest:g} s. Narrow the periods, or choose other correlations."
        )


def interpolation(have: Floats, periods_s: Floats) -> Floats:
    """Weights, `periods_s` x `have`, that take values at the periods `have` to others, linearly in log period."""
    ln_have = np.log(np.maximum(have, _PGA_POSITION_S))
    ln_wanted = np.log(np.maximum(periods_s, _PGA_POSITION_S))
    return np.column_stack([np.interp(ln_wanted, ln_have, unit) for unit in np.eye(len(have))])


def unit_diagonal(matrix: Floats) -> Floats:
    """The correlations of a covariance matrix."""
    sigmas = np.sqrt(matrix.diagonal())
    return matrix / np.outer(sigmas, sigmas)


def repaired(matrix: Floats, what: str) -> Floats:
    """The matrix if it is positive definite. Else its eigenvalues are raised, and its diagonal restored."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues.min() > _SMALLEST_POSITIVE_EIGENVALUE:
        return matrix
    mended = unit_diagonal((vectors * eigenvalues.clip(_REPAIRED_EIGENVALUE)) @ vectors.T)
    change = np.abs(mended - matrix).max()
    if change > _LARGEST_REPAIR:
        raise StudyError(
            f"{what} is no correlation matrix: its smallest eigenvalue is {eigenvalues.min():.2f}, and a repair "
            f"would change a correlation by {change:.2f}. Correct it, or choose another."
        )
    return mended


def repair_note(given: Floats, used: Floats) -> dict[str, str]:
    """What to tell the user of a repair, by subject. It is empty if there was none."""
    change = np.abs(used - given).max()
    if change <= _SMALLEST_NOTED_REPAIR:
        return {}
    return {"correlation": f"the correlations were repaired to positive definite, by up to {change:.3g}"}


def root(covariance: Floats) -> Floats:
    """The symmetric square root, which also exists for a singular matrix."""
    eigenvalues, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(eigenvalues.clip(0))) @ vectors.T


@dataclass(frozen=True)
class Correlation:
    """Correlations between periods: a published formula, or a table."""

    name: str
    table: pd.DataFrame | None = None  # square, with the periods as its columns; None for a formula
    is_smoothed: bool = False  # by fitting Eq. 12 of Castellanos et al. (2019) to the table

    def given(self, periods_s: Floats) -> Floats:
        """The matrix as the formula or table gives it. Pass it through `repaired` before use."""
        if self.table is None:
            return self._by_formula(periods_s)
        tabulated_s, rho = self.table.columns.to_numpy(dtype=float), self.table.to_numpy()
        if self.is_smoothed:
            require_within(formulas.CASTELLANOS_RANGE_S, periods_s, "Eq. 12")
            return formulas.castellanos_refitted(tabulated_s, rho, periods_s)
        require_within(tabulated_s, periods_s, self.name)
        weights = interpolation(tabulated_s, periods_s)
        return unit_diagonal(weights @ rho @ weights.T)

    def _by_formula(self, periods_s: Floats) -> Floats:
        if self.name == "castellanos":
            return formulas.castellanos(periods_s)
        require_within(formulas.BAKER_JAYARAM_RANGE_S, periods_s, self.name)
        return baker_jayaram(periods_s)


def _refuse_cells(loaded: LoadedSet, is_faulty: pd.DataFrame, fault: str) -> None:
    cells = np.argwhere(is_faulty.to_numpy())
    if len(cells):
        first_s, second_s = is_faulty.columns[cells[0]]
        raise StudyError(
            f'"{loaded.name}" is no correlation matrix: the value for {first_s:g} and {second_s:g} s {fault}. '
            "Correct it."
        )


def square_table(loaded: LoadedSet, is_symmetric: bool) -> pd.DataFrame:
    """A loaded table of correlations, with period_1_s down and period_2_s across.

    A symmetric one may leave out its diagonal and one of its triangles.
    """
    rows = loaded.rows("correlation_tables", "period_1_s, period_2_s, rho")
    periods_s = np.union1d(rows.period_1_s, rows.period_2_s)
    table = rows.pivot(index="period_1_s", columns="period_2_s", values="rho")
    table = table.reindex(index=periods_s, columns=periods_s)
    is_diagonal = np.eye(len(periods_s), dtype=bool)
    if is_symmetric:
        table = table.fillna(table.T).mask(is_diagonal & table.isna(), 1.0)
    _refuse_cells(loaded, table.isna(), "is missing")
    if is_symmetric:
        _refuse_cells(loaded, is_diagonal & ((table - 1).abs() > _DIAGONAL_TOLERANCE), "is not 1")
        _refuse_cells(loaded, (table - table.T).abs() > _SYMMETRY_TOLERANCE, "differs from its mirror image")
    return table


def _residual_correlations(stations: Study) -> pd.DataFrame:
    """The correlations of a station study's total residuals of Sa (Castellanos et al. 2019, Eqs. 9-11)."""
    query = "select row_number, ordinate, total from store.residuals where study = ? and domain = 'sa'"
    rows = frame(stations.con, query, stations.name)
    residuals = rows.pivot(index="row_number", columns="ordinate", values="total")
    table = residuals.corr(min_periods=LEAST_PAIRS).dropna(how="all").dropna(how="all", axis="columns")
    if len(table) < _LEAST_PERIODS or table.isna().any(axis=None):
        raise StudyError(
            f'Study "{stations.name}" has under {LEAST_PAIRS} records for some periods. Use baker-jayaram.',
            parameter="correlation",
        )
    return table


def find_correlation(reader: Reader, name: str) -> Correlation:
    """A formula by its name, a loaded table, residuals:STUDY or fitted:STUDY."""
    found = reader.find(CORRELATION, name)
    if isinstance(found, LoadedSet):
        return Correlation(name=found.name, table=square_table(found, is_symmetric=True))
    if isinstance(found, Study):
        table = _residual_correlations(found)
        return Correlation(name=found.full_name, table=table, is_smoothed=found.prefix == "fitted")
    return Correlation(name=found.name)
