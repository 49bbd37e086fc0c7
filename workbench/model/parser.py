"""Assembles a `Model` from model text."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import sympy as sp

from workbench.errors import WorkbenchError, did_you_mean, warn
from workbench.model import limits
from workbench.model.core import Model, natural_order
from workbench.model.declarations import read_names, read_number, read_operator, read_range
from workbench.model.dependencies import NamedError, expander_for
from workbench.model.formula import FUNCTIONS, RESERVED, TIME, names_in, plain_name, read_formula
from workbench.model.guarded import Expander
from workbench.model.misreadings import Vocabulary
from workbench.model.names import GREEK_NAMES
from workbench.model.operators import (
    ORDINARY,
    AtanganaBaleanu,
    Caputo,
    CaputoFabrizio,
    Operator,
)
from workbench.model.parts import Change, FrozenMap, Scenario
from workbench.model.source import Line, Span, decode, plain_span
from workbench.model.statements import Section, Statement, assignments, read_sections

_KERNELS = {"CF": CaputoFabrizio, "AB": AtanganaBaleanu, "ABC": AtanganaBaleanu}
_SCENARIO_KINDS = ("assignment", "initial", "from t =", "operator", "until")


def parse(text: str | bytes) -> Model:
    """The model that `text` describes. The text is parsed by a grammar and never run."""
    if isinstance(text, bytes):
        text = decode(text, "The text")
    if not isinstance(text, str):
        raise WorkbenchError(f"parse takes model text, not {text!r}. For a file, use load.")
    return parse_named(text, "")


def parse_named(text: str, origin: str) -> Model:
    """`parse`, with the name of the file for error messages."""
    sections, free_text = read_sections(text, origin)
    reader = _Reader(sections)
    try:
        return reader.model(free_text)
    except NamedError as error:
        raise reader.lines[error.name].left.error(str(error)) from None


class _Reader:
    def __init__(self, sections: list[Section]) -> None:
        self.main, *self.scenarios = sections
        self.lines: dict[str, Statement] = {}
        self.descriptions: dict[str, str] = {}
        self.states = self._state_names()
        self.order_names = {
            s.name: plain_name(s.detail)
            for s in self.main.of_kind("equation")
            if s.detail[:1].isalpha()
        }
        self.ranges = {}
        for statement in self.main.of_kind("range"):
            name, allowed = read_range(statement.left)
            if name in self.ranges:
                raise statement.left.error(f"'{name}' has a range already. Write one: a < x < b.")
            self.ranges[name] = allowed
            self._describe(name, statement)
        self.listed = []
        for statement in self.main.of_kind("parameter"):
            for name in read_names(statement.right):
                self.listed.append(name)
                self._describe(name, statement)
        self.vocabulary = self._vocabulary()

    def _describe(self, name: str, statement: Statement) -> None:
        if statement.left.comment:
            self.descriptions.setdefault(name, statement.left.comment)

    def _claim(self, key: str, statement: Statement, lines: dict[str, Statement]) -> None:
        """Record the one line that may set `key`."""
        if statement.name in RESERVED:
            meaning = "time" if statement.name == "t" else "a word of the formula language"
            raise statement.left.error(f"'{statement.name}' is {meaning}. Choose another name.")
        if key in lines:
            earlier = lines[key]
            what = "an equation" if earlier.kind in ("equation", "flow") else "been set"
            mend = "Keep one of the two."
            if what == "an equation" and statement.kind == "assignment":
                mend = f"For its initial value write {key}(0) = ..."
            raise statement.left.error(
                f"'{key}' already has {what}, on line {earlier.left.places[0][0].number}. {mend}"
            )
        lines[key] = statement

    def _state_names(self) -> list[str]:
        for statement in self.main.of_kind("equation"):
            self._claim(statement.name, statement, self.lines)
            self._describe(statement.name, statement)
        names: dict[str, None] = {}
        for statement in self.main.of_kind("equation", "flow"):
            ends = [statement.name, statement.detail if statement.kind == "flow" else ""]
            for name in filter(None, ends):
                if statement.kind == "flow" and (
                    name not in self.lines or self.lines[name].kind != "flow"
                ):
                    self._claim(name, replace(statement, name=name), self.lines)
                names[name] = None
                if len(names) > limits.STATES:
                    raise statement.left.error(f"A model may have at most {limits.STATES} states.")
        if not names:
            problem = "The model has no equation. Write one such as S' = -beta*S*I, or dS/dt = ..."
            if self.main.statements:
                raise self.main.statements[0].left.error(problem)
            raise WorkbenchError(problem)
        return list(names)

    def _vocabulary(self) -> Vocabulary:
        named = self.main.of_kind("assignment", "function")
        for statement in named:
            self._claim(statement.name, statement, self.lines)
            self._describe(statement.name, statement)
        declared = {*self.lines, *self.ranges, *self.listed, *self.order_names.values()}
        declared |= {s.name for section in self.scenarios for s in section.of_kind("assignment")}
        defined = {s.name for s in named if {n for n, *_ in names_in(s.right)} - set(FUNCTIONS)}
        mentioned = {*declared, *FUNCTIONS}
        spellings = {name.replace("_", ""): name for name in declared}
        formulas = ("equation", "flow", "assignment", "function", "initial")
        for span in (statement.right for statement in self.main.of_kind(*formulas)):
            for name, start, end in names_in(span):
                other = spellings.setdefault(name.replace("_", ""), name)
                if other != name and not {name, other} <= declared:
                    raise span.error(
                        f"'{name}' and '{other}' would be two symbols that print alike. "
                        "Use one spelling.",
                        start,
                        end,
                    )
                mentioned |= {name, *self._greek_letters(span, start, end)}
        return Vocabulary(set(self.states), {*self.states, *defined}, declared, mentioned - {"t"})

    @staticmethod
    def _greek_letters(span: Span, start: int, end: int) -> set[str]:
        """Letters typed as Greek inside a name, alone and with their digits: β and β1 in β1S."""
        typed = re.findall(r"[^\x00-\x7f][0-9₀-₉]*", span.typed(start, end))
        spelled = {plain_span(Line("", 0, p)).text for letter in typed for p in (letter, letter[0])}
        return {name for name in spelled if name.rstrip("0123456789") in GREEK_NAMES}

    def _formula(self, span: Span, initial: bool = False) -> sp.Expr:
        return read_formula(span, self.vocabulary, initial)

    def _read_functions(self) -> None:
        pending = {s.name: s for s in self.main.of_kind("function")}
        while pending:
            ready = [
                s for s in pending.values() if not {n for n, *_ in names_in(s.right)} & set(pending)
            ]
            if not ready:
                first = next(iter(pending.values()))
                raise first.left.error(f"'{first.name}' refers to itself. Write it out.")
            for statement in ready:
                names = [plain_name(name.strip()) for name in statement.detail.split(",")]
                if len(set(names)) < len(names):
                    raise statement.left.error("Each argument needs a name of its own.")
                inside = replace(self.vocabulary, declared=self.vocabulary.declared | set(names))
                body = read_formula(statement.right, inside)
                function = sp.Lambda(tuple(map(sp.Symbol, names)), body)
                self.vocabulary.functions[pending.pop(statement.name).name] = function

    def _equations(self) -> tuple[sp.Expr, ...]:
        terms: dict[str, list[sp.Expr]] = {state: [] for state in self.states}
        for statement in self.main.of_kind("equation", "flow"):
            rate = self._formula(statement.right)
            if statement.kind == "equation":
                terms[statement.name].append(rate)
                continue
            if statement.name:
                terms[statement.name].append(-rate)
            if statement.detail:
                terms[statement.detail].append(rate)
        return tuple(sp.Add(*terms[state]) for state in self.states)

    def _single(self, section: Section, kind: str) -> Statement | None:
        found = section.of_kind(kind)
        if len(found) > 1:
            raise found[1].left.error(f"'{kind}' is given twice. Keep one of the two.")
        return found[0] if found else None

    def _state_of(self, statement: Statement) -> str:
        if statement.name not in self.states:
            raise statement.left.error(
                f"'{statement.name}' has no equation, so it is not a state. "
                + did_you_mean(statement.name, self.states)
            )
        return statement.name

    def _initial(self, section: Section) -> FrozenMap[sp.Expr]:
        lines: dict[str, Statement] = {}
        for statement in section.of_kind("initial"):
            self._claim(f"{self._state_of(statement)}(0)", statement, lines)
            if section is self.main:
                self._describe(statement.name, statement)
        self.lines |= lines
        return FrozenMap((s.name, self._formula(s.right, initial=True)) for s in lines.values())

    def _overrides(self, statements: Iterable[Statement], allowed: list[str]) -> FrozenMap[sp.Expr]:
        lines: dict[str, Statement] = {}
        for statement in statements:
            if statement.kind != "assignment" or statement.name not in allowed:
                raise statement.left.error(
                    f"Only a parameter's value can change here, and '{statement.left.text}' is not "
                    f"a parameter. {did_you_mean(statement.name, allowed)}"
                )
            self._claim(statement.name, statement, lines)
        values = FrozenMap((name, self._finite(s.right)) for name, s in lines.items())
        for name in set(values) & set(self.ranges):
            if values[name] not in self.ranges[name]:
                raise lines[name].right.error(f"This is outside the range declared for {name}.")
        return values

    @staticmethod
    def _finite(span: Span) -> sp.Expr:
        number = read_number(span)
        if not number.is_finite:
            raise span.error("A finite number belongs here.")
        return number

    def _schedule(self, section: Section, parameters: list[str]) -> tuple[Change, ...]:
        by_time: dict[sp.Expr, list[Statement]] = {}
        for statement in section.of_kind("from t ="):
            when = statement.left.cut(
                re.split("=|(?i:day)", statement.left.text, maxsplit=1)[0].__len__()
            )
            when = when.cut(1 if when.text[0] == "=" else 3)
            time = self._finite(when)
            if time <= 0:
                raise when.error(
                    "A change comes after t = 0. Give the first value on its own line."
                )
            by_time.setdefault(time, []).extend(assignments(statement.right))
        return tuple(
            Change(time, self._overrides(by_time[time], parameters)) for time in sorted(by_time)
        )

    def _t_end(self, section: Section) -> float | None:
        statement = self._single(section, "until")
        if statement is None:
            return None
        time = self._finite(statement.right)
        if time <= 0:
            raise statement.right.error("The end time must be positive.")
        return float(time)

    def _operator(
        self, section: Section, orders: Mapping[str, sp.Expr], base: Operator
    ) -> Operator:
        """`base` at the orders that are named or printed on the left, or the operator line's."""
        by_state = dict(zip(self.states, base.orders(self.states), strict=True))
        lines = {s.name: s for s in section.of_kind("assignment")}
        stated = {}
        for equation in section.of_kind("equation"):
            if equation.detail and equation.name not in self.order_names:
                if not re.fullmatch(r"\d+\.?\d*|\.\d+", equation.detail):
                    raise equation.left.error("The order must be a name or a number.")
                stated[equation.name] = (float(equation.detail), equation.left)
        for state, name in self.order_names.items():
            if name in orders:
                stated[state] = (float(orders[name]), lines[name].right)
        for state, (order, span) in stated.items():
            with span.blamed():
                base.with_order(order)
            by_state[state] = order
        common = set(by_state.values())
        operator = base
        if stated:
            with span.blamed():
                operator = base.with_order(common.pop() if len(common) == 1 else by_state)
        line = self._single(section, "operator")
        if line is None:
            return operator
        declared = read_operator(line.right, orders, operator)
        with line.right.blamed():
            declared_orders = dict(zip(self.states, declared.orders(self.states), strict=True))
        if any(declared_orders[state] != order for state, (order, _) in stated.items()):
            raise line.right.error("This order differs from that of the equations. Give it once.")
        return declared

    def _main_operator(self, orders: Mapping[str, sp.Expr]) -> Operator:
        equations = self.main.of_kind("equation")
        kinds = {_KERNELS.get(s.kernel, Caputo): s for s in equations if s.detail}
        if len(kinds) > 1:
            raise [*kinds.values()][1].left.error("All equations must use one kind of derivative.")
        unset = [name for name in self.order_names.values() if name not in orders]
        if unset and not self.main.of_kind("operator") and kinds:
            warn(f"The order {unset[0]} has no value, so it is 1. Add a line '{unset[0]} = 0.9'.")
        return self._operator(self.main, orders, next(iter(kinds), Caputo)(1))

    def _raiser(self, taken: set[str], parameters: list[str]) -> Expander:
        """Replaces each rate listed under 'raised to the order' by its power."""
        statement = self._single(self.main, "raised to the order")
        if statement is None:
            return Expander({})
        rates = read_names(statement.right, parameters, "a parameter")
        if not self.order_names:
            name = next(n for n in ("q", *(f"q{i}" for i in range(len(taken)))) if n not in taken)
            self.order_names = dict.fromkeys(self.states, name)
        names = set(self.order_names.values())
        if len(names) > 1:
            raise statement.left.error("There are several orders. Write each power, as in beta^q1.")
        order = sp.Symbol(names.pop())
        return Expander({sp.Symbol(rate): sp.Symbol(rate) ** order for rate in rates})

    def _scenario(self, section: Section, model: Model) -> Scenario:
        for statement in section.statements:
            if statement.kind not in _SCENARIO_KINDS:
                raise statement.left.error(
                    "A scenario sets only values, initial values, changes, the operator and the "
                    f"end time. Move this line above [{self.scenarios[0].name}]."
                )
        parameters = list(map(str, model.parameters))
        names = list(self.order_names.values())
        values = self._overrides(section.of_kind("assignment"), parameters + names)
        orders = {name: values[name] for name in names if name in values}
        changes_operator = orders or section.of_kind("operator")
        initial = self._initial(section)
        known = {*model.states, *model.constants, *map(sp.Symbol, model.definitions)}
        for name, expr in initial.items():
            if unknown := sorted(map(str, expr.free_symbols - known)):
                raise self.lines[f"{name}(0)"].right.error(
                    f"'{unknown[0]}' is not in the model. Give it a value above the scenarios."
                )
        return Scenario(
            section.description,
            FrozenMap((name, value) for name, value in values.items() if name not in orders),
            initial,
            self._schedule(section, parameters),
            self._operator(section, orders, model.operator) if changes_operator else None,
            self._t_end(section),
        )

    def model(self, free_text: Mapping[str, str]) -> Model:
        self._read_functions()
        equations = self._equations()
        assigned = {s.name: self._formula(s.right) for s in self.main.of_kind("assignment")}
        for name in dict.fromkeys(self.order_names.values()):
            if (
                name in self.states
                or name in RESERVED
                or not assigned.get(name, sp.S.One).is_number
            ):
                culprit = self.lines.get(name) or self.main.of_kind("equation")[0]
                raise culprit.left.error(f"'{name}' is the order, so it can only be a number.")
        orders = {n: assigned.pop(n) for n in set(self.order_names.values()) if n in assigned}
        values = FrozenMap((name, expr) for name, expr in assigned.items() if expr.is_number)
        definitions = {name: expr for name, expr in assigned.items() if name not in values}
        initial = self._initial(self.main)
        used = sp.Tuple(*equations, *definitions.values(), *initial.values()).free_symbols - {TIME}
        others = {*self.states, *definitions, *self.order_names.values()}
        parameters = sorted({*map(str, used), *values, *self.listed} - others, key=natural_order)
        self._check_declared(parameters)
        raise_rates = self._raiser({*others, *parameters}, parameters)
        infected = self._single(self.main, "infected")
        model = Model(
            states=tuple(map(sp.Symbol, self.states)),
            parameters=tuple(map(sp.Symbol, parameters)),
            equations=tuple(map(raise_rates, equations)),
            definitions=FrozenMap((name, raise_rates(e)) for name, e in definitions.items()),
            values=values,
            initial=initial,
            ranges=FrozenMap((n, r) for n, r in self.ranges.items() if n in parameters),
            schedule=self._schedule(self.main, parameters),
            operator=self._main_operator(orders) if self.states else ORDINARY,
            order_names=FrozenMap(self.order_names),
            infected=infected
            and tuple(map(sp.Symbol, read_names(infected.right, self.states, "a state"))),
            new_infections=self._new_infections({*others, *parameters}, raise_rates),
            descriptions=FrozenMap(
                (name, text)
                for name, text in self.descriptions.items()
                if name in {*self.states, *definitions, *parameters}
            ),
            title=free_text.get("title", ""),
            source=free_text.get("source", ""),
            t_end=self._t_end(self.main),
        )
        self._check_expansion(model)
        _warn_of_misspelt_values(set(values) - set(map(str, used)), set(parameters) - set(values))
        scenarios = FrozenMap((s.name, self._scenario(s, model)) for s in self.scenarios)
        return replace(model, scenarios=scenarios)

    def _check_declared(self, parameters: list[str]) -> None:
        # Papers state `S >= 0` and `0 < q <= 1` beside their equations; both hold anyway.
        harmless = {*self.order_names.values(), *self.states}
        for statement in self.main.of_kind("range"):
            name, allowed = read_range(statement.left)
            bounds_state = name in self.states and (allowed.low != 0 or allowed.high.is_finite)
            if name not in parameters and (name not in harmless or bounds_state):
                mend = did_you_mean(name, parameters)
                raise statement.left.error(f"'{name}' is not a parameter. {mend}")
        for statement in self.main.of_kind("parameter"):
            read_names(statement.right, set(parameters) - RESERVED, "free to be a parameter")

    def _new_infections(self, known: set[str], raise_rates: Expander) -> FrozenMap[sp.Expr] | None:
        lines: dict[str, Statement] = {}
        for statement in self.main.of_kind("new infections in"):
            self._claim(self._state_of(statement), statement, lines)
            for name, start, end in names_in(statement.right):
                if name not in {*known, *RESERVED, *self.vocabulary.functions}:
                    problem = f"'{name}' is not in the equations. {did_you_mean(name, known)}"
                    raise statement.right.error(problem, start, end)
        terms = FrozenMap((name, raise_rates(self._formula(s.right))) for name, s in lines.items())
        return terms or None

    def _check_expansion(self, model: Model) -> None:
        expand = expander_for(model.definitions)
        total = 0
        for state, equation in zip(self.states, model.equations, strict=True):
            with self.lines[state].left.blamed():
                total += expand.size(expand(equation))
                if total > limits.EXPANDED_NODES:
                    raise WorkbenchError(
                        f"The equations pass the limit of {limits.EXPANDED_NODES:,} operations."
                    )
        assert model.start


def _warn_of_misspelt_values(unused: set[str], without_value: set[str]) -> None:
    if unused and without_value:
        name = min(unused)
        warn(
            f"'{name}' has a value but appears in no equation, while other names have no value. "
            + did_you_mean(name, sorted(without_value))
        )
