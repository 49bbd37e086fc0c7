"""The five published models, against values computed separately with SymPy, mpmath and SciPy."""

import json

import numpy as np
import pytest
import sympy as sp
from helpers import at_values, same, symbols
from pytest import approx

import workbench as wb
from workbench.cli import main


def endemic(model):
    (point,) = [e for e in wb.equilibria(model) if e.kind == "endemic"]
    return point


AWARENESS = {
    "A": (
        5.53846154,
        (1.44444444, 0.08745599, 4.50033969, 0.41541597),
        0.00135662 + 0.38118103j,
        0.99773428,
        -2.20762755e-3,
    ),
    "B": (
        5.41450777,
        (2.03157895, 0.06834943, 5.65347391, 0.21643985),
        0.02760644 + 0.44484803j,
        0.96054316,
        -6.57655945e-3,
    ),
    "C": (
        22.265625,
        (2.02105263, 0.22384868, 21.48947368, 0.70885417),
        -0.03983037 + 0.62351645j,
        1.04061223,
        -0.70769397,
    ),
    "D": (
        29.6875,
        (2.02105263, 0.30197368, 28.98947368, 0.95625),
        -0.07533470 + 0.65790967j,
        1.07258076,
        -2.48095669,
    ),
    "E": (
        1.977828168,
        (57783.43949, 11944.52854, 5652.710421, 99.53773787),
        -0.08433398 + 0.06865181j,
        1.56503107,
        -3.73987624e-10,
    ),
}


@pytest.mark.parametrize("scenario", AWARENESS)
def test_awareness(scenario):
    r0, state, eigenvalue, order, discriminant = AWARENESS[scenario]
    model = wb.load("awareness", scenario)
    point = endemic(model)
    result = wb.stability(model, point)
    assert wb.r0(model).value == approx(r0, rel=1e-8)
    assert list(point.values.values()) == approx(state, rel=1e-7)
    assert [at_values(f, model) for f in point.expr.values()] == approx(state, rel=1e-7)
    assert np.abs(result.eigenvalues - eigenvalue).min() < 1e-8
    assert result.critical_order == approx(order, abs=1e-8)
    assert result.discriminant_value == approx(discriminant, rel=1e-8)
    assert at_values(result.discriminant, model) == approx(discriminant, rel=1e-8)
    assert result.verdict == ("stable" if order > 1 else "unstable")
    assert wb.stability(model, point, wb.Caputo(order - 1e-6)).verdict == "stable"
    assert wb.stability(model, point, wb.Caputo(order + 1e-6)).verdict == "unstable"


def test_awareness_formulas():
    model = wb.load("awareness")
    a, b, c, d, E, f, g, h, k, x1, x2, x4 = symbols("a b c d E f g h k x1 x2 x4")
    assert same(wb.r0(model).expr, a * b / (E * d + h * d + d**2))
    printed = [
        [-b * x2 - c * x4 - d, E - b * x1, f, -c * x1],
        [b * x2, b * x1 - E - h - d, 0, 0],
        [c * x4, 0, -d - f, c * x1],
        [0, g, 0, -k],
    ]
    assert wb.jacobian(model) == sp.Matrix(printed)
    assert wb.stability(model, "disease-free").eigenvalues == approx([6.49, -0.02, -0.1, -0.2])
    theta = b * k * (d + f) * (d + h) + c * d * g * (E + h + d)
    assert same(
        wb.stability(model, "endemic").charpoly.all_coeffs()[-1], endemic(model).expr["x2"] * theta
    )


@pytest.mark.parametrize(
    ("beta", "own", "wider"),
    [
        (0.2, 0.72398190, 0.76981132),
        (0.26, 1.0009625, 1.0007547),
        (0.28, 1.1012783, 1.0777358),
        (0.35, 1.4893617, 1.3471698),
    ],
)
def test_sitr_under_both_splits(beta, own, wider):
    model = wb.load("sitr").with_values(beta=beta)
    assert wb.r0(model).value == approx(own, rel=1e-7)
    terms = {"I": "beta*I*(S1 + S2) + delta*beta*T"}
    assert wb.r0(model, new_infections=terms).value == approx(wider, rel=1e-7)
    bare = [line for line in model.to_text().splitlines() if "infect" not in line.split("#")[0]]
    assert wb.r0(wb.parse("\n".join(bare))).value == approx(wider, rel=1e-7)


