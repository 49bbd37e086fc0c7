"""The disease-free equilibria, with the one at which R0 is taken first."""

from dataclasses import replace
from functools import lru_cache

import sympy as sp

from workbench.model import Model
from workbench.model.calculus import jacobian_matrix
from workbench.model.numbers import sign_of
from workbench.symbolic.branches import Branch, disease_free_branches
from workbench.symbolic.continuum import before_infection
from workbench.symbolic.frame import Frame, frame_of
from workbench.symbolic.placement import Placer, conserved_totals, derive_for_values, has_population
from workbench.symbolic.points import Equilibrium
from workbench.symbolic.roots import eigenvalues, is_defined, numeric_matrix, to_complex
from workbench.symbolic.structure import structure_of


def analysis_frame(model: Model) -> Frame:
    """The model's frame, with numbers for the powers of infected states.

    Whether I^p has a derivative at I = 0, and which, depends on the value of p.
    """
    frame, values = frame_of(model), model.values_at()
    infected = structure_of(frame).infected
    powers = (power for expr in frame.rhs for power in expr.atoms(sp.Pow))
    exponents = set().union(*(p.exp.free_symbols for p in powers if p.base.has(*infected)))
    pinned = {symbol: values[symbol] for symbol in sorted(exponents & values.keys(), key=str)}
    return frame.assuming(pinned) if pinned else frame


@lru_cache(maxsize=64)
def _uninfected_jacobian(frame: Frame) -> sp.ImmutableMatrix:
    zeros = dict.fromkeys(structure_of(frame).infected, sp.S.Zero)
    rhs = {
        s: f.xreplace(zeros) for s, f in zip(frame.states, frame.rhs, strict=True) if s not in zeros
    }
    return jacobian_matrix(list(rhs.values()), list(rhs))


def is_stable_without_disease(equilibrium: Equilibrium) -> bool | None:
    """Across its own family, if it has one; None without values."""
    if equilibrium._point is None:
        return None
    matrix = numeric_matrix(_uninfected_jacobian(equilibrium._frame), equilibrium._point)
    if not is_defined(matrix):
        return None
    rates = [to_complex(root).real for root in eigenvalues(matrix)]
    return max(rates, default=0) <= 0 and rates.count(0) <= equilibrium._dimension


def _present(equilibrium: Equilibrium) -> set[sp.Symbol]:
    if not equilibrium._branch.is_numeric or equilibrium._point is None:
        return {state for state, formula in equilibrium._formulas.items() if formula != 0}
    return {state for state in equilibrium.model.states if sign_of(equilibrium._point[state])}


def has_susceptibles(equilibrium: Equilibrium) -> bool:
    susceptible = equilibrium._structure.require_infection().susceptible
    return not susceptible or not _present(equilibrium).isdisjoint(susceptible)


def uninfected_start(model: Model, frame: Frame) -> Equilibrium:
    """Stands in for the disease-free point of a population that has none with susceptibles."""
    placer = Placer(model, frame)
    infected, point = placer.structure.infected, None
    if placer.start is not None and has_population(placer.start) and placer.has_values:
        point = placer.numbers | before_infection(placer.structure, placer.start)
    others = tuple(state for state in model.states if state not in infected)
    branch = Branch(tuple((state, sp.S.Zero) for state in infected), free=others)
    return Equilibrium(model, "disease-free", "closed form", (), frame, branch, None, point)


def disease_free_points(model: Model, frame: Frame) -> list[Equilibrium]:
    """First the feasible point with susceptibles at which the uninfected population settles."""
    frame, branches = derive_for_values(model, frame, disease_free_branches)
    placer = Placer(model, frame)
    found = [point for branch in branches.found for point in placer.place(branch)]
    if not branches.is_complete:
        found += Placer(model, frame, conserved_totals(model, frame)).search(found, True)
    susceptible = set(placer.structure.require_infection().susceptible)
    if len(found) < 2:
        return found

    def preference(equilibrium: Equilibrium) -> tuple[object, ...]:
        present = _present(equilibrium)
        return (
            equilibrium.feasible is False,
            not has_susceptibles(equilibrium),
            is_stable_without_disease(equilibrium) is False,
            -len(present & susceptible),
            len(present),
        )

    first, *others = sorted(found, key=preference)
    return [first, *(e if has_susceptibles(e) else replace(e, kind="other") for e in others)]
