import random

import mpmath
import numpy as np
import pytest
import sympy as sp
from helpers import at_values, same, symbols
from pytest import approx

import workbench as wb


def linear(matrix):
    rows = (" + ".join(f"({entry})*x{j}" for j, entry in enumerate(row)) for row in matrix)
    return wb.parse("\n".join(f"x{i}' = {row}" for i, row in enumerate(rows)))


def verdict(matrix, operator):
    model = linear(matrix)
    return wb.stability(model, wb.equilibria(model)[0], operator).verdict


def rotation(value):
    return [[value.real, -value.imag], [value.imag, value.real]]


def test_matignons_boundary_is_decided_exactly():
    orders = (0.4999999999999999, 0.5, 0.5000000000000001)
    assert [verdict(rotation(1 + 1j), wb.Caputo(q)) for q in orders] == [
        "stable",
        "marginal",
        "unstable",
    ]
    assert [verdict([[-1]], wb.Caputo(q)) for q in (1.99, 2)] == ["stable", "marginal"]


@pytest.mark.parametrize("seed", range(40))
def test_unequal_orders_against_the_roots_of_the_polynomial(seed):
    """For orders k/10, s = z^10 makes the characteristic function a polynomial in z."""
    draw, z = random.Random(seed), sp.Symbol("z")
    matrix = [[draw.randint(-4, 4) - 3 * (i == j) for j in range(3)] for i in range(3)]
    tenths = draw.sample(range(2, 19), 3)
    polynomial = sp.Poly((sp.diag(*(z**k for k in tenths)) - sp.Matrix(matrix)).det(), z)
    if polynomial.TC() == 0:
        matrix[0][0] -= 1
        polynomial = sp.Poly((sp.diag(*(z**k for k in tenths)) - sp.Matrix(matrix)).det(), z)
    margin = np.abs(np.angle(np.roots(np.array(polynomial.all_coeffs(), float)))).min() - np.pi / 20
    expected = "stable" if margin > 1e-9 else "unstable" if margin < -1e-9 else "marginal"
    assert verdict(matrix, wb.Caputo({f"x{i}": k / 10 for i, k in enumerate(tenths)})) == expected


def test_unequal_orders_that_are_no_simple_fractions():
    # For this matrix the characteristic function is s^(q0 + q1) + 1.
    sums = {1.9999: "stable", 2: "marginal", 2.0001: "unstable"}
    for total, expected in sums.items():
        orders = {"x0": 0.7345678, "x1": round(total - 0.7345678, 7)}
        assert verdict([[0, 1], [-1, 0]], wb.Caputo(orders)) == expected


@pytest.mark.parametrize(
    "value", [-1, 0.5, 1 + 1j, 0.2 + 1j, 3 + 3j, 0.3 + 0.4j, -0.1 + 0.5j, 9 + 1j]
)
@pytest.mark.parametrize("q", [0.5, 0.8])
def test_operators_with_a_bounded_kernel_against_their_one_root(value, q):
    z = q * value / (1 - (1 - q) * value)  # s for Caputo–Fabrizio, s^q for Atangana–Baleanu.
    for kind, angle in ((wb.CaputoFabrizio, np.pi / 2), (wb.AtanganaBaleanu, q * np.pi / 2)):
        margin = abs(np.angle(z)) - angle
        expected = "stable" if margin > 1e-12 else "unstable" if margin < -1e-12 else "marginal"
        assert verdict(rotation(complex(value)), kind(q)) == expected
        if expected != "marginal":
            assert verdict(rotation(complex(value)), kind({"x0": q, "x1": q + 1e-6})) == expected
    assert verdict(rotation(complex(value)), wb.GeneralizedABC(q, 1, 1)) == expected


@pytest.mark.parametrize("value", [-1, -0.05, 0.3, -0.02 + 0.1j, -1 + 3j, 0.2 + 2j])
@pytest.mark.parametrize("operator", [(0.7, 0.5, 1), (0.6, 0.8, 2), (0.9, 0.3, 2), (0.7, 0.9, 0.5)])
def test_generalized_abc_against_a_contour_integral(value, operator):
    sigma, nu, rho = operator
    arc = np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 2000))
    axis = np.logspace(40, -40, 20_000)
    s = np.concatenate([1e40 * arc, 1j * axis, 1e-40 * arc[::-1], -1j * axis[::-1]])
    kernel = (1 - sigma) * s ** (nu - 1) * (1 + sigma / (1 - sigma) * s**-sigma) ** rho
    phase = np.unwrap(np.angle(1 - value * kernel))
    expected = "unstable" if abs(phase[-1] - phase[0]) > np.pi else "stable"
    assert verdict(rotation(complex(value)), wb.GeneralizedABC(*operator)) == expected


