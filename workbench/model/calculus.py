"""Differentiation over the reals.

A model's symbols carry no assumptions, so that they equal `sympy.Symbol(name)`. SymPy would
therefore treat them as complex, and write the derivative of |x| with real and imaginary parts.
"""

from collections.abc import Sequence

import sympy as sp


def derivative(expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """∂expr/∂symbol. At a kink or a step it is the derivative of the pieces."""
    if not expr.has_free(symbol):
        return sp.S.Zero
    if expr == symbol:
        return sp.S.One
    if expr.is_Add:
        return sp.Add(*(derivative(term, symbol) for term in expr.args))
    if expr.is_Mul:
        return sp.Add(
            *(
                sp.Mul(*expr.args[:index], derivative(factor, symbol), *expr.args[index + 1 :])
                for index, factor in enumerate(expr.args)
                if factor.has_free(symbol)
            )
        )
    if expr.is_Pow:
        base, exponent = expr.args
        # Lowering the exponent keeps the result defined at base 0, unlike SymPy's n*x**n/x.
        result = exponent * base ** (exponent - 1) * derivative(base, symbol)
        if exponent.has_free(symbol):
            result += expr * sp.log(base) * derivative(exponent, symbol)
        return result
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((derivative(piece, symbol), test) for piece, test in expr.args))
    if isinstance(expr, sp.sign | sp.Heaviside):
        return sp.S.Zero
    return sp.Add(
        *(
            expr.fdiff(index + 1) * derivative(argument, symbol)
            for index, argument in enumerate(expr.args)
            if argument.has_free(symbol)
        )
    )


def jacobian_matrix(
    expressions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]
) -> sp.ImmutableMatrix:
    entries = [derivative(expr, symbol) for expr in expressions for symbol in symbols]
    return sp.ImmutableMatrix(len(expressions), len(symbols), entries)
