"""The immutable model."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import accumulate
from operator import itemgetter
from typing import Any

import sympy as sp

from workbench.display import Displayable, Plottable
from workbench.errors import WorkbenchError, did_you_mean
from workbench.model import timeline, writer
from workbench.model.dependencies import NamedError, expander_for
from workbench.model.formula import TIME
from workbench.model.names import canonical_name, renamed_note
from workbench.model.numbers import Number, evaluate, exact, to_float
from workbench.model.operators import ORDINARY, Operator
from workbench.model.parts import (
    NON_NEGATIVE,
    POSITIVE,
    REAL,
    Change,
    FrozenMap,
    Range,
    Scenario,
    System,
)

_MISSING_VALUE_HINTS = {
    "pi": " 'pi' is a plain symbol: for the constant add 'pi = 3.141592653589793'.",
    "e": " 'e' is a plain symbol: for the exponential write exp(x).",
}


def natural_order(symbol: object) -> tuple[Any, ...]:
    """A sorting key under which `k2` precedes `k10`."""
    parts = re.split(r"(\d+)", str(symbol))
    return [int(part) if part.isdigit() else part.lower() for part in parts], str(symbol)


@lru_cache(maxsize=256)
def _written_out(
    equations: tuple[sp.Expr, ...], definitions: FrozenMap[sp.Expr]
) -> tuple[sp.Expr, ...]:
    return tuple(map(expander_for(definitions), equations))


@dataclass(frozen=True, repr=False)
class Model(Displayable, Plottable):
    """Equations, values and operator. Make one with `parse`, `load` or `from_sympy`."""

    states: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    equations: tuple[sp.Expr, ...]  # As typed; `rhs` has the definitions written out.
    definitions: FrozenMap[sp.Expr] = field(default_factory=FrozenMap)
    values: FrozenMap[sp.Expr] = field(default_factory=FrozenMap)
    initial: FrozenMap[sp.Expr] = field(default_factory=FrozenMap)
    ranges: FrozenMap[Range] = field(default_factory=FrozenMap)
    _changes: tuple[Change, ...] = ()  # As typed; `schedule` and `jumps` have their numbers.
    _jumps: tuple[Change, ...] = ()
    _tied: FrozenMap[sp.Expr] = field(default_factory=FrozenMap)  # Values computed from the start.
    operator: Operator = ORDINARY
    order_names: FrozenMap[str] = field(default_factory=FrozenMap)  # By state, from `D^q S`.
    infected: tuple[sp.Symbol, ...] | None = None
    new_infections: FrozenMap[sp.Expr] | None = None
    scenarios: FrozenMap[Scenario] = field(default_factory=FrozenMap)
    descriptions: FrozenMap[str] = field(default_factory=FrozenMap)
    title: str = ""
    source: str = ""
    t_end: float | None = None
    _frozen_at: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.operator, Operator):
            raise WorkbenchError(
                f"{self.operator!r} is not an operator. Give one such as wb.Caputo(0.9)."
            )
        self.operator.orders(self.states)
        if self._tied:
            object.__setattr__(self, "values", timeline.with_tied_values(self))
        for values in (self.values, *(change.values for change in self.schedule)):
            for name, allowed in self.ranges.items():
                if name in values and values[name] not in allowed:
                    raise NamedError(
                        f"{name} = {writer.formula(values[name])} is outside its range, "
                        f"{writer.inequality(name, allowed)}. Change the value or the range.",
                        name,
                    )

    @cached_property
    def rhs(self) -> tuple[sp.Expr, ...]:
        """The right-hand sides, in the order of `states`."""
        return _written_out(self.equations, self.definitions)

    @cached_property
    def schedule(self) -> tuple[Change, ...]:
        """The changes of parameters, as numbers, by time."""
        return timeline.schedule_of(self)

    @cached_property
    def jumps(self) -> tuple[Change, ...]:
        """The jumps of states, by time, as formulas in the states and values just before."""
        return timeline.jumps_of(self)

    @property
    def _has_derived_values(self) -> bool:
        """Whether one value can move others, or the time of a change or a jump."""
        return bool(self._tied or self._jumps or not all(c.is_plain for c in self._changes))

    @property
    def _behind_values(self) -> frozenset[sp.Symbol]:
        """The parameters on which the values of others at t = 0 may rest."""
        formulas = [*self._tied.values(), *(self.start if self._tied else ())]
        for change in self._changes:
            is_early = timeline.time_of(self, change) == 0
            formulas += [*change.formulas, *map(sp.Symbol, change.values)] if is_early else []
            formulas += [] if change.time.is_number else [change.time]
        return frozenset().union(*(self.written_out(f).free_symbols for f in formulas))

    def written_out(self, expr: sp.Expr) -> sp.Expr:
        """`expr` with the model's definitions substituted."""
        return _written_out((expr,), self.definitions)[0]

    @cached_property
    def order_symbols(self) -> tuple[sp.Symbol, ...]:
        """The symbols by which the formulas refer to the operator's order."""
        formulas = (*self.equations, *self.definitions.values(), *self.initial.values())
        symbols = map(sp.Symbol, dict.fromkeys(self.order_names.values()))
        return tuple(symbol for symbol in symbols if any(f.has_free(symbol) for f in formulas))

    @property
    def constants(self) -> tuple[sp.Symbol, ...]:
        return self.parameters + self.order_symbols

    @cached_property
    def _system(self) -> System:
        return System(self.states, self.constants, self.rhs)

    def state(self, name: object) -> sp.Symbol:
        """The state with this name."""
        return self._find(name, self.states, "a state")

    def parameter(self, name: object) -> sp.Symbol:
        """The parameter with this name."""
        return self._find(name, self.parameters, "a parameter")

    def _own_name(self, name: object) -> str:
        """The model's spelling of a name, which may be an SBML id that had to be changed."""
        wanted = canonical_name(name)
        mark = renamed_note(wanted)
        return next((n for n, text in self.descriptions.items() if text.endswith(mark)), wanted)

    def _find(self, name: object, among: Iterable[sp.Symbol], kind: str) -> sp.Symbol:
        wanted = self._own_name(name)
        names = [str(symbol) for symbol in among]
        # `lambda` cannot be a keyword argument, so `lambda_` stands for it.
        for spelling in (wanted, wanted.removesuffix("_")):
            if spelling in names:
                return sp.Symbol(spelling)
        if wanted in self.definitions:
            mend = (
                f"It is defined as {writer.formula(self.definitions[wanted])}: "
                "set those symbols, or change its line in the model text."
            )
        elif sp.Symbol(wanted) in self.states:
            mend = f"It is a state: set its start with with_initial({wanted}=...)."
        elif sp.Symbol(wanted) in self.parameters:
            mend = f"It is a parameter: set it with with_values({wanted}=...)."
        else:
            mend = did_you_mean(wanted, names)
        raise WorkbenchError(f"'{wanted}' is not {kind} of this model. {mend}")

    def with_values(self, mapping: Mapping[Any, Any] | None = None, /, **values: Any) -> "Model":
        """A copy with other values of parameters, or of an order that the text names."""
        model, changed = self, {}
        for key, value in _merged(mapping, values).items():
            name = canonical_name(key)
            if name in self.order_names.values():
                model = model._with_named_order(name, value)
            else:
                changed[str(self.parameter(name))] = exact(value, f"The value of {name}")
        return replace(model, values=self.values | changed, _tied=self._tied_but(changed))

    def _tied_but(self, given: Mapping[str, sp.Expr]) -> FrozenMap[sp.Expr]:
        return FrozenMap((name, f) for name, f in self._tied.items() if name not in given)

    def _with_named_order(self, name: str, order: Any) -> "Model":
        orders = dict(zip(map(str, self.states), self.operator.orders(self.states), strict=True))
        orders |= {state: order for state, named in self.order_names.items() if named == name}
        is_common = len(set(orders.values())) == 1
        return self.with_operator(self.operator.with_order(order if is_common else orders))

    def with_initial(self, mapping: Mapping[Any, Any] | None = None, /, **values: Any) -> "Model":
        """A copy with other initial values."""
        changed = {
            str(self.state(name)): exact(value, f"The initial value of {name}")
            for name, value in _merged(mapping, values).items()
        }
        return replace(self, initial=self.initial | changed)

    def with_operator(self, operator: Operator | None) -> "Model":
        """A copy with another derivative on the left. `None` keeps the model's own."""
        return self if operator is None else replace(self, operator=operator)

    def with_scenario(self, name: str) -> "Model":
        """A copy with the overrides of the section `[name]`, and no further scenarios."""
        if name not in self.scenarios:
            raise WorkbenchError(
                f"The model has no scenario '{name}'. " + did_you_mean(str(name), self.scenarios)
            )
        scenario = self.scenarios[name]
        return replace(
            self,
            values=self.values | scenario.values,
            initial=self.initial | scenario.initial,
            _changes=scenario._changes or self._changes,
            _jumps=scenario._jumps or self._jumps,
            _tied=self._tied_but(scenario.values),
            operator=scenario.operator or self.operator,
            t_end=scenario.t_end or self.t_end,
            title=f"{self.title or 'Model'}, scenario {name}",
            scenarios=FrozenMap(),
        )

    def at_time(self, t: float) -> "Model":
        """A copy that keeps the values of time `t` for good: no schedule, no jumps and no `t`.

        Its initial values stay those of time 0, and its reports state `t`.
        """
        from workbench.model.freezing import frozen_at

        return frozen_at(self, t)

    def range_of(self, symbol: sp.Symbol) -> Range:
        """The declared range; else positive, unless a value of the symbol says otherwise."""
        name = str(symbol)
        if name in self.ranges:
            return self.ranges[name]
        taken = (self.values, *(change.values for change in self.schedule))
        lowest = min((values[name] for values in taken if name in values), default=1)
        return POSITIVE if lowest > 0 else NON_NEGATIVE if lowest == 0 else REAL

    @cached_property
    def _in_force(self) -> list[tuple[float, FrozenMap[sp.Expr]]]:
        """Each time of the schedule, with all the changes up to it."""
        totals = accumulate((change.values for change in self.schedule), FrozenMap.__or__)
        return [(float(c.time), total) for c, total in zip(self.schedule, totals, strict=True)]

    def values_at(self, t: float = 0) -> dict[sp.Symbol, sp.Expr]:
        """The exact value at time `t` of each constant that has one."""
        values = dict(self.values)
        if passed := bisect_right(self._in_force, t, key=itemgetter(0)):
            values |= self._in_force[passed - 1][1]
        for name in map(str, self.order_symbols):
            names = (state.name for state in self.states)
            by_state = dict(zip(names, self.operator.orders(self.states), strict=True))
            orders = {by_state[state] for state, named in self.order_names.items() if named == name}
            if len(orders) > 1:
                raise WorkbenchError(
                    f"The equations use the order {name}, but the operator gives its states "
                    f"several orders. Give one order, or name each: D^{name}1 ..., D^{name}2 ..."
                )
            values[name] = exact(orders.pop(), name)
        return {sp.Symbol(name): value for name, value in values.items()}

    def _numbers_at(self, t: float = 0) -> dict[sp.Symbol, Number]:
        """`values_at`, in the form that `evaluate` takes."""
        return {symbol: evaluate(value, {}) for symbol, value in self.values_at(t).items()}

    def _require_values(self, symbols: Iterable[sp.Symbol]) -> None:
        """Raise an error that names each of these constants that has no value."""
        missing = sorted(map(str, set(symbols) - set(self.values_at())), key=natural_order)
        if missing:
            raise WorkbenchError(
                f"No value is given for {', '.join(missing)}. Add a line such as "
                f"'{missing[0]} = 0.1' to the model text, or use with_values."
                + "".join(_MISSING_VALUE_HINTS.get(name, "") for name in missing)
            )

    def _constant_values(self, t: float = 0) -> tuple[float, ...]:
        """The values of `constants` at time `t`; NaN for an unused one that has none."""
        numbers = self._numbers_at(t)
        if len(numbers) < len(self.constants):
            self._require_values(sp.Tuple(*self.rhs).free_symbols & set(self.constants))
        return tuple(to_float(numbers[c]) if c in numbers else math.nan for c in self.constants)

    @cached_property
    def start(self) -> tuple[sp.Expr, ...]:
        """The initial values as formulas in the constants; 0 where none is given."""
        formulas = {
            state.name: self.written_out(self.initial.get(state.name, sp.S.Zero))
            for state in self.states
        }
        if all(formula.is_Number for formula in formulas.values()):
            return tuple(formulas.values())
        expand = expander_for(formulas, "(0)")
        # A change that is due at once comes after the start.
        early = [name for change in self.schedule if change.time == 0 for name in change.values]
        before = {sp.Symbol(name): self.values[name] for name in early if name in self.values}
        return tuple(expand(state).xreplace(before | {TIME: sp.S.Zero}) for state in self.states)

    def initial_values(self) -> tuple[float, ...]:
        numbers = self._numbers_at()
        if len(numbers) < len(self.constants):
            self._require_values(sp.Tuple(*self.start).free_symbols)
        values = tuple(to_float(evaluate(expr, numbers)) for expr in self.start)
        for state, value in zip(self.states, values, strict=True):
            if not math.isfinite(value):
                raise WorkbenchError(f"{state}(0) is not a finite number at these values.")
        return values

    def to_text(self) -> str:
        """Model text that parses back to an equal model."""
        return writer.model_text(self)

    def to_sbml(self) -> str:
        """SBML Level 3 with the same trajectories. The operator must be the ordinary derivative."""
        from workbench.model.sbml.export import document_of

        return document_of(self)


def require_model(model: object) -> Model:
    """For public functions, whose callers may pass text or a name by mistake."""
    if not isinstance(model, Model):
        raise WorkbenchError(
            f"This takes a model, not {type(model).__name__}. Make one with wb.parse or wb.load."
        )
    return model


def _merged(mapping: Any, values: dict[str, Any]) -> dict[Any, Any]:
    if mapping is None and hasattr(values.get("mapping"), "keys"):
        mapping = values.pop("mapping")
    if mapping is not None and not hasattr(mapping, "keys"):
        raise WorkbenchError(f"Give values as a dict by name or as name=value, not {mapping!r}.")
    return {**({} if mapping is None else dict(mapping)), **values}