@pytest.mark.parametrize("kind", [wb.AtanganaBaleanu, wb.CaputoFabrizio])
def test_an_ill_posed_problem_is_never_called_stable(kind):
    model = wb.load("awareness", "B")
    with pytest.warns(wb.WorkbenchWarning, match="ill-posed"):
        assert wb.stability(model, "disease-free", kind(0.88)).verdict == "ill-posed"
    assert wb.stability(model, "disease-free", kind(0.89)).verdict == "unstable"


@pytest.mark.parametrize(
    ("beta", "expected"), [(0.05, "stable"), (0.1, "marginal"), (0.3, "unstable")]
)
def test_a_family_of_equilibria_is_judged_across(beta, expected):
    result = wb.stability(wb.load("sir").with_values(beta=beta), "disease-free")
    assert result.verdict == expected
    assert "transverse" in " ".join(result.notes)
    assert result.hurwitz_values == approx([0.1 - beta])


def test_the_point_moves_with_rates_that_are_raised_to_the_order():
    model = wb.parse(
        "S' = L - b S I - m S\nI' = b S I - (g + m) I\nraised to the order: L, b, g, m\n"
        "L = 0.02, m = 0.02, b = 0.5, g = 0.2"
    )
    point = wb.equilibria(model)[1]
    moved = wb.stability(model, point, wb.Caputo(0.8)).equilibrium
    assert moved.values["S"] == approx((0.2**0.8 + 0.02**0.8) / 0.5**0.8)

    def margin(q):
        m, k = 0.02**q, 0.2**q + 0.02**q
        r0 = 0.5**q / k
        return mpmath.acos(-m * r0 / (2 * mpmath.sqrt(m * k * (r0 - 1)))) - q * mpmath.pi / 2

    assert wb.stability(model, point).critical_order == approx(
        float(mpmath.findroot(margin, 1.1)), abs=1e-9
    )


def test_an_equilibrium_by_its_values():
    model = wb.load("sir-births")
    assert wb.stability(model, {"S": 220, "I": 70.91, "R": 709.1}).equilibrium.kind == "endemic"
    with pytest.raises(wb.WorkbenchError, match="not an equilibrium"):
        wb.stability(model, [200, 70, 700])
    closed = wb.load("sir")
    assert [wb.stability(closed, [S, 0, 1000 - S]).verdict for S in (300, 400)] == [
        "stable",
        "unstable",
    ]


def test_formulas_without_values():
    model = wb.parse("S' = Lambda - lambda*S")
    (point,) = wb.equilibria(model)
    result, (Lambda, rate) = wb.stability(model, point), symbols("Lambda lambda")
    assert (point.expr["S"], point.values, point.feasible) == (Lambda / rate, None, True)
    assert (result.verdict, result.eigenvalues) == ("undecided", None)
    assert result.charpoly.gen != rate
    assert same(result.charpoly.as_expr(), result.charpoly.gen + rate)


def test_symbolic_and_numeric_tests_agree_with_sympy():
    model = wb.load("within-host")
    for point in wb.equilibria(model):
        result = wb.stability(model, point)
        matrix = wb.jacobian(model).xreplace({s: point.expr[s] for s in model.states})
        polynomial = matrix.xreplace(model.values_at()).charpoly()
        expected = float(sp.discriminant(polynomial.as_expr(), polynomial.gen))
        assert (
            at_values(result.discriminant, model) == approx(expected) == result.discriminant_value
        )
        _, a1, a2, a3 = map(float, polynomial.all_coeffs())
        minors = [a1, a1 * a2 - a3, a3 * (a1 * a2 - a3)]
        assert (
            [at_values(m, model) for m in result.hurwitz]
            == approx(minors)
            == list(result.hurwitz_values)
        )


def test_a_kink_is_not_passed_over():
    model = wb.parse("x' = -abs(x) - x/2")
    with pytest.warns(wb.WorkbenchWarning, match="kink"):
        wb.stability(model, wb.equilibria(model)[0])
