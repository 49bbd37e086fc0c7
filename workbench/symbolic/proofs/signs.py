"""The proved signs that a report prints beside coefficients and indices."""

import sympy as sp

from workbench.symbolic.algebra import sign_in, written_out
from workbench.symbolic.compact import size
from workbench.symbolic.indices import IndexFormulas
from workbench.symbolic.proofs.domain import Inequality
from workbench.symbolic.proofs.inequalities import R0, against_number
from workbench.symbolic.proofs.proof import Argument
from workbench.symbolic.reproduction import ReproductionNumber
from workbench.symbolic.stability import Stability

_LONGEST = 150


def coefficient_signs(stability: Stability, number: ReproductionNumber) -> dict[sp.Expr, str]:
    """For each coefficient of the disease-free polynomial that is proved positive, when it is."""
    argument, linear = Argument(number.model, False), stability._linearisation
    if stability.equilibrium._frame != argument.frame or stability.equilibrium._branch.variable:
        return {}
    below = against_number(number, sp.Lt(R0, 1))
    signs = {}
    for coefficient in (
        c for factor, _ in linear.factors for c in factor[1:] if size(c) <= _LONGEST
    ):
        claim = Inequality(written_out(coefficient, linear.names), True)
        if argument.holds(claim):
            signs[coefficient] = "positive"
        elif below and argument.holds(claim, argument.domain.given(below)):
            signs[coefficient] = f"positive when {number._symbols[0]} < 1"
    return signs


def index_signs(number: ReproductionNumber, formulas: IndexFormulas) -> list[str]:
    """For each index "≥ 0", "≤ 0" or "0" where that holds for all values, and else nothing."""
    notation = number.equilibrium._structure.notation
    # The names of R0's parts count as positive symbols, once each part is shown to be so.
    if any(sign_in(notation, value) != 1 for _, value in formulas.names):
        return []
    words = {1: "≥ 0", -1: "≤ 0", 0: "0", None: ""}
    return [words[sign_in(notation, i) if size(i) <= _LONGEST else None] for i in formulas.indices]
