"""Open questions, with many right answers. Each also turns away those that are true but empty."""

from functools import cached_property
from typing import Any

import sympy as sp

from workbench.checking.exercises.feedback import RIGHT, WRONG, Feedback, undecided
from workbench.checking.exercises.kinds.base import Kind, from_check, from_proof, worst
from workbench.checking.exercises.kinds.formulas import exactly
from workbench.checking.exercises.reader import Reader
from workbench.checking.exercises.sampling import depends_on, is_ever_nonzero
from workbench.checking.exercises.task import with_parameters
from workbench.checking.identity import is_zero_in
from workbench.checking.reading import points_of
from workbench.model import writer
from workbench.model.calculus import derivative
from workbench.model.parts import POSITIVE
from workbench.symbolic import proofs
from workbench.symbolic.algebra import sign_in
from workbench.symbolic.frame import frame_of
from workbench.symbolic.proofs.domain import Inequality
from workbench.symbolic.reproduction import r0
from workbench.symbolic.structure import structure_of


class Function(Kind):
    options: tuple[str, ...] = ("given", "in_terms_of")

    @property
    def form(self) -> str:
        return "Give a formula."

    def usual_names(self) -> set[str]:
        return self.names_with(self.model.states, "R0")

    def read(self, reader: Reader) -> Any:
        return reader.formula()

    def if_zero(self, formulas: list[sp.Expr], message: str) -> Feedback:
        """For formulas that were zero at every sample."""
        notation = frame_of(self.model).notation
        return (
            Feedback(WRONG, message)
            if all(is_zero_in(notation, f) for f in formulas)
            else undecided()
        )

    def emptiness(self, function: sp.Expr) -> Feedback | None:
        """What stands in the way before the derivative is looked at."""
        states = self.model.states
        if function.has(sp.Piecewise, sp.Abs, sp.Min, sp.Max):
            return undecided("A function with corners or jumps needs more than its derivative.")
        if depends_on(function, states):
            return None
        slopes = [derivative(function, state) for state in states]
        return self.if_zero(slopes, "It does not depend on the states, so it says nothing of them.")


class Conserved(Function):
    hint = "Differentiate by the chain rule, and put in the equations. Everything has to cancel."

    @property
    def question(self) -> str:
        return "Find a function of the states that stays constant along every solution."

    def judge(self, answer: Any) -> Feedback:
        if (empty := self.emptiness(self.scope.with_r0(self.scope.expand(answer)))) is not None:
            return empty
        result = self.task.check(exactly(answer))
        mismatch = result._mismatch
        rate = f" is {mismatch.derived}, and" if mismatch else ""
        where = " at the counterexample" if result.counterexample else ""
        return from_check(result, f"Its derivative{where}{rate or ' is'} not 0.")


class Threshold(Function):
    hint = "Start from R0 < 1, and use only steps that can be undone."

    @cached_property
    def key(self) -> Any:
        formula = r0(self.model).expr
        self.require_derived(formula is not None, "R0 has no closed form to compare with.")
        return formula

    def usual_names(self) -> set[str]:
        return self.names_with(self.key.free_symbols)

    def asked_names(self) -> set[str]:
        return super().asked_names() | {"R0"}

    def judge(self, answer: Any) -> Feedback:
        message = "At the counterexample it is not on the same side of 1 as R0."
        return from_check(self.task.check(exactly(answer)), message)


