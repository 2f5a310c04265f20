"""Restricted maximum likelihood (REML) for a linear model with two crossed random intercepts.

    y = X beta + u[first] + v[second] + e,    Var(y) = s² H,    H = I + g_a Za Za' + g_b Zb Zb'

A grouping, such as events or stations, has levels: each event, or each station. The grouping with fewer levels
is called a, and the other b. Za and Zb say which level each row has, n_a and n_b count the rows of each level, and
the ratios g_a and g_b are the groupings' variances over s².

b is eliminated in closed form, which leaves one dense matrix the size of a:

    S = I + g_a (diag(n_a) - N diag(g_b d) N'),    d = 1 / (1 + g_b n_b),    N = Za' Zb.

s² and beta are profiled out, and the ratios are found by Newton steps with the exact gradient
and the average information matrix (Gilmour, Thompson and Cullis 1995).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from quakehouse.schema.units import Bools, Floats, Ints

_MOST_STEPS = 100
_MOST_HALVINGS = 40
_TOLERANCE = 2e-4  # on the square roots of the ratios, so about 4e-5 on a log10 standard deviation
_LARGEST_RATIO = 1e6
_LARGEST_GROWTH = 10  # of a ratio in one step
_SMALLEST_CURVATURE = 1e-12
_SMALLEST_SUM_OF_SQUARES = 1e-18
_LEAST_LEVELS = 3
_LEAST_SPARE_ROWS = 2  # beyond one for each level and each predictor


class NotEstimable(ValueError):
    """The data cannot tell the terms of the model apart."""


@dataclass(frozen=True, kw_only=True)
class Effects:
    """One grouping's standard deviation, and each level's conditional mode, its error and its count of rows."""

    sd: float
    modes: Floats
    std_errors: Floats
    counts: Ints


@dataclass(frozen=True, kw_only=True)
class Fit:
    beta: Floats
    beta_std_errors: Floats
    first: Effects
    second: Effects
    residual_sd: float
    residuals: Floats  # of the rows that were fitted


def _outer_products(cross: sparse.csr_array) -> sparse.csr_array:
    """Row j is the lower triangle of the outer product of row j of `cross` with itself, flattened in Fortran order.

    With these at hand, N diag(w) N' is a single sparse product for any w.
    """
    n_rows, n_columns = cross.shape
    row_lengths = np.diff(cross.indptr)
    # Each stored entry pairs with itself and with those before it in its row.
    row_start = np.repeat(cross.indptr[:-1], row_lengths)
    n_partners = np.arange(cross.nnz) - row_start + 1
    first_pair = np.cumsum(n_partners) - n_partners
    later = np.repeat(np.arange(cross.nnz), n_partners)
    earlier = np.arange(len(later)) - np.repeat(first_pair - row_start, n_partners)
    cells = cross.indices[earlier].astype(np.int64) * n_columns + cross.indices[later]
    pairs_per_row = row_lengths * (row_lengths + 1) // 2
    row_pointers = np.concatenate([[0], np.cumsum(pairs_per_row)])
    products = cross.data[later] * cross.data[earlier]
    return sparse.csr_array((products, cells, row_pointers), shape=(n_rows, n_columns * n_columns))


class _Groupings:
    """The levels of one subset of rows, which many responses can share."""

    def __init__(self, a: Ints, b: Ints, size_a: int, size_b: int) -> None:
        self.a, self.b = a, b
        self.size_a = size_a
        ones, rows = np.ones(len(a)), np.arange(len(a))
        self.sum_by_a = sparse.csr_array((ones, (a, rows)), shape=(size_a, len(a)))  # Za'
        self.sum_by_b = sparse.csr_array((ones, (b, rows)), shape=(size_b, len(a)))  # Zb'
        self.n_a = np.bincount(a, minlength=size_a)
        self.n_b = np.bincount(b, minlength=size_b)
        cross = sparse.csr_array((ones, (b, a)), shape=(size_b, size_a))  # N'
        cross.sum_duplicates()
        self.outer_products = _outer_products(cross)


@dataclass(frozen=True, kw_only=True)
class _Diagonals:
    of_a: Floats  # of S⁻¹
    of_b: Floats  # of N'S⁻¹N


class _Covariance:
    """H at one pair of ratios, held as the Cholesky factor of S."""

    def __init__(self, groupings: _Groupings, ratios: Floats) -> None:
        self.groupings = groupings
        self.g_a, self.g_b = ratios
        self.d = 1 / (1 + self.g_b * groupings.n_b)
        size = groupings.size_a
        s = (groupings.outer_products.T @ (-self.g_a * self.g_b * self.d)).reshape(size, size).T
        s[np.diag_indices(size)] += 1 + self.g_a * groupings.n_a
        self._factor = lapack.dpotrf(s, lower=1, overwrite_a=1, clean=0)[0]

    @property
    def ln_determinant(self) -> float:
        return 2 * np.log(self._factor.diagonal()).sum() - np.log(self.d).sum()

    def _effects_of_b(self, columns: Floats) -> Floats:
        """Each row's estimate of its b effect, if b were the only grouping."""
        shrinkage = (self.g_b * self.d)[:, None]
        return (shrinkage * (self.groupings.sum_by_b @ columns))[self.groupings.b]

    def solve(self, columns: Floats) -> Floats:
        """H⁻¹ times the columns."""
        without_b = columns - self._effects_of_b(columns)
        by_level = lapack.dpotrs(self._factor, self.groupings.sum_by_a @ without_b, lower=1)[0]
        effects_of_a = self.g_a * by_level[self.groupings.a]
        return without_b - effects_of_a + self._effects_of_b(effects_of_a)

    def inverse_diagonals(self) -> _Diagonals:
        inverse = lapack.dpotri(self._factor, lower=1)[0]
        of_a = inverse.diagonal().copy()
        # Only the lower triangle is stored, so it counts twice, and its diagonal must be halved.
        inverse[np.diag_indices(len(inverse))] /= 2
        return _Diagonals(of_a=of_a, of_b=2 * (self.groupings.outer_products @ inverse.T.ravel()))


