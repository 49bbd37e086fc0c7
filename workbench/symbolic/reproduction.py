"""The basic reproduction number of a model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from workbench.display import Displayable, Plottable
from workbench.errors import WorkbenchError, warn
from workbench.model import Model
from workbench.model.calculus import symbols_in
from workbench.model.core import require_model
from workbench.model.expressions import model_expression
from workbench.model.numbers import evaluate, is_finite, sign_of, to_float
from workbench.model.parts import FrozenMap
from workbench.symbolic.algebra import Name, written_out
from workbench.symbolic.branches import disease_free_branches
from workbench.symbolic.budget import UnfinishedError
from workbench.symbolic.compact import Threshold, tidy
from workbench.symbolic.conditions import Condition, check_conditions
from workbench.symbolic.continuum import Point
from workbench.symbolic.disease_free import (
    analysis_frame,
    disease_free_points,
    has_susceptibles,
    uninfected_start,
)
from workbench.symbolic.frame import Frame, time_notes, varies_in_time
from workbench.symbolic.next_generation import (
    SINGULAR,
    Radius,
    generation_matrices,
    spectral_radii,
    split_matrices,
)
from workbench.symbolic.placement import assumption_notes
from workbench.symbolic.points import Equilibrium, with_names
from workbench.symbolic.roots import exact_matrix, float_matrix, is_defined, numeric_matrix


@dataclass(frozen=True, repr=False, eq=False)
class ReproductionNumber(Displayable, Plottable):
    """The spectral radius of F V⁻¹ at `equilibrium`."""

    equilibrium: Equilibrium
    _is_at_start: bool = False  # Then `equilibrium` is only the start, without its infection.

    @property
    def model(self) -> Model:
        return self.equilibrium.model

    @property
    def infected(self) -> tuple[sp.Symbol, ...]:
        return self.equilibrium._structure.infected

    @property
    def new_infections(self) -> FrozenMap[sp.Expr]:
        """The terms that were counted as new infections, by infected state."""
        split = self.equilibrium._structure.require_infection().new_infections
        return FrozenMap((str(state), sp.factor_terms(expr)) for state, expr in split)

    @cached_property
    def _place(self) -> tuple[Name, ...]:
        """The states that are replaced in F and V; one that needs a root stays a symbol."""
        equilibrium = self.equilibrium
        variable, formulas = equilibrium._branch.variable, equilibrium._branch.formulas()
        place = {s: f for s, f in formulas.items() if variable is None or not f.has(variable)}
        return tuple((place | dict.fromkeys(self.infected, sp.S.Zero)).items())

    @cached_property
    def _names(self) -> tuple[Name, ...]:
        equilibrium = self.equilibrium
        roots = [
            (state, formula)
            for state, formula in equilibrium._formulas.items()
            if equilibrium._root is not None and state not in (formula, *dict(self._place))
        ]
        entries = [name for radius in self._radii or () for name in radius.entries]
        return (*equilibrium._structure.notation.sums, *roots, *entries)

    @cached_property
    def _matrices(self) -> tuple[sp.Matrix, sp.Matrix]:
        return split_matrices(self.equilibrium._frame, self._place)

    @cached_property
    def _radii_or_reason(self) -> tuple[Radius, ...] | str:
        try:
            return spectral_radii(self.equilibrium._frame, self._place)
        except UnfinishedError as error:
            return str(error)

    @property
    def _radii(self) -> tuple[Radius, ...] | None:
        """None unless every block has a closed form."""
        radii = self._radii_or_reason
        return None if isinstance(radii, str) or any(r.terms is None for r in radii) else radii

    @cached_property
    def _compact(self) -> sp.Expr | None:
        if self._radii is None:
            return None
        parts = [radius.expr for radius in self._radii]
        return sp.Max(*parts, evaluate=False) if len(parts) > 1 else sp.Add(*parts)

    def _plain(self, expr: Any) -> Any:
        if isinstance(expr, sp.Max):  # SymPy would try to order the strains, slowly.
            return sp.Max(*map(self._plain, expr.args), evaluate=False)
        return written_out(expr, self._names)

    @cached_property
    def expr(self) -> sp.Expr | None:
        """The formula in the model's own symbols; None if it has no closed form."""
        return None if self._compact is None else self._plain(self._compact)

    @cached_property
    def F(self) -> sp.Matrix:
        return self._plain(self._matrices[0])

    @cached_property
    def V(self) -> sp.Matrix:
        return self._plain(self._matrices[1])

    @property
    def matrix(self) -> sp.Matrix:
        """The next-generation matrix F V⁻¹."""
        return self._plain(generation_matrices(self.equilibrium._frame, self._place)[1])

    @property
    def polynomial(self) -> sp.Poly:
        """The characteristic polynomial, at the model's values, of F V⁻¹ without its zero rows."""
        matrix = self._numeric_matrix
        rows = np.flatnonzero(np.abs(matrix).sum(axis=1))
        variable = self.equilibrium._structure.notation.fresh("x", "z", "s")
        return sp.Poly(np.atleast_1d(np.poly(matrix[np.ix_(rows, rows)])).real.tolist(), variable)

    @cached_property
    def _compact_terms(self) -> tuple[sp.Expr, ...]:
        if self._radii and len(self._radii) == 1 and self._radii[0].power == 1:
            return self._radii[0].terms or ()
        return () if self._compact is None else (self._compact,)

    @property
    def terms(self) -> tuple[sp.Expr, ...]:
        """Formulas that add up to `expr`, one for each route of transmission."""
        return tuple(map(self._plain, self._compact_terms))

    @property
    def term_values(self) -> tuple[float | None, ...]:
        return tuple(map(self._value_of, self._compact_terms))

    @property
    def strains(self) -> dict[tuple[str, ...], sp.Expr]:
        """The number of each strain, by the states that its new infections enter."""
        return {tuple(map(str, r.states)): self._plain(r.expr) for r in self._radii or ()}

    @cached_property
    def _numbers(self) -> Point:
        """Every value that is known at the equilibrium."""
        equilibrium = self.equilibrium
        numbers = equilibrium._point or self._whatever_the_population()
        return with_names(numbers, [name for name in self._names if name[0] not in numbers])

    def _whatever_the_population(self) -> Point:
        """Without initial values: an all-susceptible population, if its size does not matter."""
        structure, free = self.equilibrium._structure, self.equilibrium._branch.free
        numbers = with_names(self.model._numbers_at(), structure.notation.sums)
        susceptible = structure.require_infection().susceptible
        matrices = sp.Matrix.vstack(*self._matrices)
        if not self._used <= {*numbers, *free}:
            return numbers
        small, large = (
            numbers | {s: fmpq((i + 2) ** k * (s in susceptible)) for i, s in enumerate(free)}
            for k in (1, 2)
        )
        gaps = [evaluate(entry, small) - evaluate(entry, large) for entry in matrices]
        return small if all(is_finite(gap) and not sign_of(gap) for gap in gaps) else numbers

    def _value_of(self, expr: sp.Expr) -> float | None:
        known = expr.free_symbols <= self._numbers.keys()
        return to_float(evaluate(expr, self._numbers)) if known else None

    @cached_property
    def _used(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*(symbols_in(entry) for m in self._matrices for entry in m))

    @property
    def _has_values(self) -> bool:
        return self._used <= self._numbers.keys()

    def _require_values(self) -> None:
        needed = self.equilibrium._frame.constants
        if not self._has_values:
            self.model._require_values(needed)
            raise WorkbenchError(_NEEDS_POPULATION)

    @cached_property
    def _numeric_matrix(self) -> np.ndarray:
        self._require_values()
        F, V = (numeric_matrix(matrix, self._numbers) for matrix in self._matrices)
        if not is_defined(F + V):
            raise WorkbenchError(
                "F or V is not finite at these values: a rate or a population that they divide by "
                "is zero. Check the values and the initial values."
            )
        if exact_matrix(V).rank() < len(V):
            raise WorkbenchError(SINGULAR)
        product = exact_matrix(F) * exact_matrix(V).inv()
        return float_matrix(product.tolist())

    @cached_property
    def value(self) -> float | None:
        """The number; None if a value that it needs is missing."""
        if not self._has_values:
            return None
        radius = float(np.abs(np.linalg.eigvals(self._numeric_matrix)).max())
        formula = None if self._compact is None else self._value_of(self._compact)
        # The formula is exact, but it is the radius only while the matrix is not negative.
        is_radius = formula is not None and (self._numeric_matrix >= 0).all()
        return formula if is_radius else radius

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        """The conditions of van den Driessche and Watmough, and whether each holds."""
        conditions = check_conditions(*self._matrices, self.equilibrium)
        *others, stable = conditions
        return (*others, replace(stable, holds=None)) if self._is_at_start else conditions

    @cached_property
    def _doubts(self) -> tuple[str, ...]:
        doubts = [
            f"Condition {c.name} of van den Driessche and Watmough fails: it is not so that "
            f"{c.statement}{c.detail and f' ({c.detail})'}. "
            "R0 = 1 need not be the threshold."
            for c in self.conditions
            if c.holds is False
        ]
        if self._is_at_start:
            doubts.append(
                "Without the disease the susceptibles have no equilibrium above zero. So R0 is a "
                "formula in the uninfected states, and its value is for the start, with the "
                "initially infected returned to the susceptibles. It is not a lasting threshold."
            )
        split = self.equilibrium._structure.require_infection().new_infections
        tests = (test for _, gain in split for test in gain.atoms(sp.Rel))
        if any(test.has_free(*self.infected) for test in tests):
            doubts.append(
                "The new infections switch at a level of infection. R0 is for the piece that holds "
                "at none, and says nothing of an outbreak that starts beyond that level."
            )
        if self.equilibrium.feasible is False:
            doubts.append("The disease-free equilibrium has a negative state at these values.")
        if not self._has_values and not self.equilibrium._point and self.equilibrium._branch.free:
            needed = self.equilibrium._frame.constants
            doubts += [_NEEDS_POPULATION] if needed <= self._numbers.keys() else []
        return (*doubts, *(time_notes(self.model) if varies_in_time(self.model) else ()))

    @property
    def notes(self) -> tuple[str, ...]:
        """What the number rests on, and any reason to doubt it."""
        equilibrium = self.equilibrium
        notes = [*self._doubts, *time_notes(self.model), *assumption_notes(equilibrium._frame)]
        notes += equilibrium._structure.require_infection().notes
        family = () if self._is_at_start else equilibrium._branch.free
        if free := [str(state) for state in family if state in self._used]:
            notes.append(
                "The disease-free points form a continuum, so R0 is a formula in "
                f"{', '.join(free)}. "
                "Its value is taken with the initially infected returned to the susceptibles."
            )
        elif (
            set(family) - set(equilibrium._structure.counters)
            and equilibrium.kind == "disease-free"
        ):
            notes.append("The disease-free points form a continuum; R0 is the same at all of them.")
        if isinstance(self._radii_or_reason, str):
            notes.append(f"R0 is given as a number only. {self._radii_or_reason}")
        elif self._radii is None:
            notes.append("R0 has no closed form: it is the largest eigenvalue of F V⁻¹.")
        return tuple(dict.fromkeys(notes))

    @cached_property
    def _symbols(self) -> list[sp.Symbol]:
        """R0 itself, then a symbol for each strain if there are several."""
        notation, count = self.equilibrium._structure.notation, len(self._radii or ())
        strains = [notation.fresh(f"R{i}", f"R0{i}") for i in range(1, count + 1) if count > 1]
        return [notation.fresh("R0", "R_basic"), *strains]

    def _thresholds(
        self, totals: tuple[Name, ...], free: Sequence[sp.Symbol]
    ) -> tuple[Threshold, ...]:
        """The numbers in which other formulas may be written, with totals for free states."""
        frame, fixed = self.equilibrium._frame, {}
        if totals and self.equilibrium._branch.free:
            pinned = disease_free_branches(frame, totals).found
            fixed = pinned[0].formulas() if len(pinned) == 1 else {}
        radii, notation = self._radii or (), self.equilibrium._structure.notation
        thresholds = []
        for symbol, radius in zip(self._symbols[-len(radii) :], radii, strict=False):
            value = sp.Add(*radius.terms or ())
            value = tidy(notation, value.xreplace(fixed)) if value.has(*fixed) else value
            if not radius.entries and not value.has(*set(frame.states) - set(free)):
                thresholds.append(Threshold(symbol, radius.power, value))
        return tuple(thresholds)


