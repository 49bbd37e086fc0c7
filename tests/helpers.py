"""Shared by the tests: evaluation that does not use the code under test."""

import numpy as np
import sympy as sp


def at_values(expr, model, **more):
    """The number that SymPy gives for a formula, with values matched by name."""
    values = {str(symbol): value for symbol, value in model.values_at().items()} | more
    return float(expr.xreplace({s: sp.S(values[str(s)]) for s in expr.free_symbols}).doit())


def same(first, second):
    return sp.simplify(first - second) == 0


def symbols(names):
    return [sp.Symbol(name) for name in names.split()]


def vector_field(model):
    return sp.lambdify([model.states], [f.xreplace(model.values_at()) for f in model.rhs])


def numeric_jacobian(model, point):
    """By SymPy's own differentiation, at values by state name."""
    matrix = sp.Matrix(model.rhs).jacobian(model.states).xreplace(model.values_at())
    return np.array(matrix.xreplace({s: sp.Float(point[str(s)], 30) for s in model.states}), float)
