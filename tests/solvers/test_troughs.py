"""Between waves the infected may fall far below any absolute tolerance."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import workbench as wb

SEIR = wb.parse(
    """
    S' = mu - S I - mu S
    E' = S I - (sigma + mu) E
    I' = sigma E - (0.2 + mu) I
    mu = 6e-5
    sigma = 0.5
    S(0) = 0.999
    E(0) = 0.001
    I(0) = 0.001
    """
)


def in_logarithms(times, sigma, mu=6e-5):
    def rhs(_, y):
        s, e, i = y
        infection = s * np.exp(i - e) - sigma - mu
        return mu - s * np.exp(i) - mu * s, infection, sigma * np.exp(e - i) - 0.2 - mu

    start = [0.999, np.log(0.001), np.log(0.001)]
    return solve_ivp(rhs, (0, times[-1]), start, "LSODA", times, rtol=1e-12, atol=1e-12).y[2]


@pytest.mark.parametrize("sigma", [0.5, 1e4], ids=["non-stiff", "stiff"])
@pytest.mark.parametrize("atol", [None, 1e-6])
def test_the_second_wave_comes_on_time(sigma, atol):
    times = np.arange(0, 9000.0, 5)
    exact = in_logarithms(times, sigma)
    assert exact.min() < np.log(1e-100)
    assert exact[1000:].max() > np.log(1e-3)
    solution = wb.solve(SEIR.with_values(sigma=sigma), 9000, atol=atol, t_eval=times)
    np.testing.assert_allclose(np.log(solution["I"]), exact, rtol=0, atol=1e-6)


def test_a_trough_beyond_the_range_of_floats_is_doubted():
    with pytest.warns(wb.WorkbenchWarning, match="E, I fell too low.*mistimed or missing"):
        solution = wb.solve(SEIR.with_values(mu=4e-6), 2e5)
    assert abs(solution.y[1:, solution.t > 1e4]).max() == 0  # no wave is made up from noise


def test_scipy_is_doubted_in_a_trough():
    with pytest.warns(wb.WorkbenchWarning, match="fell too low.*method='auto'"):
        wb.solve(SEIR, 5000, method="Radau")


@pytest.mark.parametrize("method", ["auto", "LSODA"])
def test_an_epidemic_that_only_dies_out_is_not_doubted(method):
    solution = wb.solve(SEIR.with_values(mu=0), 1e5, method=method)
    assert solution.notes == ()
    assert abs(solution["I"][-1]) < 1e-12


@pytest.mark.filterwarnings("ignore:An order above 1")
@pytest.mark.parametrize("q", [0.6, 0.95, 1, 1.2])
@pytest.mark.parametrize("seed", ["y(0) = 1e-30", "imports = 1e-30"])
def test_growth_from_far_below_atol_is_not_damped_away(q, seed):
    model = wb.parse("x' = 0\nx(0) = 1\ny' = y + imports\nimports = 0\n[seeded]\n" + seed)
    solution = wb.solve(model.with_scenario("seeded"), 70, wb.Caputo(q), atol=1e-6, t_eval=[70])
    # E_q(t^q) is e^t/q, to 30 digits by then.
    assert solution["y"][0] == pytest.approx(1e-30 * np.exp(70) / q, rel=1e-6)
