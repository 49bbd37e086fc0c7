"""A derived quantity, in the form in which claims are compared with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from workbench.checking.scope import require_autonomous
from workbench.model import Model
from workbench.model.numbers import as_rational, evaluate, sign_of
from workbench.symbolic.algebra import Name, written_out
from workbench.symbolic.equilibria import find_equilibria
from workbench.symbolic.frame import frame_of
from workbench.symbolic.lookup import of_kind
from workbench.symbolic.placement import conserved_totals
from workbench.symbolic.points import Equilibrium, with_names
from workbench.symbolic.proofs.domain import Inequality
from workbench.symbolic.structure import Structure, structure_of

_LONGEST = 100_000  # Symbols and signs.


@dataclass(frozen=True)
class Reading:
    """One thing that a quantity can mean. A claim is true if it is true of any."""

    structure: Structure
    formula: Any  # An expression or a matrix in `names`; None if there is only a number.
    names: tuple[Name, ...] = ()
    place: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)  # For states on both sides.
    numbers: Mapping[sp.Symbol, Any] | None = None
    number: Any = None  # Where there is no formula.
    point: Equilibrium | None = None
    note: str = ""
    provisos: tuple[sp.Expr, ...] = ()  # Not negative wherever the formula means what it should.

    def plain(self, expr: Any) -> Any:
        """In the named sums and the model's symbols alone."""
        others = [name for name in self.names if name not in self.structure.notation.sums]
        return written_out(expr, others).xreplace(self.place)

    @property
    def derived(self) -> Any:
        if self.formula is None:
            return None
        return self.structure.notation.written_out(self.plain(self.formula))

    @property
    def facts(self) -> list[Inequality]:
        """That the quantity exists, so that a counterexample has one."""
        if self.point is None or self.point.kind != "endemic" or self.relation:
            return [Inequality(self.plain(proviso)) for proviso in self.provisos]
        return [Inequality(f, True) for f in self.place.values() if f != 0 and not f.is_Symbol]

    @property
    def relation(self) -> Name | None:
        """The unknown of an equilibrium without a closed form, and its equation."""
        point = self.point
        if point is None or point._root is not None or not point._branch.coefficients:
            return None
        return point._branch.variable, point.polynomial.as_expr()  # type: ignore[union-attr]

    @property
    def is_general(self) -> bool:
        """Whether the formula is exact at any values of its symbols, so that they can be drawn."""
        return self.formula is not None and (
            self.point is None or self.point.method == "closed form"
        )


def of_model(model: Model, formula: Any, **more: Any) -> Reading:
    structure = structure_of(frame_of(model))
    numbers = with_names(model._numbers_at(), structure.notation.sums)
    return Reading(structure, formula, structure.notation.sums, numbers=numbers, **more)


def at_point(point: Equilibrium, formula: Any, names: Sequence[Name] = (), **more: Any) -> Reading:
    place = {state: f for state, f in point._formulas.items() if f != sp.oo}
    names = (*point._structure.notation.sums, *names)
    return Reading(point._structure, formula, names, place, point._point, point=point, **more)


def numeric_if_long(reading: Reading) -> Reading:
    """Only the number of a formula that would be too long to compare once written out."""
    lengths: dict[sp.Basic, int] = {}
    meanings = {**dict(reading.names), **reading.place}

    def length(node: sp.Basic) -> int:
        if node not in lengths:
            lengths[node] = 1  # A free state stands for itself.
            lengths[node] = (
                length(meanings[node]) if node in meanings else 1 + sum(map(length, node.args))
            )
        return lengths[node]

    if isinstance(reading.formula, sp.MatrixBase) or length(reading.formula) <= _LONGEST:
        return reading
    numbers = reading.numbers and with_names(
        reading.numbers, [n for n in reading.names if n[0] not in reading.numbers]
    )
    has_value = numbers and all(node in numbers for node in lengths if node.is_Symbol)
    return replace(
        reading,
        formula=None,
        number=evaluate(reading.formula, numbers) if numbers and has_value else None,
    )


def points_of(model: Model, kind: str) -> list[Equilibrium]:
    require_autonomous(model)
    if kind == "endemic":
        structure_of(frame_of(model)).require_infection()
    if kind == "disease-free":
        return [of_kind(model, kind)]
    found = [point for point in find_equilibria(model)[0] if point.kind == kind]
    return [p for p in found if p.feasible is not False] + [p for p in found if p.feasible is False]


def _with_totals_fixed(reading: Reading, point: Equilibrium) -> list[Reading]:
    """A closed population may stand in a formula as its initial size, or as 1 if none is given."""
    model = point.model
    start = dict(zip(model.states, model.start, strict=True))
    fixed = {
        symbol: total.xreplace(start) if model.initial else sp.S.One
        for symbol, total in conserved_totals(model, point._frame)
        if symbol not in model.parameters
    }
    if not fixed or reading.relation:
        return [reading]
    place = {state: formula.xreplace(fixed) for state, formula in reading.place.items()} | fixed
    shown = ", ".join(f"{symbol} = {value}" for symbol, value in fixed.items())
    return [reading, replace(reading, place=place, note=f"with {shown}")]


def with_conventions(reading: Reading) -> list[Reading]:
    """On a continuum, authors give formulas at its member with the whole population susceptible."""
    point = reading.point
    if point is not None and point.kind == "endemic":
        return _with_totals_fixed(reading, point)
    if point is None or point.kind != "disease-free" or not point._branch.free:
        return [reading]
    susceptible, numbers = point._structure.require_infection().susceptible, point._point or {}
    free = [state for state in point._branch.free if state in susceptible]
    empty = {
        s: sp.S.Zero for s in point._branch.free if s not in free and not sign_of(numbers.get(s, 0))
    }
    totals = {
        state: symbol
        for symbol, total in conserved_totals(point.model, point._frame, with_counters=True)
        for state in free
        if total.xreplace(reading.place).xreplace(empty) == state
        and symbol in point.model.parameters
    }
    sizes = {state: as_rational(numbers[state]) for state in free if state in numbers}
    readings = [reading]
    for fixed in (empty, empty | totals, empty | sizes | totals):
        place = {state: formula.xreplace(fixed) for state, formula in reading.place.items()}
        if all(place != other.place for other in readings):
            shown = ", ".join(
                f"{s} = {v}"
                for s, v in fixed.items()
                if reading.derived is None or reading.derived.has(s)
            )
            readings.append(replace(reading, place=place, note=shown and f"with {shown}"))
    return readings
