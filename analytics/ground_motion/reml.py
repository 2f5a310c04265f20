"""Restricted maximum likelihood for a linear model with two crossed random intercepts.

    y = X beta + u[first] + v[second] + e,    Var(y) = s² H,    H = I + g_a Za Za' + g_b Zb Zb'

The grouping with more levels, b, is eliminated in closed form, which leaves one dense matrix the
size of the other, a:

    S = I + g_a (diag(n_a) - N diag(g_b d) N'),    d = 1 / (1 + g_b n_b),    N = Za' Zb.

s² and beta are profiled out, and the ratios g are found by Newton steps with the exact gradient
and the average information matrix (Gilmour, Thompson and Cullis 1995).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from quakehouse.schema.units import Bools, Floats, Ints

_MOST_STEPS = 100
_TOLERANCE = 2e-4  # on the square roots of the ratios, so about 4e-5 on a log10 standard deviation
_LARGEST_RATIO = 1e6


class NotEstimable(ValueError):
    """The data cannot tell the terms of the model apart."""


@dataclass(frozen=True)
class Effects:
    """One grouping's standard deviation, and each level's conditional mode, its error and its count."""

    sd: float
    modes: Floats
    std_errors: Floats
    counts: Ints


@dataclass(frozen=True)
class Fit:
    beta: Floats
    beta_std_errors: Floats
    first: Effects
    second: Effects
    residual_sd: float
    residuals: Floats  # of the rows that were fitted


@dataclass
class _Point:
    """The likelihood and its parts at one pair of ratios."""

    ratios: Floats
    deviance: float
    factor: Floats  # Cholesky factor of S
    d: Floats
    hx: Floats  # H⁻¹X
    covariance: Floats  # (X'H⁻¹X)⁻¹
    beta: Floats
    py: Floats  # H⁻¹(y - X beta)
    ypy: float


class _Rows:
    """The structure of one subset of rows, which many responses can share."""

    def __init__(self, a: Ints, b: Ints, n_a: int, n_b: int) -> None:
        self.a, self.b, self.size = a, b, n_a
        ones, index = np.ones(len(a)), np.arange(len(a))
        self.za = sparse.csr_array((ones, (a, index)), shape=(n_a, len(a)))
        self.zb = sparse.csr_array((ones, (b, index)), shape=(n_b, len(a)))
        self.n_a, self.n_b = np.bincount(a, minlength=n_a), np.bincount(b, minlength=n_b)
        # Row j of `pairs` is the lower triangle of N[:, j] N[:, j]', flattened in Fortran order.
        cross = sparse.csr_array((ones, (b, a)), shape=(n_b, n_a))
        cross.sum_duplicates()
        lengths = np.diff(cross.indptr)
        start = np.repeat(cross.indptr[:-1], lengths)
        partners = np.arange(cross.nnz) - start + 1
        high = np.repeat(np.arange(cross.nnz), partners)
        low = np.arange(len(high)) - np.repeat(np.cumsum(partners) - partners - start, partners)
        cells = cross.indices[low].astype(np.int64) * n_a + cross.indices[high]
        pointers = np.concatenate([[0], np.cumsum(lengths * (lengths + 1) // 2)])
        self.pairs = sparse.csr_array((cross.data[high] * cross.data[low], cells, pointers), shape=(n_b, n_a * n_a))

    def solve(self, ratios: Floats, factor: Floats, d: Floats, v: Floats) -> Floats:
        """H⁻¹ v."""
        shrink = (ratios[1] * d)[:, None]
        m = v - (shrink * (self.zb @ v))[self.b]
        w = ratios[0] * lapack.dpotrs(factor, self.za @ m, lower=1)[0][self.a]
        return m - w + (shrink * (self.zb @ w))[self.b]

    def evaluate(self, ratios: Floats, x: Floats, y: Floats) -> _Point:
        d = 1 / (1 + ratios[1] * self.n_b)
        s = (self.pairs.T @ (-ratios[0] * ratios[1] * d)).reshape(self.size, self.size).T
        s[np.diag_indices(self.size)] += 1 + ratios[0] * self.n_a
        factor = lapack.dpotrf(s, lower=1, overwrite_a=1, clean=0)[0]
        solved = self.solve(ratios, factor, d, np.column_stack([x, y]))
        information = x.T @ solved[:, :-1]
        covariance = np.linalg.inv(information)
        beta = covariance @ (x.T @ solved[:, -1])
        py = solved[:, -1] - solved[:, :-1] @ beta
        ypy = float((y - x @ beta) @ py)
        if not ypy > 1e-18:
            raise NotEstimable("the values have no scatter")
        log_det = 2 * np.log(factor.diagonal()).sum() - np.log(d).sum() + np.linalg.slogdet(information)[1]
        deviance = float(log_det + (len(y) - x.shape[1]) * np.log(ypy))
        return _Point(ratios, deviance, factor, d, solved[:, :-1], covariance, beta, py, ypy)

    def inverse_parts(self, point: _Point) -> tuple[Floats, Floats]:
        """The diagonals of S⁻¹ and of N'S⁻¹N."""
        inverse = lapack.dpotri(point.factor, lower=1)[0]
        diagonal = inverse.diagonal().copy()
        inverse[np.diag_indices(self.size)] /= 2
        return diagonal, 2 * (self.pairs @ inverse.T.ravel())

    def newton(self, point: _Point, diagonal: Floats, quadratic: Floats) -> tuple[Floats, Floats]:
        """Gradient and average information of the deviance."""
        (g_a, g_b), d = point.ratios, point.d
        traces = [diagonal @ self.n_a - g_b * (d @ quadratic), self.n_b @ d - g_a * (d * d) @ quadratic]
        for i, z in enumerate((self.za, self.zb)):
            zhx = z @ point.hx
            traces[i] -= np.sum((zhx @ point.covariance) * zhx)
        w = np.column_stack([(self.za @ point.py)[self.a], (self.zb @ point.py)[self.b]])
        pw = self.solve(point.ratios, point.factor, d, w) - point.hx @ (point.covariance @ (point.hx.T @ w))
        share, freedom = w.T @ point.py / point.ypy, len(w) - len(point.beta)
        return np.array(traces) - freedom * share, freedom * (w.T @ pw / point.ypy - np.outer(share, share))