def test_sitr():
    model = wb.load("sitr", "endemic")
    assert list(endemic(model).values.values()) == approx(
        [1.0896, 1.0896, 0.0563, 0.1239, 0.1487], abs=1e-4
    )
    assert wb.threshold_bifurcation(model).critical == approx(53 / 204, rel=1e-13)
    assert not endemic(wb.load("sitr", "extinction")).feasible
    printed = (
        "delta beta mu/((alpha + rho - epsilon - psi) (alpha + mu - sigma - 2 Lambda beta/alpha))"
    )
    expected = {"Lambda": -18.667, "rho": -1.2, "sigma": -0.111, "epsilon": 0.4, "psi": 0.8}
    expected |= {"beta": -17.667, "delta": 1, "mu": 13.222, "alpha": 23.222}
    assert wb.sensitivity(wb.load("sitr"), printed)["index"].to_dict() == approx(expected, abs=1e-3)


@pytest.mark.parametrize(("q", "value"), [(1, 2.3815481), (0.99, 2.3553850), (0.96, 2.2786974)])
def test_sidarthe_rates_are_raised_to_the_order(q, value):
    model = wb.load("sidarthe")
    assert wb.r0(model.with_operator(wb.Caputo(q))).value == approx(value, rel=1e-7)
    assert wb.r0(model.with_values(q=q)).value == approx(value, rel=1e-7)


def test_sidarthe():
    model = wb.load("sidarthe")
    (point,) = wb.equilibria(model)
    assert (len(model.states), len(model.parameters), point.kind) == (10, 16, "disease-free")
    assert point.values["S"] == 1
    result = wb.stability(model, point)
    assert result.verdict == "unstable"
    assert list(result.eigenvalues).count(0) == 5
    assert wb.r0(model.with_values(q=result.critical_order)).value == approx(1, abs=1e-8)
    assert wb.prove.transfer_function(model).values["threshold"] == approx(0.41989494, rel=1e-7)


@pytest.mark.parametrize(
    ("day", "value"), [(4, 1.6580), (12, 1.8015), (22, 1.6018), (28, 0.9868), (38, 0.8469)]
)
def test_sidarthe_schedule(day, value):
    italy = wb.load("sidarthe", "italy")
    assert wb.r0(italy.with_values(italy.values_at(day))).value == approx(value, abs=5e-5)


def test_seaiqhr():
    model = wb.load("seaiqhr")
    number = wb.r0(model)
    terms = sorted([1.16018070, 1.96404853e-6, 3.25163548e-4, 0.13829124, 4.69342809e-5])
    assert number.value == approx(1.29884599, rel=1e-8)
    assert sorted(number.term_values) == approx(terms, rel=1e-7)
    assert sorted(at_values(term, model) for term in number.terms) == approx(terms, rel=1e-7)
    indices = {"xi1": 0.89324, "eta1": -0.57573, "kappa": -0.31740, "xi2": 0.10647}
    indices |= {"gamma1": -0.10647, "phi": 0.10156, "Lambda": 0}
    table = wb.sensitivity(model).loc[list(indices)]
    assert table["index"].to_dict() == approx(indices, abs=5e-6)
    assert [at_values(f, model) for f in table["expression"]] == approx(
        list(indices.values()), abs=5e-6
    )
    quintic, _ = wb.stability(model, "disease-free").factors[-1]
    k = [1, 2.07718297, 1.42837464, 0.333776989, -1.36991143e-3, -4.31781422e-3]
    assert [at_values(c, model) for c in quintic.all_coeffs()] == approx(k, rel=1e-8)
    point = endemic(model).values
    assert (point["S"], point["I"]) == approx((27_651_109.5, 1.11246535), rel=1e-8)


def test_awareness_abc():
    model = wb.load("awareness-abc")
    assert model.operator.sigma <= model.operator.nu
    assert wb.r0(model).value == approx(2.69926415, rel=1e-8)
    expected = [15436.3057, 5758.74680, 825.889368, 47.9895567]
    assert list(endemic(model).values.values()) == approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "r0", "verdicts"),
    [
        ("awareness", 5.53846154, ["unstable", "unstable"]),
        ("awareness-abc", 2.69926415, ["unstable", "stable"]),
        ("sitr", 1.4893617, ["unstable", "stable"]),
        ("sidarthe", 2.3815481, ["unstable"]),
        ("seaiqhr", 1.29884599, ["unstable", "stable"]),
    ],
)
def test_the_command_gives_them(name, r0, verdicts, capsys):
    assert main(["analyze", name, "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert data["r0"]["value"] == approx(r0, rel=1e-7)
    assert [point["stability"]["verdict"] for point in data["equilibria"]] == verdicts
    assert data["unfinished"] == {}
    assert main(["analyze", name]) == 0
    assert f"R0 = {r0}"[:12] in capsys.readouterr().out
