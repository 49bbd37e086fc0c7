"""Schedules, switches in time and in the states, and the jumps that some operators make."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erfcx, gamma

import workbench as wb

SCHEDULED = wb.parse(
    "y' = u - y\nu = 0\ny(0) = 1\nfrom t = 1.003: u = 20\nfrom t = 1.0535: u = 0\nflow = u - y"
)


@pytest.mark.parametrize(("method", "error"), [("auto", 1e-9), ("pece", 2e-4)])
def test_memory_runs_unbroken_through_a_schedule(method, error):
    def relaxed(t):
        return erfcx(np.sqrt(np.maximum(t, 0)))

    times = np.array([0.5, 1.003, 1.004, 1.0535, 1.1, 3])
    exact = relaxed(times) + 20 * (relaxed(times - 1.0535) - relaxed(times - 1.003))
    solution = wb.solve(
        SCHEDULED, 3, wb.Caputo(0.5), method, h=4e-5 if method == "pece" else None, t_eval=times
    )
    np.testing.assert_allclose(solution["y"], exact, rtol=0, atol=error)
    np.testing.assert_allclose(solution["flow"] + solution["y"], [0, 20, 20, 0, 0, 0], atol=1e-14)


@pytest.mark.parametrize("method", ["pece", "adams-bashforth", "product-integration"])
@pytest.mark.parametrize("start", [0.3, 0.31, 0.2999999999, 0.04])
def test_a_fixed_step_is_cut_at_a_change(method, start):
    """Each scheme is exact for a rate that is constant between changes."""
    model = wb.parse(f"y' = u\nu = 1\nfrom t = {start}: u = 3\nfrom t = {start + 0.02}: u = 1")
    solution = wb.solve(model, 1, wb.Caputo(0.7), method, h=0.1)
    t = solution.t
    pulse = np.maximum(t - start, 0) ** 0.7 - np.maximum(t - (start + 0.02), 0) ** 0.7
    assert len(t) == 11
    np.testing.assert_allclose(solution["y"], (t**0.7 + 2 * pulse) / gamma(1.7), rtol=1e-8)


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("piecewise(1, abs(t - 537.3) < 0.001, 0)", 0.002),
        ("piecewise(1, (t - 537.3)^2 < 1e-6, 0)", 0.002),
        ("piecewise(1, sin(t) > 0.99999, 0)", 159 * 2 * math.acos(0.99999)),
        ("max(0, 0.01 - abs(t - 537.3))", 1e-4),
        ("exp(-(t - 537.3)^2/0.0001)", 0.01 * math.sqrt(math.pi)),
        ("tanh(1000 (t - 537.3)) - tanh(1000 (t - 537.31))", 0.02),
        ("0.7 t^(-0.3)", 1000**0.7),
    ],
)
def test_a_narrow_feature_in_time_is_found(rate, total):
    solution = wb.solve(wb.parse(f"y' = {rate}\ny(0) = 1"), 1000)
    assert solution["y"][-1] == pytest.approx(1 + total, rel=1e-8)


def test_a_threshold_that_is_crossed():
    model = wb.parse("y' = piecewise(y, y < 2, y/2)\nV' = piecewise(1, y > 2, 0)\ny(0) = 1")
    late = 3 - math.log(2)
    np.testing.assert_allclose(
        wb.solve(model, 3).y[:, -1], [2 * math.exp(late / 2), late], rtol=1e-8
    )


def test_a_lockdown_that_holds_the_infected_at_its_threshold():
    model = wb.parse(
        "S' = -b S I\nI' = b S I - I/10\nb = piecewise(0.05, I > 0.05, 0.4)\n"
        "S(0) = 0.999\nI(0) = 0.001"
    )
    with pytest.warns(wb.WorkbenchWarning, match="slides along a threshold"):
        solution = wb.solve(model, 100, t_eval=[20, 100])
    np.testing.assert_allclose(solution["I"], 0.05, rtol=1e-6)
    # On the threshold, infection just replaces recovery.
    assert solution["S"][0] - solution["S"][1] == pytest.approx(80 * 0.05 / 10, rel=1e-6)


def test_sliding_under_a_fractional_order():
    model = wb.parse("y' = piecewise(-5, y > 1, 1)")
    with pytest.warns(wb.WorkbenchWarning, match="slides along a threshold"):
        solution = wb.solve(model, 5, wb.Caputo(0.7))
    exact = np.minimum(solution.t**0.7 / gamma(1.7), 1)
    np.testing.assert_allclose(solution["y"], exact, rtol=0, atol=1e-6)


@pytest.mark.parametrize("method", ["auto", "pece"])
def test_the_jump_at_the_start_is_reported(method):
    with pytest.warns(wb.WorkbenchWarning, match=r"jump at t = 0.*y by -0\.333333"):
        solution = wb.solve(wb.parse("y' = -y\ny(0) = 1"), 1, wb.AtanganaBaleanu(0.5), method)
    assert solution["y"][0] == pytest.approx(2 / 3, rel=1e-13)
    assert solution.stats["jumps"] == {0: {"y": pytest.approx(-1 / 3)}}
    assert "jump" in solution.notes[0]


@pytest.mark.parametrize("method", ["auto", "pece"])
def test_the_solution_jumps_at_a_scheduled_change(method):
    model = wb.parse("y' = u - y\nu = 1\ny(0) = 1\nfrom t = 1: u = 4")
    with pytest.warns(wb.WorkbenchWarning, match=r"at t = 1, y by \+1\b"):
        solution = wb.solve(model, 2, wb.CaputoFabrizio(0.5), method, t_eval=[0, 0.999, 1, 2])
    np.testing.assert_allclose(solution["y"], [1, 1, 2, 4 - 2 * math.exp(-1 / 3)], rtol=1e-8)
    assert list(solution.stats["jumps"]) == [1]


@pytest.mark.usefixtures("signed")
def test_the_jump_is_to_the_root_continued_from_the_start():
    """Newton's method from the start would find the negative root, which is much nearer."""
    model = wb.parse("y' = 6 y (1 - y)\ny(0) = 1e-6")
    root = brentq(lambda y: 1e-6 + 3 * y * (1 - y) - y, 0.1, 1, xtol=1e-15)
    assert wb.solve(model, 1, wb.AtanganaBaleanu(0.5))["y"][0] == pytest.approx(root, rel=1e-12)


@pytest.mark.usefixtures("signed")
def test_a_jump_reaches_states_that_start_at_zero():
    model = wb.parse("a' = -a\nb' = a^2\nc' = b^2\nd' = c^2\nz' = z\na(0) = 3")
    after = wb.solve(model, 1, wb.CaputoFabrizio(0.5)).y[:, 0]
    np.testing.assert_allclose(after, [2, 2, 2, 2, 0], rtol=1e-12)