class CrossedDesign:
    """Fits many responses on one set of rows. Each fit starts from the one before."""

    def __init__(self, first: Ints, second: Ints) -> None:
        self._is_swapped = first.max() > second.max()
        self._a, self._b = (second, first) if self._is_swapped else (first, second)
        self._ratios: Floats = np.ones(2)
        self._last: tuple[Bools, _Rows] | None = None

    def _rows(self, keep: Bools) -> _Rows:
        if self._last is None or not np.array_equal(self._last[0], keep):
            self._last = keep, _Rows(self._a[keep], self._b[keep], self._a.max() + 1, self._b.max() + 1)
        return self._last[1]

    def fit(self, y: Floats, x: Floats | None = None) -> Fit:
        """Fit the rows where y is not NaN. Without `x`, the fixed part is an intercept."""
        keep = ~np.isnan(y)
        y, x = y[keep], np.ones((int(keep.sum()), 1)) if x is None else x[keep]
        rows = self._rows(keep)
        levels = [np.count_nonzero(rows.n_a), np.count_nonzero(rows.n_b)]
        if min(levels) < 3 or len(y) < sum(levels) + x.shape[1] + 2:
            raise NotEstimable("too few events share stations")
        if np.linalg.matrix_rank(x) < x.shape[1]:
            raise NotEstimable("some predictors do not vary independently")
        point = rows.evaluate(self._ratios, x, y)
        for _ in range(_MOST_STEPS):
            diagonal, quadratic = rows.inverse_parts(point)
            better = self._step(rows, point, *rows.newton(point, diagonal, quadratic), x, y)
            if better is None:
                self._ratios = point.ratios
                return self._result(rows, point, diagonal, quadratic)
            point = better
        raise NotEstimable("the fit does not converge")

    def _step(
        self, rows: _Rows, point: _Point, gradient: Floats, information: Floats, x: Floats, y: Floats
    ) -> _Point | None:
        """A point of lower deviance, or None at the optimum. The ratios stay at or above zero."""
        free = (point.ratios > 0) | (gradient < 0)
        step = np.zeros(2)
        step[free] = -np.linalg.pinv(information[np.ix_(free, free)]) @ gradient[free]
        for direction in (step, -gradient * free / np.maximum(information.diagonal(), 1e-12)):
            for shrink in 0.5 ** np.arange(40):
                ratios = np.clip(
                    point.ratios + shrink * direction, 0, np.minimum(10 * point.ratios + 1, _LARGEST_RATIO)
                )
                if np.abs(np.sqrt(ratios) - np.sqrt(point.ratios)).max() < _TOLERANCE:
                    if shrink == 1:
                        return None
                    break
                trial = rows.evaluate(ratios, x, y)
                if trial.deviance < point.deviance:
                    return trial
        return None

    def _result(self, rows: _Rows, point: _Point, diagonal: Floats, quadratic: Floats) -> Fit:
        (g_a, g_b), d = point.ratios, point.d
        variance = point.ypy / (len(point.py) - len(point.beta))
        spread_b = g_b * d + g_a * (g_b * d) ** 2 * quadratic
        a = Effects(np.sqrt(g_a * variance), g_a * (rows.za @ point.py), np.sqrt(variance * g_a * diagonal), rows.n_a)
        b = Effects(np.sqrt(g_b * variance), g_b * (rows.zb @ point.py), np.sqrt(variance * spread_b), rows.n_b)
        first, second = (b, a) if self._is_swapped else (a, b)
        errors = np.sqrt(variance * point.covariance.diagonal())
        return Fit(point.beta, errors, first, second, float(np.sqrt(variance)), point.py)
