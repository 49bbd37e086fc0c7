"""Values computed apart from the project, by Laplace inversion and with SciPy."""

import numpy as np
import pytest

import workbench as wb

DECAY = wb.parse("y' = -y\ny(0) = 1")
DECAY_AT_1_AND_10 = {
    wb.Caputo(0.5): (0.4275835761558, 0.1705777183260),
    wb.Caputo(0.9): (0.3760660214246, 0.01725937951363),
    wb.Caputo(1.15): (0.3628224072384, -0.01164047438118),
    wb.Caputo(1.5): (0.3966293653181, -0.01530051503089),
    wb.CaputoFabrizio(0.8): (0.4278475991938, 0.001060528167783),
    wb.AtanganaBaleanu(0.5): (0.4748352590667, 0.2754962046630),
    wb.GeneralizedABC(0.7, 0.5, 1): (0.3967819927553, -0.02005842460136),
    wb.GeneralizedABC(0.6, 0.8, 2): (0.1523327283715, -0.01153677574034),
    wb.GeneralizedABC(0.7, 0.9, 0.5): (0.6145587152604, 0.3647403156512),
}


@pytest.mark.usefixtures("signed")
@pytest.mark.parametrize("operator", DECAY_AT_1_AND_10, ids=repr)
@pytest.mark.parametrize(
    ("method", "error"),
    [("auto", 1e-12), ("pece", 2e-5), ("product-integration", 2e-5), ("adams-bashforth", 3e-4)],
)
def test_decay_under_every_operator(operator, method, error):
    solution = wb.solve(DECAY, 10, operator, method, rtol=1e-11, t_eval=[1, 10])
    np.testing.assert_allclose(solution["y"], DECAY_AT_1_AND_10[operator], rtol=0, atol=error)


def test_awareness_at_order_097():
    model, operator = wb.load("awareness", "B"), wb.Caputo(0.97)
    exact = [1.751717310, 0.018434632, 5.624731201, 0.194914226]
    np.testing.assert_allclose(wb.solve(model, 200, operator).y[:, -1], exact, rtol=0, atol=1e-9)

    pece = wb.solve(model, 200, operator, "pece", h=0.02)
    published = [1.74861394, 0.01848086, 5.62643626, 0.19566481]
    np.testing.assert_allclose(pece.y[:, -1], published, rtol=0, atol=1e-8)
    assert 1 < pece.stats["error_estimate"] / abs(pece.y[:, -1] - exact).max() < 4


@pytest.mark.parametrize(
    ("scenario", "period", "peak"), [("A", 16.782288, 0.167169), ("B", 18.426487, 0.574101)]
)
def test_limit_cycles(scenario, period, peak):
    times = np.linspace(9960, 10000, 40001)
    x2 = wb.solve(wb.load("awareness", scenario), 10000, t_eval=times)["x2"]
    tops = np.flatnonzero((x2[1:-1] > x2[:-2]) & (x2[1:-1] > x2[2:])) + 1
    assert times[tops[1]] - times[tops[0]] == pytest.approx(period, abs=1e-3)
    assert x2.max() == pytest.approx(peak, abs=1e-6)


@pytest.mark.parametrize(
    ("scenario", "order", "start", "end"),
    [("A", 1.07, 0.01, 18.6), ("B", 1.15, 0.01, 15.7), ("D", 1.15, 0.085, 7.2)],
)
def test_orders_above_one_blow_up_unless_given_a_slope(scenario, order, start, end):
    model = wb.load("awareness", scenario).with_initial(x1=start, x2=start, x3=start, x4=start)
    with pytest.raises(wb.SolverError, match=r"blows up.*above 1.*slope") as failure:
        wb.solve(model, 200, wb.Caputo(order))
    assert failure.value.time == pytest.approx(end, abs=0.15)

    if scenario == "B":
        with pytest.warns(wb.WorkbenchWarning, match=r"turns negative near t = 3[23]\."):
            solution = wb.solve(model, 200, wb.Caputo(order), slopes=start)
    else:
        solution = wb.solve(model, 200, wb.Caputo(order), slopes=start)
    assert abs(solution.y).max() < 200


def test_generalized_abc_loses_positivity_and_blows_up():
    with pytest.raises(wb.SolverError, match=r"order 1\.2 .*negative near t = 13\.1") as failure:
        wb.solve(wb.load("awareness-abc"), 200, wb.GeneralizedABC(0.7, 0.5, 1))
    assert failure.value.time == pytest.approx(94, abs=0.5)


def test_seaiqhr_peak():
    solution = wb.solve(wb.load("seaiqhr"), 95, h=1)
    assert solution["I"].argmax() == 46
    assert solution["I"].max() == pytest.approx(1271.68, abs=0.005)
    assert solution["R"][-1] / solution["M"][-1] == pytest.approx(0.417, abs=5e-4)


def test_sidarthe_conserves_its_eight_compartments_through_the_schedule():
    solution = wb.solve(wb.load("sidarthe", "italy"), 45, wb.Caputo(0.99))
    np.testing.assert_allclose(sum(solution[name] for name in "SIDARTHE"), 1, rtol=1e-13)


@pytest.mark.parametrize("method", ["auto", "pece", "LSODA", "RK45"])
def test_a_pulse_is_not_stepped_over(method):
    model = wb.parse("y' = -y + piecewise(20, t > 1 and t < 1.05, 0)\ny(0) = 1")
    assert wb.solve(model, 2, method=method)["y"][-1] == pytest.approx(0.512566929, abs=1e-7)


@pytest.mark.parametrize("method", ["auto", "pece"])
def test_a_grid_is_built_by_index(method):
    times = wb.solve(DECAY, 1, method=method, h=0.1).t
    assert times.tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]


def test_new_cases_of_a_day():
    model = wb.parse("S' = -b S I/(S + I)\nI' = b S I/(S + I)\nb = 0.68\nS(0) = 28650\nI(0) = 100")
    assert wb.solve(model, 1)["I"][-1] - 100 == pytest.approx(96.72, abs=0.005)
