from itertools import pairwise

import mpmath
import numpy as np
import pytest
import sympy as sp
from helpers import same
from hypothesis import given, settings
from hypothesis import strategies as st

import workbench as wb

x = sp.Symbol("x")
small = st.integers(-3, 3)
# Polynomials from their roots, so that roots on the axis, pairs and repeats are common.
roots = st.lists(st.tuples(small, st.integers(0, 3)), min_size=1, max_size=4).map(
    lambda pairs: [z for a, b in pairs for z in {complex(a, b), complex(a, -b)}]
)


def coefficients_of(values):
    return [round(c.real) for c in np.poly(values)]


def sign_changes(test):
    return sum(bool(a * b < 0) for a, b in pairwise(row[0] for row, _ in test.routh_array))


@given(roots)
def test_counts_and_conditions_against_known_roots(values):
    test = wb.routh_hurwitz(coefficients_of(values))
    is_stable = all(z.real < 0 for z in values)
    assert test.right_half_plane == sum(z.real > 0 for z in values) == sign_changes(test)
    assert test.imaginary_axis == sum(z.real == 0 for z in values)
    assert test.stable == is_stable == all(test.conditions) == all(test.lienard_chipart)


@given(st.lists(st.integers(-2, 2), min_size=1, max_size=7))
def test_zero_pivots_against_mpmath(tail):
    polynomial = sp.Poly([1, *tail], x)
    found = [
        root
        for factor, count in polynomial.sqf_list()[1]
        for root in mpmath.polyroots(factor.all_coeffs(), maxsteps=500, extraprec=200) * count
    ]
    test = wb.routh_hurwitz(polynomial)
    assert test.right_half_plane == sum(mpmath.re(z) > 1e-12 for z in found) == sign_changes(test)


@settings(max_examples=600)
@given(roots.filter(lambda values: len(values) <= 5), st.integers(1, 39))
def test_fractional_verdicts_and_criteria_against_known_roots(values, twentieths):
    q, test = twentieths / 20, wb.routh_hurwitz(coefficients_of(values))
    margins = [abs(np.angle(z)) - q * np.pi / 2 if z else 0 for z in values]
    expected = (
        "unstable" if min(margins) < -1e-12 else "stable" if min(margins) > 1e-12 else "marginal"
    )
    assert test.verdict_at(q) == expected
    for case in test.criteria_at(q):
        assert (case.verdict == "stable") == (expected == "stable"), case


@pytest.mark.parametrize(
    ("values", "q", "hypotheses"),
    [
        ([1 + 3j, 1 - 3j], 0.7, "D < 0, a1 > -2"),
        ([-1, -2, -3], 1.9, "D > 0, a1 > 0, a3 > 0"),
        ([-3, 1 + 3j, 1 - 3j], 0.6, "q < 2/3"),
        ([-2, 2 + 1j, 2 - 1j], 0.7, "q > 2/3"),
        ([-2, 2 + 1j, 2 - 1j], 0.5, None),
        ([-1, 2j, -2j], 0.99, "a1 a2 == a3"),
        ([-1, -2, 1j, -1j], 0.99, "Δ3 == 0"),
        ([-2, -3, 1 + 4j, 1 - 4j], 0.3, "q < 1/3"),
        ([1, 2, 1 + 1j, 1 - 1j], 0.1, "a1 < 0, a2 > 0, a3 < 0"),
    ],
)
def test_which_case_applies(values, q, hypotheses):
    cases = [case.hypotheses for case in wb.routh_hurwitz(coefficients_of(values)).criteria_at(q)]
    assert any(hypotheses in case for case in cases) if hypotheses else not cases


def test_a_pair_on_the_axis_is_not_called_stable_from_order_one():
    test = wb.routh_hurwitz(coefficients_of([-1, -2, 1j, -1j]))
    assert [test.verdict_at(q) for q in (0.999999, 1, 1.000001)] == [
        "stable",
        "marginal",
        "unstable",
    ]
    assert {case.verdict for case in test.criteria_at(1)} == {"not stable"}


def test_a_row_of_zeros():
    test = wb.routh_hurwitz([1, 1, -6, 0, 1, 1, -6])
    assert (test.right_half_plane, test.stable) == (3, False)
    assert "row of zeros" in str(test)


def test_near_marginal_cases_are_decided_exactly():
    tiny = sp.Rational(1, 10**80)
    assert [wb.routh_hurwitz([1, 1, 1, 1 + d]).right_half_plane for d in (-tiny, 0, tiny)] == [
        0,
        0,
        2,
    ]
    assert wb.routh_hurwitz([1, 0.1, 0.3, 0.03]).imaginary_axis == 2
    assert wb.routh_hurwitz([1, sp.sqrt(2), sp.sqrt(3), sp.sqrt(6)]).imaginary_axis == 2


@pytest.mark.parametrize("degree", [1, 2, 5, 7, 9])
def test_symbolic_determinants_and_discriminant(degree):
    letters = sp.symbols(f"c:{degree + 1}")
    values = dict(zip(letters, map(sp.Integer, (2, 3, -1, 5, 4, 7, -2, 1, 6, 3)), strict=False))
    test, numbers = wb.routh_hurwitz(letters), list(values.values())
    matrix = sp.Matrix(
        degree, degree, lambda i, j: numbers[k] if 0 <= (k := 2 * j - i + 1) <= degree else 0
    )
    expected = [matrix[:k, :k].det() for k in range(1, degree + 1)]
    assert [minor.xreplace(values).doit() for minor in test.determinants] == expected
    assert test.discriminant.xreplace(values).doit() == sp.Poly(numbers, x).discriminant()
    assert (test.stable, test.right_half_plane) == (None, None)


def test_a_quintic_with_a_parameter():
    K = sp.Symbol("K")
    test = wb.routh_hurwitz([1, 2, 5, 4, "K", 1])
    assert same(test.determinants[2], 26 - 4 * K)
    assert all(condition.subs(K, 3) for condition in test.conditions)


def test_a_dense_symbolic_jacobian():
    lines = [f"x{i}' = " + " + ".join(f"a{i}{j}*x{j}" for j in range(4)) for i in range(4)]
    model = wb.parse("\n".join(lines))
    (origin,) = wb.equilibria(model)
    values = {
        symbol: sp.Integer((7 * i * i + 3) % 11 - 5) for i, symbol in enumerate(model.parameters)
    }
    expected = wb.routh_hurwitz(wb.jacobian(model).xreplace(values).charpoly().all_coeffs())
    assert [m.xreplace(values) for m in wb.stability(model, origin).hurwitz] == list(expected)


@pytest.mark.parametrize(
    "bad", [[], [3], [0, 0], "123", 5, [1, float("nan")], [1, 1j], [1, "a/b c"]]
)
def test_bad_coefficients(bad):
    with pytest.raises(wb.WorkbenchError):
        wb.routh_hurwitz(bad)