class Lyapunov(Function):
    """It never grows, is not constant on solutions, and is least where the infected are at rest."""

    hint = "Try a sum with one term for each state, and choose weights that cancel the gains."

    @property
    def kind(self) -> str:
        return self.point or "disease-free"

    @property
    def question(self) -> str:
        return f"Find a Lyapunov function for the {self.kind} equilibrium."

    @property
    def form(self) -> str:
        return "Give a formula. x_star is x there, and volterra(x, y) is x − y − y ln(x/y)."

    @cached_property
    def rest_point(self) -> dict[sp.Symbol, sp.Expr]:
        points = points_of(self.model, self.kind)
        self.require_derived(
            len(points) == 1 and points[0].method == "closed form",
            f"This needs one {self.kind} equilibrium in closed form.",
        )
        return {sp.Symbol(name): f for name, f in points[0].expr.items() if f != sp.oo}

    @cached_property
    def key(self) -> Any:
        self.require_derived(self.rest_point)

    def usual_names(self) -> set[str]:
        return super().usual_names() | {"volterra", *map(str, self.scope.stars)}

    def judge(self, answer: Any) -> Feedback:
        function = self.scope.with_r0(self.scope.expand(answer))
        if (empty := self.emptiness(function)) is not None:
            return empty
        if not is_ever_nonzero(rate := self.scope.rate_of_change(function), self.model.states):
            return self.if_zero([rate], "It stays constant, so it draws no solution anywhere.")
        given = self.scope.conditions(self.task.given) or None
        proof = proofs.lyapunov_function(self.model, function, self.kind, given)
        falls = from_proof(proof, "It grows at the counterexample.")
        if falls.verdict == WRONG:
            return falls
        if falls and not proof.covers_model:
            falls = undecided(f"It is proved for {proof.operators}, but not for this operator.")
        return worst(falls, self._has_minimum(function))

    def _holds(self, claim: sp.Basic, *facts: sp.Basic) -> Any:
        stars = map(str, self.scope.stars)
        granted = [*self.scope.conditions(self.task.given), *facts]
        return proofs.inequality(with_parameters(self.model, stars, POSITIVE), claim, granted)

    def _is_valley(self, slope: sp.Expr, state: sp.Symbol, bottom: sp.Expr) -> bool:
        """Whether a function of one state falls strictly up to `bottom`, and then rises."""
        sides = [(sp.Gt(slope, 0), state > bottom)]
        sides += [(sp.Lt(slope, 0), state < bottom)] if bottom != 0 else []
        return all(self._holds(claim, state > 0, side).verdict == "proved" for claim, side in sides)

    def _is_sum_of_valleys(self, function: sp.Expr, point: dict[sp.Symbol, sp.Expr]) -> bool:
        """The prover knows no calculus, so terms such as Volterra's are settled by their slope."""
        states, infected = self.model.states, structure_of(frame_of(self.model)).infected

        def is_separate(term: sp.Expr) -> bool:
            return all(derivative(term, s).free_symbols & set(states) <= {s} for s in states)

        terms = sp.Add.make_args(sp.expand_mul(function, deep=False))
        separate = sp.Add(*filter(is_separate, terms))
        mixed = sp.Add(*(term for term in terms if not is_separate(term)))
        needed = [s for s in states if s in infected or (separate.has(s) and point.get(s) != s)]
        return all(
            s in point and self._is_valley(derivative(separate, s), s, point[s]) for s in needed
        ) and (
            mixed == 0
            or self._holds(mixed >= mixed.xreplace(point), states[0] >= 0).verdict == "proved"
        )

    def _has_minimum(self, function: sp.Expr) -> Feedback:
        point, stars = self.rest_point, self.scope.stars
        starred = {state: star for star, state in stars.items() if state in point}
        explicit = function.xreplace({star: point[state] for state, star in starred.items()})
        if self.kind == "endemic" and self._is_sum_of_valleys(function, starred):
            return Feedback(RIGHT)
        if self._is_sum_of_valleys(explicit, point):
            return Feedback(RIGHT)
        height = explicit - explicit.xreplace(point)
        exists = [f > 0 for f in point.values() if f != 0 and self.kind == "endemic"]
        message = (
            "It has to be least at the equilibrium, but it is no greater at the counterexample."
        )
        found = (
            self._holds(height > 0, *exists, (s - point[s]) ** 2 > 0 if point[s] else s > 0)
            for s in structure_of(frame_of(self.model)).infected or point
        )
        return worst(*(from_proof(proof, message) for proof in found))


class Invariant(Function):
    """A region that is bounded, has an inside, and is never left."""

    options = ("in_terms_of",)
    hint = "Add the equations up, and see above which total the sum can only fall."

    @property
    def question(self) -> str:
        return "Find a bounded region of non-negative states that no solution leaves."

    @property
    def form(self) -> str:
        return "Give linear inequalities, with commas between. The states count as non-negative."

    def read(self, reader: Reader) -> Any:
        return reader.conditions()

    def _is_bounded(self, sides: list[sp.Expr]) -> Feedback:
        """Each side is non-negative in the region."""
        structure = structure_of(frame_of(self.model))
        slopes = [
            {s: sign_in(structure.notation, derivative(side, s)) for s in self.model.states}
            for side in sides
        ]
        wanted = [s for s in self.model.states if s not in structure.counters] or self.model.states
        for state in wanted:
            if all(signs[state] in (0, 1) for signs in slopes):
                return Feedback(WRONG, f"It puts no upper bound on {state}.")
        bounded: set[sp.Symbol] = set()
        for signs in slopes * len(self.model.states):
            if all(sign in (0, -1) or state in bounded for state, sign in signs.items()):
                bounded |= {state for state, sign in signs.items() if sign == -1}
        return Feedback(RIGHT) if bounded >= set(wanted) else undecided()

    def _has_inside(self, sides: list[sp.Expr]) -> Feedback:
        """A counterexample to "there is no such point" is one."""
        facts = [side > 0 for side in (*sides[1:], *self.model.states)]
        verdict = proofs.inequality(self.model, sides[0] <= 0, facts).verdict
        if verdict == "proved":
            return Feedback(WRONG, "There are no positive states inside it.")
        return Feedback(RIGHT) if verdict == "refuted" else undecided()

    def judge(self, answer: Any) -> Feedback:
        relations = [self.scope.with_r0(relation) for relation in answer]
        sides = [Inequality.of(relation).expr for relation in relations]
        for test in (self._is_bounded, self._has_inside):
            if (feedback := test(sides)).verdict == WRONG:
                return feedback
        result = self.task.check(list(map(writer.formula, relations)))
        stays = from_check(result, "Solutions leave it at the counterexample.")
        return worst(stays, self._is_bounded(sides), self._has_inside(sides))
