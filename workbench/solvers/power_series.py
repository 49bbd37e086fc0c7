"""The coefficients of a formula's power series, from those of its variables."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy as sp

from workbench.errors import WorkbenchError


class Expansion:
    """Coefficients by the recurrences of Taylor arithmetic, each computed once.

    `variables` holds each variable's coefficients so far; the k-th of a formula needs theirs up to
    k. `at_start` gives a formula's constant term, as a float or as a SymPy expression.
    """

    def __init__(
        self, variables: Mapping[sp.Symbol, Sequence[Any]], at_start: Callable[[sp.Expr], Any]
    ) -> None:
        self._variables, self._at_start = variables, at_start
        self._known: dict[sp.Expr, list[Any]] = {}

    def up_to(self, node: sp.Expr, k: int) -> Sequence[Any]:
        """At least the coefficients 0 to k of `node`."""
        if node in self._variables:
            return self._variables[node]
        known = self._known.setdefault(node, [])
        while len(known) <= k:
            known.append(self._next(node, known) if known else self._at_start(node))
        return known

    def _varies(self, node: sp.Expr) -> bool:
        return not node.free_symbols.isdisjoint(self._variables)

    def _next(self, node: sp.Expr, known: list[Any]) -> Any:
        k = len(known)
        if not self._varies(node):
            return self._at_start(sp.S.Zero)
        if node.is_Add:
            return sum(self.up_to(term, k)[k] for term in node.args)
        if node.is_Mul:
            first, rest = node.as_two_terms()
            return self._product(first, rest, k)
        if node.is_Pow and node.exp.is_Integer and node.exp > 0:
            return self._product(node.base, node.base ** (node.exp - 1), k)
        if node.is_Pow and self._varies(node.exp):
            return self._chain(node.exp * sp.log(node.base), known, k)
        if node.is_Pow:
            return self._power(node, known)
        index = len(node.args)  # the last argument, as in polygamma(n, x)
        return self._chain(node.args[-1], self.up_to(node.fdiff(index), k - 1), k)

    def _product(self, first: sp.Expr, second: sp.Expr, k: int) -> Any:
        a, b = self.up_to(first, k), self.up_to(second, k)
        return sum(a[j] * b[k - j] for j in range(k + 1))

    def _chain(self, inner: sp.Expr, slope: Sequence[Any], k: int) -> Any:
        """From g' = F'(u) u', for g = F(u)."""
        u = self.up_to(inner, k)
        return sum(j * u[j] * slope[k - j] for j in range(1, k + 1)) / k

    def _power(self, node: sp.Pow, known: list[Any]) -> Any:
        """From u g' = p g u', for g = u^p."""
        k = len(known)
        u, p = self.up_to(node.base, k), self.up_to(node.exp, 0)[0]
        if u[0] == 0:
            raise WorkbenchError(
                f"{node} has no power series about the start, where {node.base} is 0. Start from a "
                "positive value, or use solve with method='auto'."
            )
        return sum((p * j + j - k) * u[j] * known[k - j] for j in range(1, k + 1)) / (k * u[0])
