import math

import numpy as np
import pytest
import sympy as sp
from scipy.special import erfcx

import workbench as wb

DECAY = wb.parse("y' = -y\ny(0) = 1")
SIR = wb.parse("S' = -b S I\nI' = b S I - g I")


def test_symbolic_terms_are_those_derived_by_hand():
    b, g, q, t, s, i = *sp.symbols("b g q t"), sp.Symbol("S(0)"), sp.Symbol("I(0)")
    first, second = t**q / sp.gamma(q + 1), t ** (2 * q) / sp.gamma(2 * q + 1)
    expected = s - b * s * i * first - b * s * i * (b * s - g - b * i) * second
    series = wb.adomian_series(SIR, symbolic=True)
    assert sp.simplify(series.expr["S"] - expected) == 0
    assert series.trusted_until is None
    assert "S_1 = -b*I(0)*S(0)/gammafn(1 + q)" in repr(series)
    with pytest.raises(wb.WorkbenchError, match="No value is given for b, g"):
        series(1)


def test_decay_gives_the_mittag_leffler_series_and_an_honest_range():
    series = wb.adomian_series(DECAY, 20, wb.Caputo(0.5))
    expected = [(-1) ** k / math.gamma(k / 2 + 1) for k in range(20)]
    np.testing.assert_allclose(series.coefficients["y"], expected, rtol=1e-13)
    end = series.trusted_until
    assert f"up to t = {end:.4g}" in " ".join(repr(series).split())
    assert abs(series(end)[0] - erfcx(math.sqrt(end))) < 1e-6
    with pytest.warns(wb.WorkbenchWarning, match="trusted only up to"):
        assert abs(series(1.02 * end)[0] - erfcx(math.sqrt(1.02 * end))) > 1e-6


@pytest.mark.parametrize(
    ("rhs", "start", "solution"),
    [
        ("y^2", 1, "1/(1 - t)"),
        ("1/y", 1, "sqrt(1 + 2*t)"),
        ("y^1.5", 1, "4/(2 - t)**2"),
        ("exp(-y)", 0, "log(1 + t)"),
        ("2^(-y)", 0, "log(1 + t*log(2))/log(2)"),
        ("-y log(y)", 2, "exp(log(2)*exp(-t))"),
        ("y cos(t)", 1, "exp(sin(t))"),
        ("tanh(t)", 0, "log(cosh(t))"),
        ("min(abs(y), 9)", 1, "exp(t)"),
    ],
)
def test_at_order_one_it_is_taylors_series(rhs, start, solution):
    t = sp.Symbol("t")
    expected = [float(sp.diff(solution, t, k).subs(t, 0)) / math.factorial(k) for k in range(7)]
    series = wb.adomian_series(wb.parse(f"y' = {rhs}\ny(0) = {start}"), 7)
    np.testing.assert_allclose(series.coefficients["y"], expected, rtol=1e-12, atol=1e-15)


def test_trust_ends_at_a_scheduled_change():
    model = wb.parse("y' = -k y\nk = 1\ny(0) = 1\nfrom t = 2: k = 3")
    assert wb.adomian_series(model).trusted_until == pytest.approx(2, rel=0.01)


def test_as_a_method_it_stops_where_its_trust_ends():
    solution = wb.solve(DECAY, 1, wb.Caputo(0.5), "adomian")
    np.testing.assert_allclose(solution["y"], erfcx(np.sqrt(solution.t)), rtol=1e-11)
    with pytest.raises(wb.SolverError, match="depart from the solution") as failure:
        wb.solve(wb.parse("y' = -y^2\ny(0) = 1"), 5, method="adomian")
    assert 0.5 < failure.value.time < 1  # the radius of convergence is 1


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("y' = -y", {"operator": wb.AtanganaBaleanu(0.5)}, "Caputo operator with one order"),
        ("y' = t", {"operator": wb.Caputo(0.5)}, "must not hold t"),
        ("y' = 1 + sqrt(y)", {}, "no power series"),
        ("y' = abs(y)", {"symbolic": True}, "depends on the values"),
        ("y' = -y", {"terms": 0}, "from 1 to"),
        ("y' = -y", {"terms": 20, "symbolic": True}, "from 1 to"),
    ],
)
def test_what_has_no_series_is_refused(text, options, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        wb.adomian_series(wb.parse(text), **options)