class _Point:
    """The generalised least-squares fit, and its deviance, at one pair of ratios."""

    def __init__(self, groupings: _Groupings, ratios: Floats, x: Floats, y: Floats) -> None:
        self.groupings, self.ratios, self.x, self.y = groupings, ratios, x, y
        self.h = _Covariance(groupings, ratios)
        solved = self.h.solve(np.column_stack([x, y]))
        self.solved_x, solved_y = solved[:, :-1], solved[:, -1]
        information = x.T @ self.solved_x
        self.beta_covariance = np.linalg.inv(information)  # over s²
        self.beta = self.beta_covariance @ (x.T @ solved_y)
        self.residuals = solved_y - self.solved_x @ self.beta  # H⁻¹(y - X beta), which estimates e
        self.sum_of_squares = float((y - x @ self.beta) @ self.residuals)
        if not self.sum_of_squares > _SMALLEST_SUM_OF_SQUARES:
            raise NotEstimable("the values have no scatter")
        self.freedom = len(y) - x.shape[1]
        ln_determinants = self.h.ln_determinant + np.linalg.slogdet(information)[1]
        self.deviance = float(ln_determinants + self.freedom * np.log(self.sum_of_squares))

    def _traces(self, diagonals: _Diagonals) -> Floats:
        """The gradient of the deviance's log determinants."""
        groupings, h = self.groupings, self.h
        traces = [
            diagonals.of_a @ groupings.n_a - h.g_b * (h.d @ diagonals.of_b),
            groupings.n_b @ h.d - h.g_a * (h.d * h.d) @ diagonals.of_b,
        ]
        for i, sum_by_level in enumerate((groupings.sum_by_a, groupings.sum_by_b)):
            summed_x = sum_by_level @ self.solved_x
            traces[i] -= np.sum((summed_x @ self.beta_covariance) * summed_x)
        return np.array(traces)

    def _derivatives(self, diagonals: _Diagonals) -> tuple[Floats, Floats]:
        """Gradient and average information of the deviance, with respect to the ratios."""
        groupings = self.groupings
        sums_of_a = (groupings.sum_by_a @ self.residuals)[groupings.a]
        sums_of_b = (groupings.sum_by_b @ self.residuals)[groupings.b]
        working = np.column_stack([sums_of_a, sums_of_b])
        fixed_part = self.solved_x @ (self.beta_covariance @ (self.solved_x.T @ working))
        projected = self.h.solve(working) - fixed_part
        shares = working.T @ self.residuals / self.sum_of_squares
        gradient = self._traces(diagonals) - self.freedom * shares
        information = self.freedom * (working.T @ projected / self.sum_of_squares - np.outer(shares, shares))
        return gradient, information

    def improved(self, diagonals: _Diagonals) -> "_Point | None":
        """A point of lower deviance, or None at the optimum. The ratios stay at or above zero.

        Newton's step is halved until it helps. If it never does, a step down the gradient is tried likewise.
        """
        gradient, information = self._derivatives(diagonals)
        can_move = (self.ratios > 0) | (gradient < 0)
        newton = np.zeros(2)
        newton[can_move] = -np.linalg.pinv(information[np.ix_(can_move, can_move)]) @ gradient[can_move]
        downhill = np.where(can_move, -gradient, 0) / np.maximum(information.diagonal(), _SMALLEST_CURVATURE)
        ceiling = np.minimum(_LARGEST_GROWTH * self.ratios + 1, _LARGEST_RATIO)
        for step in (newton, downhill):
            for halvings in range(_MOST_HALVINGS):
                ratios = np.clip(self.ratios + 0.5**halvings * step, 0, ceiling)
                is_negligible = np.abs(np.sqrt(ratios) - np.sqrt(self.ratios)).max() < _TOLERANCE
                if is_negligible and halvings == 0:
                    return None
                if is_negligible:
                    break
                trial = _Point(self.groupings, ratios, self.x, self.y)
                if trial.deviance < self.deviance:
                    return trial
        return None

    def as_fit(self, diagonals: _Diagonals, is_a_first: bool) -> Fit:
        groupings, h = self.groupings, self.h
        variance = self.sum_of_squares / self.freedom
        a = Effects(
            sd=np.sqrt(h.g_a * variance),
            modes=h.g_a * (groupings.sum_by_a @ self.residuals),
            std_errors=np.sqrt(variance * h.g_a * diagonals.of_a),
            counts=groupings.n_a,
        )
        shrinkage = h.g_b * h.d
        b = Effects(
            sd=np.sqrt(h.g_b * variance),
            modes=h.g_b * (groupings.sum_by_b @ self.residuals),
            std_errors=np.sqrt(variance * (shrinkage + h.g_a * shrinkage**2 * diagonals.of_b)),
            counts=groupings.n_b,
        )
        return Fit(
            beta=self.beta,
            beta_std_errors=np.sqrt(variance * self.beta_covariance.diagonal()),
            first=a if is_a_first else b,
            second=b if is_a_first else a,
            residual_sd=float(np.sqrt(variance)),
            residuals=self.residuals,
        )


