"""All equilibria of a model."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from workbench.display import Results
from workbench.errors import WorkbenchError, warn
from workbench.model import Model
from workbench.model.core import require_model
from workbench.symbolic.branches import Branches, other_branches
from workbench.symbolic.budget import UnfinishedError
from workbench.symbolic.compact import Threshold
from workbench.symbolic.disease_free import analysis_frame, disease_free_points
from workbench.symbolic.frame import Frame, time_notes, varies_in_time
from workbench.symbolic.placement import Placer, conserved_totals, derive_for_values
from workbench.symbolic.points import Equilibrium
from workbench.symbolic.reproduction import reproduction_number
from workbench.symbolic.structure import structure_of


def thresholds_of(
    model: Model, frame: Frame, free: Sequence[sp.Symbol] = ()
) -> tuple[Threshold, ...]:
    """The reproduction numbers in which to write formulas; none if there are none to be had.

    They may depend on the `free` states; otherwise the conserved totals stand for those.
    """
    try:
        number = reproduction_number(model, frame)
        totals = () if free else conserved_totals(model, frame)
        is_usable = number.equilibrium._frame == frame and not number._is_at_start
        return number._thresholds(totals, free) if is_usable else ()
    except WorkbenchError:
        return ()


def _with_values_put_in(placer: Placer) -> list[Equilibrium] | None:
    """All equilibria with infection, if elimination succeeds once the parameters are numbers."""
    model, infected = placer.model, placer.structure.infected
    values = {s: v for s, v in model.values_at().items() if s in placer.frame.constants}
    if (
        not placer.has_values
        or not values
        or not all(s in placer.numbers for s, _ in placer.totals)
    ):
        return None
    try:
        frame = replace(placer.frame.assuming(values), infected=infected or None)
        branches = other_branches(frame, tuple(placer.totals), ())
    except WorkbenchError:
        return None
    if not branches.is_complete or any(branch.equation is not None for branch in branches.found):
        return None
    numeric = Placer(model, frame, placer.totals)
    found = (placer.adopt(point) for branch in branches.found for point in numeric.place(branch))
    return [point for point in found if point.kind != "disease-free"]


def find_equilibria(model: Model) -> tuple[list[Equilibrium], list[str]]:
    """The equilibria, and any reason why the list may be incomplete."""
    frame = analysis_frame(model)
    found = disease_free_points(model, frame) if structure_of(frame).infection else []
    frame = found[0]._frame if found else frame
    doubts = []

    def derive(frame: Frame) -> Branches:
        try:
            return other_branches(
                frame, conserved_totals(model, frame), thresholds_of(model, frame)
            )
        except UnfinishedError as error:
            doubts.append(str(error))
            return Branches((), False, ())

    frame, branches = derive_for_values(model, frame, derive)
    placer = Placer(model, frame, conserved_totals(model, frame))
    thresholds = thresholds_of(model, frame)
    others = [
        replace(point, _thresholds=thresholds)
        for branch in branches.found
        for point in placer.place(branch)
        if point.kind != "disease-free"
    ]
    is_searched = any(branch.equation is not None for branch in branches.found)
    if not branches.is_complete and (exact := _with_values_put_in(placer)) is not None:
        others += exact
    elif not branches.is_complete:
        try:
            others += placer.search([*found, *others], without_infection=False)
            is_searched = True
        except UnfinishedError as error:
            doubts.append(f"The list of equilibria is incomplete. {error}")
    if is_searched and placer.has_values:
        doubts.append("Some equilibria have no formula. A numerical search may have missed some.")
    # Two formulas meet where their branches cross.
    others = [p for i, p in enumerate(others) if not any(map(p._coincides_with, others[:i]))]
    return [*found, *sorted(others, key=lambda point: point.feasible is False)], doubts


def equilibria(model: Model) -> list[Equilibrium]:
    """The disease-free equilibria, then the others; feasible ones come first among each.

    A formula that is negative at the model's values is listed with `feasible` False. One that is
    complex there is left out.
    """
    found, doubts = find_equilibria(require_model(model))
    for doubt in (*doubts, *(time_notes(model) if varies_in_time(model) else ())):
        warn(doubt)
    return Results(found)
