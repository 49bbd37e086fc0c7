import mpmath
import numpy as np
import pytest
from scipy import special

import workbench as wb


def by_series(z, alpha, beta, gamma):
    """The value, and its condition number in z."""
    r = abs(z) ** (1 / alpha)
    with mpmath.workdps(40 + int(r)):
        total, slope, power, k = 0, 0, mpmath.mpc(1), 0
        while True:
            term = power * mpmath.rgamma(mpmath.mpf(alpha) * k + beta)
            total, slope = total + term, slope + k * term
            power, k = power * z * (mpmath.mpf(gamma) + k) / (k + 1), k + 1
            if k * alpha > 2 * r + 10 and abs(term) <= 1e-20 * abs(total):
                return complex(total), float(abs(slope / total))


@pytest.mark.parametrize("alpha", [0.3, 0.5, 0.9, 1, 1.01, 1.5, 2, 3.5])
@pytest.mark.parametrize(("beta", "gamma"), [(1, 1), (0.9, 1), (-1.5, 2), (2.2, 0.6), (7, -1.3)])
def test_over_the_complex_plane(alpha, beta, gamma):
    r = np.array([0.4, 6, 27, 34, 34, 45, 45, 70, 70])
    angles = np.pi * np.array([0.3, 1, alpha / 2, 1, -0.8, 0, alpha, -alpha / 2, 1])
    z = r**alpha * np.exp(1j * angles)
    exact, condition = np.array([by_series(complex(x), alpha, beta, gamma) for x in z]).T
    errors = abs(wb.mittag_leffler(z, alpha, beta, gamma) / exact - 1)
    assert (errors <= np.maximum(1e-13, 2e-15 * condition.real)).all()


def test_closed_forms_far_out():
    x = np.geomspace(1e-3, 1e8, 400)
    np.testing.assert_allclose(wb.mittag_leffler(-x, 0.5), special.erfcx(x), rtol=1e-13)
    np.testing.assert_allclose(wb.mittag_leffler(1j * x, 0.5), special.wofz(x), rtol=1e-13)
    np.testing.assert_allclose(wb.mittag_leffler(-x, 1, 2), -np.expm1(-x) / x, rtol=1e-13)
    x = np.linspace(0.1, 300, 40)
    np.testing.assert_allclose(wb.mittag_leffler(-(x**2), 2), np.cos(x), rtol=0, atol=1e-13)
    np.testing.assert_allclose(wb.mittag_leffler(-x, 1, 1, 2), (1 - x) * np.exp(-x), rtol=1e-13)
    np.testing.assert_allclose(
        wb.mittag_leffler(x, 1, 1, -2), special.eval_laguerre(2, x), rtol=1e-13
    )
    assert wb.mittag_leffler(-30, 0.5) == pytest.approx(0.0187958888614168, rel=1e-13)


def test_shapes_types_and_limits():
    assert isinstance(wb.mittag_leffler(1, 0.5), float)
    assert isinstance(wb.mittag_leffler(1 + 0j, 0.5), complex)
    assert wb.mittag_leffler(np.zeros((2, 0)), 0.5).shape == (2, 0)
    np.testing.assert_allclose(wb.mittag_leffler(-1, [0.5, 1]), [special.erfcx(1), np.exp(-1)])
    values = wb.mittag_leffler([[0, 1e3, 1e300], [-np.inf, np.inf, np.nan]], 0.5)
    np.testing.assert_array_equal(values, [[1, np.inf, np.inf], [0, np.inf, np.nan]])


@pytest.mark.parametrize("arguments", [(1, 0), (1, -1), (1, np.nan), (1, 1, 1j), ("z", 1)])
def test_bad_arguments(arguments):
    with pytest.raises(wb.WorkbenchError, match="must"):
        wb.mittag_leffler(*arguments)