def _require_estimable(groupings: _Groupings, x: Floats) -> None:
    n_rows, n_predictors = x.shape
    n_levels = [np.count_nonzero(groupings.n_a), np.count_nonzero(groupings.n_b)]
    if min(n_levels) < _LEAST_LEVELS or n_rows < sum(n_levels) + n_predictors + _LEAST_SPARE_ROWS:
        raise NotEstimable("too few events share stations")
    if np.linalg.matrix_rank(x) < n_predictors:
        raise NotEstimable("some predictors do not vary independently")


class CrossedDesign:
    """Fits many responses on one set of rows. Each fit starts from the one before.

    `first` and `second` give each row's level in the two groupings, numbered from 0.
    """

    def __init__(self, first: Ints, second: Ints) -> None:
        self._is_a_first = bool(first.max() <= second.max())
        self._a, self._b = (first, second) if self._is_a_first else (second, first)
        self._ratios: Floats = np.ones(2)
        self._last_kept: Bools = np.zeros(0, dtype=bool)
        self._last_groupings: _Groupings | None = None

    def _groupings(self, is_kept: Bools) -> _Groupings:
        if self._last_groupings is None or not np.array_equal(self._last_kept, is_kept):
            self._last_kept = is_kept
            self._last_groupings = _Groupings(self._a[is_kept], self._b[is_kept], self._a.max() + 1, self._b.max() + 1)
        return self._last_groupings

    def fit(self, y: Floats, x: Floats | None = None) -> Fit:
        """Fit the rows where y is not NaN. Without `x`, the fixed part is an intercept."""
        if x is None:
            x = np.ones((len(y), 1))
        is_kept = ~np.isnan(y)
        groupings = self._groupings(is_kept)
        _require_estimable(groupings, x[is_kept])
        point = _Point(groupings, self._ratios, x[is_kept], y[is_kept])
        for _ in range(_MOST_STEPS):
            diagonals = point.h.inverse_diagonals()
            better = point.improved(diagonals)
            if better is None:
                self._ratios = point.ratios
                return point.as_fit(diagonals, self._is_a_first)
            point = better
        raise NotEstimable("the fit does not converge")