_NEEDS_POPULATION = (
    "R0 depends on the size of the population, which no initial value gives. "
    "Add a line such as 'S(0) = 990' for each state that does not start at 0."
)


def reproduction_number(model: Model, frame: Frame) -> ReproductionNumber:
    points = disease_free_points(model, frame)
    if points and has_susceptibles(points[0]):
        return ReproductionNumber(points[0])
    return ReproductionNumber(uninfected_start(model, points[0]._frame if points else frame), True)


def with_split(model: Model, infected: Any, new_infections: Any) -> Model:
    """The model with the caller's split in place of its own."""
    if infected is not None:
        names = infected.replace(",", " ").split() if isinstance(infected, str) else infected
        if not isinstance(names, Iterable) or not (names := list(names)):
            raise WorkbenchError(
                "infected= takes a list of one or more states, such as ['E', 'I']."
            )
        states = tuple(dict.fromkeys(map(model.state, names)))
        keeps_split = set(model.new_infections or ()) <= set(map(str, states))
        model = replace(
            model, infected=states, new_infections=model.new_infections if keeps_split else None
        )
    if new_infections is None:
        return model
    if not isinstance(new_infections, Mapping):
        is_list = isinstance(new_infections, Sequence | sp.MatrixBase) and not isinstance(
            new_infections, str
        )
        if not is_list or len(new_infections) != len(model.infected or ()):
            raise WorkbenchError(
                "new_infections= takes a dict by state, such as {'E': 'beta*S*I'}, or a list "
                "with one term for each state of infected=."
            )
        new_infections = dict(zip(model.infected or (), new_infections, strict=True))
    terms = {str(model.state(s)): model_expression(model, f) for s, f in new_infections.items()}
    return replace(model, new_infections=FrozenMap(terms))


def r0(model: Model, infected: Any = None, new_infections: Any = None) -> ReproductionNumber:
    """The basic reproduction number, as the spectral radius of the next-generation matrix.

    The infected states and the new infections come from the structure of the equations, unless the
    model text or these arguments give them: `infected=["E", "I"]`, `new_infections={"E": "b*S*I"}`.
    """
    model = with_split(require_model(model), infected, new_infections)
    result = reproduction_number(model, analysis_frame(model))
    _ = result.value  # So that a fault shows here, not when an attribute is read.
    for doubt in result._doubts:
        warn(doubt)
    return result
