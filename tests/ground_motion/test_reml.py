import numpy as np
import pytest
from scipy.optimize import minimize

from quakehouse.analytics.ground_motion.reml import CrossedDesign, NotEstimable


def dense_reml(y, x, first, second):
    """The textbook likelihood on full matrices, minimised without derivatives."""
    z = [np.eye(levels.max() + 1)[levels] for levels in (first, second)]

    def parts(sd):
        v = sd[0] ** 2 * z[0] @ z[0].T + sd[1] ** 2 * z[1] @ z[1].T + sd[2] ** 2 * np.eye(len(y))
        inverse = np.linalg.inv(v)
        beta = np.linalg.solve(x.T @ inverse @ x, x.T @ inverse @ y)
        return v, inverse, beta, y - x @ beta

    def deviance(sd):
        v, inverse, _, r = parts(sd)
        return np.linalg.slogdet(v)[1] + np.linalg.slogdet(x.T @ inverse @ x)[1] + r @ inverse @ r

    sd = np.abs(minimize(deviance, [0.2, 0.2, 0.2], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-11}).x)
    _, inverse, beta, r = parts(sd)
    modes = [s**2 * zi.T @ inverse @ r for s, zi in zip(sd, z, strict=False)]
    errors = [np.sqrt(s**2 - s**4 * np.diag(zi.T @ inverse @ zi)) for s, zi in zip(sd, z, strict=False)]
    return sd, beta, modes, errors


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_the_dense_likelihood(seed):
    random = np.random.default_rng(seed)
    sizes = random.integers(5, 16, 2)
    first, second = (np.concatenate([np.arange(n), random.integers(0, n, 80 - n)]) for n in sizes)
    random.shuffle(second)
    x = np.column_stack([np.ones(80), random.normal(size=80)])
    spread = [(0.3, 0.2), (0, 0.3), (0.2, 0), (0, 0)][seed % 4]
    y = x @ [1, 0.5] + random.normal(0, 0.2, 80)
    y += random.normal(0, spread[0], sizes[0])[first] + random.normal(0, spread[1], sizes[1])[second]
    fit = CrossedDesign(first, second).fit(y, x)
    sd, beta, modes, errors = dense_reml(y, x, first, second)
    assert [fit.first.sd, fit.second.sd, fit.residual_sd] == pytest.approx(sd, abs=3e-4)
    assert fit.beta == pytest.approx(beta, abs=3e-4)
    for effects, mode, error in zip((fit.first, fit.second), modes, errors, strict=True):
        assert effects.modes == pytest.approx(mode, abs=3e-4)
        assert effects.std_errors == pytest.approx(error, abs=3e-4)


def test_stations_with_one_record_each_cannot_be_told_from_noise():
    with pytest.raises(NotEstimable):
        CrossedDesign(np.arange(40) % 4, np.arange(40)).fit(np.random.default_rng(0).normal(size=40))


def test_a_balanced_table_by_hand():
    """With one value in each cell, REML gives the estimates of the analysis of variance.

    Here the mean is 10, the rows deviate by -3, 0 and 3, and the columns by -2, 0, 0 and 2. The mean squares are 36
    for rows, 8 for columns and 8 / 6 for the remainder. So the variances are (36 - 4/3) / 4 and (8 - 4/3) / 3, and
    each deviation is shrunk by 1 - (4/3) / its mean square.
    """
    table = np.array([[6, 6, 7, 9], [7, 11, 11, 11], [11, 13, 12, 16]], dtype=float)
    row, column = np.indices(table.shape)
    fit = CrossedDesign(row.ravel(), column.ravel()).fit(table.ravel())
    assert [fit.first.sd**2, fit.second.sd**2, fit.residual_sd**2] == pytest.approx([26 / 3, 20 / 9, 4 / 3], rel=1e-3)
    assert fit.beta == pytest.approx([10])
    assert fit.first.modes == pytest.approx(np.array([-3, 0, 3]) * 26 / 27, abs=1e-3)
    assert fit.second.modes == pytest.approx(np.array([-2, 0, 0, 2]) * 5 / 6, abs=1e-3)
