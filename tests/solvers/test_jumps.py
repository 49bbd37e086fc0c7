"""States that jump at given times: each consumer honours the jump or refuses it."""

import numpy as np
import pandas as pd
import pytest

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore::workbench.errors.WorkbenchWarning")
DOSES = wb.parse("""
y' = -k y
k = 0.5, T = 2.003, dose = 3, y(0) = 1
at t = T: y = y + dose k
from t = T: k = 2 k
at t = 4: y = y/2
""")
PULSED = wb.parse("""
S' = mu - beta S I - mu S
I' = beta S I - (gamma + mu) I
R' = gamma I - mu R
beta = 0.5, gamma = 0.1, mu = 0.01, S(0) = 0.99, I(0) = 0.01
at t = 10: S = S - 2
""")


def exact(t, T=2.003, dose=3):
    after = (np.exp(-T / 2) + dose / 2) * np.exp(T - t) * np.where(t >= 4, 0.5, 1)
    return np.where(t < T, np.exp(-t / 2), after)


@pytest.mark.parametrize("t_end", [4, 6])
@pytest.mark.parametrize(
    ("method", "error"),
    [("auto", 1e-8), ("LSODA", 1e-6), ("pece", 1e-6), ("product-integration", 1e-5)],
)
def test_every_method(method, error, t_end):
    run = wb.solve(DOSES, t_end, method=method)
    assert run["y"] == pytest.approx(exact(run.t), abs=error)
    times = np.array([2, 2.003, 3.999, 4])
    assert run(times)[0] == pytest.approx(exact(times), abs=error)
    assert wb.solve(DOSES, t_end, method=method, t_eval=times).y[0] == pytest.approx(
        exact(times), abs=error
    )


def test_a_stiff_model_and_a_seed():
    model = wb.parse("x' = -1e6 (x - y)\ny' = -y\nat t = 0: y = 1\nat t = 3: y = y + 1")
    run = wb.solve(model, 5, t_eval=[0, 5])
    assert "Radau" in run.stats["method"]
    assert run["y"] == pytest.approx([1, np.exp(-5) + np.exp(-2)], rel=1e-7)


def test_lines_of_one_time_read_the_values_before_it():
    model = wb.parse("x' = 0, y' = 0, x(0) = 1, y(0) = 2, T = 1\nat t = 1: x = y\nat t = T: y = x")
    assert list(wb.solve(model, 2).y[:, -1]) == [2, 1]


def test_a_fit_finds_the_time_and_size_of_a_jump():
    t = np.arange(0, 6, 0.25)
    data = pd.DataFrame({"y": exact(t, 2.1, 4)}, t)
    assert wb.fit(DOSES.with_values(T=2.1), data, {"y": "y"}, ["dose"], starts=1).values[
        "dose"
    ] == pytest.approx(4, rel=1e-5)
    fitted = wb.fit(DOSES.with_values(dose=4, T=2.2), data, {"y": "y"}, ["T"], starts=1)
    assert fitted.values["T"] == pytest.approx(2.1, rel=1e-5)


def test_a_sweep_moves_the_jump():
    runs = wb.sweep(DOSES, {"T": [1, 3]}, 5, t_eval=[2, 5])
    expected = [exact(np.array([2, 5]), T) for T in (1, 3)]
    assert runs["y"] == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    "call",
    [
        lambda: wb.solve(PULSED, 20, wb.Caputo(0.9)),
        lambda: wb.solve(PULSED, 20, wb.CaputoFabrizio(0.9)),
        lambda: wb.solve(PULSED, 20, method="adomian"),
        lambda: wb.adomian_series(PULSED),
        lambda: wb.lyapunov_exponents(PULSED, 20),
        lambda: wb.attractor(PULSED),
        lambda: wb.attractors(PULSED),
        lambda: wb.continuation(PULSED, "beta", (0.1, 1)),
        lambda: wb.solve(DOSES.with_values(T=4), 5),
        lambda: wb.solve(wb.parse("y' = 0\nat t = 1: y = 1/y"), 2),
    ],
)
def test_refusals(call):
    with pytest.raises(wb.WorkbenchError, match=r"jump|changes with time"):
        call()


def test_no_proof_overlooks_a_jump():
    assert wb.prove.non_negativity(PULSED.at_time(0)).verdict == "proved"
    assert wb.prove.non_negativity(PULSED).verdict == "undecided"
    assert wb.prove.invariant_region(PULSED).verdict == "undecided"
    closed = wb.parse("S' = -S I\nI' = S I\nat t = 1: I = I + 1")
    assert wb.check(closed, "conserved", "S + I").verdict == "undecided"
    report = str(wb.analyze(PULSED))
    assert "At t = 10, states jump" in report
    assert "between the jumps" in report


def test_a_short_pulse_in_every_week_is_not_stepped_over():
    model = wb.parse("y' = piecewise(1, t - 7 floor(t/7) < 0.001, 0)\nz' = floor(t)")
    assert wb.solve(model, 699.5).y[:, -1] == pytest.approx([0.1, 699 * 698 / 2 + 699 / 2])
