"""An equilibrium: a branch of formulas, taken at a model's values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from workbench.display import Displayable, Plottable
from workbench.model import Model
from workbench.model.numbers import Number, evaluate, precise, sign_of, to_float
from workbench.model.parts import FrozenMap
from workbench.symbolic.algebra import Name, sign_in, written_out
from workbench.symbolic.branches import Branch
from workbench.symbolic.compact import Threshold
from workbench.symbolic.continuum import Point
from workbench.symbolic.existence import Existence, existence
from workbench.symbolic.frame import Frame
from workbench.symbolic.structure import Structure, structure_of


@dataclass(frozen=True, repr=False, eq=False)
class Equilibrium(Displayable, Plottable):
    """A point at which the model rests.

    `kind` is "disease-free", "endemic" or "other". `method` says how it was found: "closed form",
    "polynomial" (a certified root of `polynomial`) or "numerical".
    """

    model: Model
    kind: str
    method: str
    notes: tuple[str, ...]
    _frame: Frame
    _branch: Branch
    _root: sp.Expr | None = None  # The formula for the branch's variable, if it has one.
    _point: Point | None = None  # The values of all symbols there, if they are known.
    _thresholds: tuple[Threshold, ...] = field(default=())

    @property
    def _structure(self) -> Structure:
        return structure_of(self._frame)

    @cached_property
    def _formulas(self) -> dict[sp.Symbol, sp.Expr]:
        """By state, in the named sums; a state without a formula stands for itself."""
        formulas = self._branch.formulas(self._root) | dict.fromkeys(self._branch.growing, sp.oo)
        return {state: formulas.get(state, state) for state in self.model.states}

    @cached_property
    def expr(self) -> FrozenMap[sp.Expr]:
        """Formulas by state name. They may use free states, totals or the polynomial's variable."""
        if self._branch.is_numeric and self.values:
            return FrozenMap((name, sp.Float(value)) for name, value in self.values.items())
        write_out = self._structure.notation.written_out
        return FrozenMap((str(state), write_out(f)) for state, f in self._formulas.items())

    @cached_property
    def values(self) -> dict[str, float] | None:
        """Numbers by state name; None if a value that they need is missing."""
        if self._point is None:
            return None
        return {
            str(state): math.inf if state in self._branch.growing else to_float(self._point[state])
            for state in self.model.states
        }

    @cached_property
    def feasible(self) -> bool | None:
        """Whether no state is negative, and an endemic point has infection; None if unknown."""
        if self._point is None:
            if self._branch.variable is not None and self._root is None:
                return None
            finite = (formula for formula in self._formulas.values() if formula != sp.oo)
            signs = {sign_in(self._structure.notation, formula) for formula in finite}
            return False if -1 in signs else None if None in signs else True
        signs = {sign_of(self._point[state]) for state in self.model.states}
        has_infection = any(sign_of(self._point[state]) for state in self._structure.infected)
        return -1 not in signs and (has_infection or self.kind != "endemic")

    @property
    def polynomial(self) -> sp.Poly | None:
        """The polynomial in a state or a force of infection of which this point is a root."""
        branch = self._branch
        if not branch.coefficients:
            return None
        names = (*self._structure.notation.sums, *branch.names)
        values = [written_out(value, names) for _, value in branch.coefficients]
        return sp.Poly.from_list(values, branch.variable, domain=sp.EX)

    @property
    def existence(self) -> tuple[Existence, ...]:
        """How many feasible equilibria of this form exist, and when; empty if that is undecided."""
        if self._branch.is_numeric:
            return ()
        return existence(self._frame, self._branch, self._thresholds)

    @precise
    def _coincides_with(self, other: "Equilibrium") -> bool:
        states = set(self.model.states) - set(self._structure.counters)
        if self._point is None or other._point is None:
            return False
        return not any(sign_of(self._point[state] - other._point[state]) for state in states)

    @property
    def _dimension(self) -> int:
        """Of the set of equilibria through this point."""
        branch = self._branch
        return len(branch.free) + len(branch.growing) + len(branch.totals)


def with_names(numbers: Mapping[sp.Symbol, Number], names: Sequence[Name]) -> Point:
    """`numbers`, and the value of each of `names` that can be computed from them."""
    known = dict(numbers)
    for symbol, value in names:
        if value.free_symbols <= known.keys():
            known[symbol] = evaluate(value, known)
    return known
