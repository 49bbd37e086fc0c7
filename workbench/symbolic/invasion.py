"""Invasion numbers: R0 of the absent strains where another strain is endemic."""

from dataclasses import replace

import sympy as sp

from workbench.display import Results
from workbench.model import Model
from workbench.model.numbers import sign_of
from workbench.symbolic.branches import Branch
from workbench.symbolic.equilibria import equilibria
from workbench.symbolic.points import Equilibrium, with_names
from workbench.symbolic.reproduction import ReproductionNumber
from workbench.symbolic.structure import structure_of


def invasion_at(resident: Equilibrium) -> ReproductionNumber | None:
    point, structure = resident._point, resident._structure
    absent = tuple(
        state
        for state in structure.infected
        if (sign_of(point[state]) == 0 if point else resident._formulas[state] == 0)
    )
    if resident.kind != "endemic" or resident.feasible is False or not absent:
        return None
    declared = tuple(name for name in resident._frame.new_infections or () if name[0] in absent)
    frame = replace(resident._frame, infected=absent, new_infections=declared or None)
    invaded = structure_of(frame)
    if invaded.infection is None:
        return None
    branch = resident._branch
    steps = dict.fromkeys(absent, sp.S.Zero)
    if branch.variable is None:
        steps |= {
            state: invaded.abbreviated(structure.notation.written_out(formula))
            for state, formula in resident._formulas.items()
            if formula not in (state, sp.oo)
        }
    return ReproductionNumber(
        replace(
            resident,
            _frame=frame,
            _branch=Branch(
                tuple(steps.items()), (), branch.free, branch.growing, (), branch.totals
            ),
            _root=None,
            _point=point and with_names(point, invaded.notation.sums),
            _thresholds=(),
        )
    )


def invasion_numbers(model: Model) -> list[ReproductionNumber]:
    """One for each endemic equilibrium that lacks a strain, which invades if its number passes 1.

    `.equilibrium` is where it is taken, and `.infected` are the invader's states.
    """
    return Results(filter(None, map(invasion_at, equilibria(model))))
