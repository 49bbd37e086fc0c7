"""Derivatives in the parameters of what has no formula: an equilibrium, or a spectral radius."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from workbench.errors import WorkbenchError
from workbench.kernels import array_kernel
from workbench.model.calculus import derivative
from workbench.model.core import natural_order
from workbench.model.numbers import to_float
from workbench.symbolic.points import Equilibrium
from workbench.symbolic.reproduction import ReproductionNumber

Array = NDArray[np.float64]


def run_kernel(expressions: Sequence[sp.Expr], values: Mapping[sp.Symbol, object]) -> Array:
    """The expressions at values or arrays of values, through one compiled kernel."""
    inputs = tuple(sorted(sp.Tuple(*expressions).free_symbols, key=natural_order))
    return np.asarray(array_kernel(tuple(expressions), inputs)(*(values[s] for s in inputs)))


def as_floats(numbers: Mapping[sp.Symbol, object]) -> dict[sp.Symbol, float]:
    return {symbol: to_float(number) for symbol, number in numbers.items()}


def state_slopes(equilibrium: Equilibrium) -> dict[sp.Symbol, Array]:
    """dx/dp by state, from J dx/dp = -∂f/∂p with the conserved totals held fixed."""
    model, structure = equilibrium.model, equilibrium._structure
    rhs = dict(zip(model.states, equilibrium._frame.rhs, strict=True))
    states = [s for s in model.states if s not in (*structure.counters, *equilibrium._branch.free)]
    equations = [rhs[state] for state in states] + [t - s for s, t in equilibrium._branch.totals]
    symbols = [*states, *model.parameters]
    entries = {
        (row, column): derivative(equation, symbol)
        for row, equation in enumerate(equations)
        for column, symbol in enumerate(symbols)
        if equation.has_free(symbol)
    }
    matrix = np.zeros((len(equations), len(symbols)))
    values = as_floats(equilibrium._point or {})
    matrix[tuple(np.array(list(entries)).T)] = run_kernel(list(entries.values()), values)
    scales = np.array([abs(values[state]) or 1.0 for state in states])
    left, right = matrix[:, : len(states)] * scales, matrix[:, len(states) :]
    weights = np.abs(left).max(axis=1, keepdims=True) + 1e-300
    slopes, _, rank, _ = np.linalg.lstsq(left / weights, -right / weights, rcond=1e-13)
    if rank < len(states):
        raise WorkbenchError(
            "The equilibrium is at a bifurcation, where it has no derivative in the parameters."
        )
    return dict(zip(states, slopes * scales[:, None], strict=True))


@lru_cache(maxsize=16)
def _radius_gradient(F: sp.Matrix, V: sp.Matrix) -> tuple[dict[sp.Symbol, sp.Expr], list[sp.Dummy]]:
    """∂(u F v - ρ u V v) in each symbol, and the symbols that stand for u, v and ρ."""
    extra = [sp.Dummy() for _ in range(2 * F.rows + 1)]
    left, right, radius = extra[: F.rows], extra[F.rows : -1], extra[-1]
    terms = defaultdict(list)
    for matrix, factor in ((F, 1), (V, -radius)):
        for (i, j), entry in matrix.todok().items():
            for symbol in entry.free_symbols:
                terms[symbol].append(factor * left[i] * right[j] * derivative(entry, symbol))
    return {symbol: sp.Add(*parts) for symbol, parts in terms.items()}, extra


def radius_slopes(number: ReproductionNumber) -> Array:
    """dR0/dp = u (dF - R0 dV) v / (u V v), where u and v solve u F = R0 u V and F v = R0 V v."""
    matrix, values = number._numeric_matrix, as_floats(number._numbers)
    eigenvalues, right = np.linalg.eig(matrix)
    index = int(eigenvalues.real.argmax())
    radius = eigenvalues[index].real
    if np.sum(np.abs(eigenvalues - radius) <= 1e-9 * abs(radius)) > 1:
        raise WorkbenchError("Two strains or groups tie for R0, so it has no derivative here.")
    others, left = np.linalg.eig(matrix.T)
    u, image = left[:, others.real.argmax()].real, right[:, index].real
    F, V = number._plain(sp.Tuple(*number._matrices))
    numeric_V = np.array([[number._value_of(e) for e in row] for row in V.tolist()], float)
    gradient, extra = _radius_gradient(F, V)
    values |= dict(zip(extra, (*u, *np.linalg.solve(numeric_V, image), radius), strict=True))
    partial = dict(
        zip(gradient, run_kernel(list(gradient.values()), values) / (u @ image), strict=True)
    )
    slopes = np.array([partial.get(parameter, 0.0) for parameter in number.model.parameters])
    if unsolved := partial.keys() & set(number.model.states) - set(number.equilibrium._branch.free):
        moves = state_slopes(number.equilibrium)
        slopes += sum(partial[state] * moves[state] for state in unsolved)
    return slopes
