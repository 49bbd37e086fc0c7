"""A model held at the values of one time."""

from dataclasses import replace
from typing import Any

import sympy as sp

from workbench.errors import WorkbenchError
from workbench.model import timeline
from workbench.model.core import Model, natural_order
from workbench.model.formula import TIME
from workbench.model.numbers import exact
from workbench.model.parts import FrozenMap


def frozen_at(model: Model, t: Any) -> Model:
    time = exact(t, "The time")
    if time < 0:
        raise WorkbenchError(f"A model starts at t = 0, so the time cannot be {float(time):g}.")
    formulas = (
        *model.equations,
        *model.definitions.values(),
        *(model.new_infections or {}).values(),
    )
    if not (model._changes or model._jumps or sp.Tuple(*formulas).has_free(TIME)):
        return model
    changed: dict[str, sp.Expr] = {}
    for change in model.schedule:
        changed |= change.values if float(change.time) <= float(time) else {}
    values = model.values | changed
    known = {str(symbol): value for symbol, value in model.values_at(float(time)).items()}

    def held(expr: sp.Expr) -> sp.Expr:
        return timeline.frozen(expr, time, known, model)

    definitions = {name: held(expr) for name, expr in model.definitions.items()}
    # In model text, a name for a number is a parameter.
    numbers = {name: expr for name, expr in definitions.items() if expr.is_number}
    first = {sp.Symbol(name): model.values[name] for name in changed if name in model.values}
    starts = dict(zip(map(str, model.states), model.start, strict=True))
    return replace(
        model,
        parameters=tuple(sorted((*model.parameters, *map(sp.Symbol, numbers)), key=natural_order)),
        equations=tuple(map(held, model.equations)),
        definitions=FrozenMap((n, expr) for n, expr in definitions.items() if n not in numbers),
        values=values | numbers,
        initial=FrozenMap(
            (n, starts[n].xreplace(first) if model.written_out(f).has_free(TIME, *first) else f)
            for n, f in model.initial.items()
        ),
        new_infections=model.new_infections
        and FrozenMap((name, held(expr)) for name, expr in model.new_infections.items()),
        scenarios=FrozenMap(),
        _changes=(),
        _jumps=(),
        _tied=FrozenMap(),
        _frozen_at=float(time),
    )
