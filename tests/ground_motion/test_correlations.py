"""Correlations between periods, and the intensity measures that need them."""

import numpy as np
import pandas as pd
import pytest

from quakehouse.analytics.ground_motion.correlation import Correlation, baker_jayaram, repair_note, repaired
from quakehouse.analytics.ground_motion.intensity import measure
from quakehouse.schema.errors import StudyError


def rho(name, first_s, second_s):
    return Correlation(name).given(np.array([first_s, second_s]))[0, 1]


@pytest.mark.parametrize(
    ("first_s", "second_s", "expected"),
    [  # from J. Baker's CS_Selection
        (0.01, 0.05, 0.947630922693),  # c2
        (0.05, 0.1, 0.942121392534),
        (0, 0.1, 0.895818506562),  # PGA as 0.01 s
        (0.01, 0.15, 0.895079709841),  # c2, being less than c4
        (0.1, 0.15, 0.884351552905),  # c4, being less than c2
        (0.01, 0.2, 0.880859447476),  # c4
        (0.05, 1, 0.415716144651),
        (0.15, 0.2, 0.894902803296),  # c1
        (0.5, 10, 0.110413994114),
    ],
)
def test_baker_jayaram(first_s, second_s, expected):
    assert rho("baker-jayaram", first_s, second_s) == pytest.approx(expected, abs=1e-9)


def test_baker_jayaram_matches_its_whole_table(shared):
    table = pd.read_csv(shared / "answers/baker_jayaram_2008.csv")
    table = table.pivot(index="period_1_s", columns="period_2_s", values="rho")
    assert baker_jayaram(table.index.to_numpy()) == pytest.approx(table.to_numpy(), abs=1e-9)


@pytest.mark.parametrize(
    ("first_s", "second_s", "expected"),
    [  # Eq. 12 by hand, at the corners of each row of Table 1 of Castellanos et al. (2019)
        (0.1, 1, 0.8505598),
        (0.199, 5, 0.5265948),  # where row 3 would apply too
        (0.301, 1.6, 0.6909274),
        (1.5, 5, 0.6477584),
        (0.2, 1.101, 0.8065294),
        (0.3, 5, 0.238998),
        (0.7, 0.7, 1),
    ],
)
def test_castellanos(first_s, second_s, expected):
    assert rho("castellanos", first_s, second_s) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("periods_s", [(0.0999, 1), (0.1, 5.001), (0.2, 1.1), (0.301, 1.599), (1.501, 5)])
def test_castellanos_has_no_row_for_other_periods(periods_s):
    with pytest.raises(StudyError, match="has no row for the periods"):
        rho("castellanos", *periods_s)


def test_baker_jayaram_is_not_extrapolated():
    with pytest.raises(StudyError, match="10.01 s is outside .* 0.01 to 10 s"):
        rho("baker-jayaram", 1, 10.01)


def test_the_refit_recovers_a_matrix_of_its_own_form():
    periods_s = np.geomspace(0.1, 5, 12)
    t_min, t_max = np.minimum.outer(periods_s, periods_s), np.maximum.outer(periods_s, periods_s)
    matrix = (1 + 0.4 * t_min + 0.1 * t_max) / (1 + 0.2 * t_min + 0.3 * t_max) - 0.1 * np.log(t_max / t_min)
    fitted = Correlation("fitted", pd.DataFrame(matrix, columns=periods_s), is_smoothed=True)
    assert fitted.given(np.array([0.5, 2]))[0] == pytest.approx([1, 1.4 / 1.7 - 0.1 * np.log(4)], abs=1e-5)


def test_a_small_repair_is_noted_and_a_large_one_refused():
    def chain(ends):
        return np.array([[1, 0.95, ends], [0.95, 1, 0.95], [ends, 0.95, 1]])

    assert repair_note(chain(0.9), repaired(chain(0.9), "mine")) == {}
    mended = repaired(chain(0.7), "mine")
    assert np.linalg.eigvalsh(mended).min() > 0
    assert mended.diagonal() == pytest.approx(1)
    assert "repaired" in repair_note(chain(0.7), mended)["correlation"]
    with pytest.raises(StudyError, match="mine is no correlation matrix"):
        repaired(chain(-0.9), "mine")


def test_inp_by_hand():
    """Over two periods, ln I_Np = 0.75 ln Sa(T1) + 0.25 ln Sa(2 T1).

    Its variance is 0.45² + 0.2² + 2 x 0.75 x 0.45 x 0.2 = 0.3775. With the correlation twice, as Castellanos et al.
    (2019) print it, it would be 0.34375.
    """
    inp = measure("inp", 0.5, n_periods=2)
    assert list(inp.periods_s) == [0.5, 1]
    mean, sigma = inp.moments(np.array([-1, -2]), np.array([0.6, 0.8]), np.array([[1, 0.75], [0.75, 1]]))
    assert (mean, sigma**2) == pytest.approx((-1.25, 0.3775))


def test_inp_agrees_with_monte_carlo():
    inp = measure("inp", 0.4)
    means, sigmas, matrix = np.linspace(-1, -2, 10), np.linspace(0.6, 0.8, 10), baker_jayaram(inp.periods_s)
    sa = np.exp(np.random.default_rng(0).multivariate_normal(means, matrix * np.outer(sigmas, sigmas), 400_000))
    drawn = np.log(sa[:, 0] * (sa.prod(axis=1) ** 0.1 / sa[:, 0]) ** 0.5)
    assert inp.moments(means, sigmas, matrix) == pytest.approx((drawn.mean(), drawn.std()), abs=0.003)
