"""The published schemes: their sums over the whole past, their orders, and their grids."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy.special import binom, erfcx

import workbench as wb

LOGISTIC = wb.parse("y' = y (1 - y)\ny(0) = 0.2")
DECAY = wb.parse("y' = -y\ny(0) = 1")
# Its solution is t^3 + 1.
SMOOTH = wb.parse("y' = 6/gammafn(4 - a)*t^(3 - a) + t^3 + 1 - y\ny(0) = 1")


def logistic(y):
    return y * (1 - y)


@pytest.mark.filterwarnings("ignore:At h = 0.02 the error")
@pytest.mark.parametrize("q", [0.1, 0.6, 1, 1.3, 2])
def test_pece_and_its_predictor_are_those_of_diethelm_ford_and_freed(q):
    h, slope = 0.02, 0.1 * (q > 1)
    corrected, predicted = [0.2], [0.2]
    for n in range(150):
        lag, start = n - np.arange(n + 1.0), 0.2 + slope * (n + 1) * h
        b = h**q / math.gamma(q + 1) * ((lag + 1) ** q - lag**q)
        a = (lag + 2) ** (q + 1) + lag ** (q + 1) - 2 * (lag + 1) ** (q + 1)
        a[0] = n ** (q + 1) - (n - q) * (n + 1) ** q
        past = logistic(np.array(corrected))
        guess = logistic(start + b @ past)
        corrected.append(start + h**q / math.gamma(q + 2) * (a @ past + guess))
        predicted.append(start + b @ logistic(np.array(predicted)))
    for method, expected in ("pece", corrected), ("adams-bashforth", predicted):
        solution = wb.solve(LOGISTIC, 3, wb.Caputo(q), method, h, slopes=slope)
        np.testing.assert_allclose(solution["y"], expected, rtol=1e-11)


@pytest.mark.parametrize(("sigma", "nu", "rho"), [(0.7, 0.5, 1), (0.4, 0.6, 2), (0.3, 0.5, 0.5)])
def test_product_integration_is_that_of_baba_et_al(sigma, nu, rho):
    """Their Eq. (30), whose series in k converges quickly over so short a time."""
    h, y, k = 0.05, [0.2], np.arange(60)[:, None]
    p = sigma * k - nu + 1
    scales = (
        h**p * binom(rho, k) * sigma**k / (1 - sigma) ** (k - 1.0) / np.vectorize(math.gamma)(p)
    )

    def w(m, j, i):
        near, far = m - j - 1.0, m - j + 0.0
        return (far + i) * (far**p - near**p) / p + (near ** (p + 1) - far ** (p + 1)) / (p + 1)

    for m in range(1, 41):
        g, j = logistic(np.array(y)), np.arange(1, m)
        first = (float(m) ** p - (m - 1.0) ** p) / p * g[0]
        later = w(m, j, 1) * g[1:] - w(m, j, 0) * g[:-1]
        y.append(0.2 + (scales * first).sum() + (scales * later).sum())
    solution = wb.solve(LOGISTIC, 2, wb.GeneralizedABC(sigma, nu, rho), "product-integration", h)
    np.testing.assert_allclose(solution["y"], y, rtol=1e-11)


def rate_and_error(model, operator, method, exact):
    coarse, fine = (
        abs(wb.solve(model, 1, operator, method, h, slopes=0)["y"][-1] - exact)
        for h in (2e-4, 1e-4)
    )
    return math.log2(coarse / fine), fine


@pytest.mark.parametrize(
    ("method", "q", "order", "error"),
    [
        ("pece", 0.3, 1.3, 3e-5),
        ("pece", 0.7, 1.7, 3e-7),
        ("pece", 1, 2, 2e-8),
        ("pece", 1.5, 2, 1e-8),
        ("adams-bashforth", 0.5, 1, 2e-4),
        ("adams-bashforth", 1.5, 1, 2e-4),
        ("product-integration", 0.5, 2, 3e-8),
        ("product-integration", 1, 2, 3e-8),
    ],
)
def test_order_on_a_smooth_solution(method, q, order, error):
    rate, achieved = rate_and_error(SMOOTH.with_values(a=q), wb.Caputo(q), method, 2)
    assert rate == pytest.approx(order, abs=0.06)
    assert achieved < error


@pytest.mark.parametrize(
    ("method", "order", "error"),
    [("pece", 1.5, 1e-7), ("adams-bashforth", 1, 1e-5), ("product-integration", 1.5, 1e-7)],
)
def test_order_on_a_solution_that_starts_as_a_root_of_t(method, order, error):
    rate, achieved = rate_and_error(DECAY, wb.Caputo(0.5), method, erfcx(1))
    assert rate == pytest.approx(order, abs=0.06)
    assert achieved < error


@pytest.mark.usefixtures("signed")
@pytest.mark.parametrize("method", ["pece", "product-integration"])
def test_the_instantaneous_term_costs_no_order(method):
    exact = math.exp(-0.5 / 1.5) / 1.5
    rate, achieved = rate_and_error(DECAY, wb.CaputoFabrizio(0.5), method, exact)
    assert rate == pytest.approx(2, abs=0.06)
    assert achieved < 1e-9


def test_a_last_step_is_shortened_and_values_between_are_interpolated():
    solution = wb.solve(DECAY, 1.005, method="pece", h=0.01)
    assert solution.t[-3:].tolist() == [0.99, 1.0, 1.005]
    assert solution["y"][-1] == pytest.approx(math.exp(-1.005), abs=3e-5)
    assert solution(0.015)[0] == pytest.approx(solution["y"][1:3].mean(), rel=1e-14)


def test_a_step_that_is_too_long_is_doubted():
    with pytest.warns(wb.WorkbenchWarning, match="error of y is about .*% of its largest"):
        wb.solve(wb.parse("y' = y\ny(0) = 1"), 10, method="adams-bashforth", h=0.1)


def test_with_t_eval_memory_does_not_grow_with_the_steps():
    def peak(steps):
        tracemalloc.start()
        solution = wb.solve(DECAY, 1, wb.Caputo(0.5), "pece", 1 / steps, t_eval=[1])
        bytes_taken = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert solution["y"][0] == pytest.approx(erfcx(1), abs=1e-7)
        return bytes_taken

    peak(2e4)  # compiles
    assert peak(1e6) < 1.5 * peak(2e4)
