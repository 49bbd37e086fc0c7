"""Sends a claim to the check that fits its kind."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from workbench.checking.behaviour import STABILITY_WORDS, check_existence, check_verdict
from workbench.checking.comparison import Pair, Setting
from workbench.checking.criterion import check_criterion
from workbench.checking.equilibrium import absent, check_point, unless_one_was_missed
from workbench.checking.formulas import (
    as_formula,
    as_matrix,
    check_formula,
    check_matrix,
    check_polynomial,
    judge_pairs,
)
from workbench.checking.numeric import check_eigenvalues, check_numbers, value_of
from workbench.checking.printed import Printed
from workbench.checking.quantities import readings_of
from workbench.checking.reading import Reading
from workbench.checking.runs import check_attractor, check_solution
from workbench.checking.scope import Scope, free_symbol
from workbench.checking.statements import STATEMENTS, one_of
from workbench.checking.verdict import CONFIRMED, UNDECIDED, Check
from workbench.errors import WorkbenchError
from workbench.model import Model
from workbench.model.calculus import derivative
from workbench.model.core import require_model
from workbench.model.numbers import to_float
from workbench.symbolic.budget import UnfinishedError
from workbench.symbolic.lookup import KINDS
from workbench.symbolic.matrices import determinant
from workbench.symbolic.rational import Field


def _flattened(claim: Any) -> list[Any]:
    return (
        [leaf for item in claim for leaf in _flattened(item)]
        if isinstance(claim, list)
        else [claim]
    )


def _is_numeric(claim: Any) -> bool:
    """Printed numbers only, and not just short whole ones, which are formulas."""
    leaves = _flattened(claim)
    return all(isinstance(leaf, Printed) for leaf in leaves) and not all(
        leaf.is_exact for leaf in leaves
    )


def _check_roots(
    setting: Setting, readings: Sequence[Reading], claim: Any, variable: sp.Symbol
) -> Check:
    """That each formula is an eigenvalue, as often as it is listed."""
    roots = [as_formula(item) for item in _flattened(claim)]

    def pairs_of(reading: Reading) -> list[Pair]:
        pairs = []
        for index, root in enumerate(roots):
            polynomial = reading.formula
            for _ in range(roots[:index].count(root)):
                polynomial = derivative(polynomial, variable)
            at_root = polynomial.xreplace(
                {variable: Pair(root, None, reading, setting).prepared(root)}
            )
            pairs.append(
                Pair(
                    sp.S.Zero,
                    at_root,
                    reading,
                    setting,
                    f"eigenvalue {index + 1}, where the polynomial should be 0",
                )
            )
        return pairs

    return replace(
        judge_pairs(readings, sp.ImmutableMatrix([roots]), pairs_of), slip="", mended=None
    )


def _check_scalar(setting: Setting, readings: Sequence[Reading], claim: Any, is_r0: bool) -> Check:
    value = value_of(setting, readings[0], readings[0].formula)
    if not isinstance(claim, Printed) or (value is None and not _is_numeric(claim)):
        return replace(
            check_formula(setting, readings, claim, is_r0), value=value and to_float(value)
        )
    if claim.imaginary is None and any(
        Pair(claim.real.value, r.formula, r, setting).is_proved() for r in readings
    ):
        return replace(
            check_formula(setting, readings, claim, is_r0), value=float(claim.real.value)
        )
    return check_numbers(
        setting, claim, [{"": (claim, reading, reading.formula)} for reading in readings]
    )


def _check_table(setting: Setting, head: str, table: Mapping[str, Any]) -> Check:
    """A table of indices: each entry is a claim of its own."""
    results = {}
    for name, entry in table.items():
        readings = readings_of(setting.scope, f"{head}.{name}", sp.Dummy(), None)
        results[name] = _check_scalar(setting, readings, entry, False)
    wrong = {name: result for name, result in results.items() if result.verdict != CONFIRMED}
    worst = min(wrong.values(), key=lambda result: result.verdict == UNDECIDED, default=None)
    details = " ".join(f"{name}: {r.explanation} {r.slip}".strip() for name, r in wrong.items())
    rest = "The other entries agree." if len(wrong) < len(results) else ""
    return Check(
        worst.verdict if worst else CONFIRMED,
        f"{details} {rest}".strip() if worst else "Every entry agrees.",
        {name: result.derived for name, result in results.items()},
        worst.counterexample if worst else None,
        {name: result.value for name, result in results.items()},
        _claim=dict(table),
    )


def _variable(scope: Scope, claim: Any) -> sp.Symbol:
    """The one name in a polynomial that is not the model's."""
    names = scope.unknown_names(claim) or list(map(str, scope.symbols[-1:]))
    if len(names) != 1:
        raise WorkbenchError(
            "The polynomial needs one variable that the model does not use, such as s; "
            f"found {', '.join(names) or 'none'}."
        )
    variable = free_symbol(names[0])
    scope.symbols += [] if variable in scope.symbols else [variable]
    return variable


def _check_derived(
    setting: Setting, quantity: Any, claim: Any, polynomial: Sequence[Any] | None
) -> Check:
    scope, text = setting.scope, str(quantity).strip()
    last = text.rsplit(".", 1)[-1]
    is_polynomial = last in ("charpoly", "factor") and ("." in text or polynomial is not None)
    variable = _variable(scope, claim) if is_polynomial else _free_variable(scope)
    read = scope.read(claim)
    if isinstance(read, Mapping) != (text == "sensitivity"):
        raise WorkbenchError(
            "Give a table by name for 'sensitivity' or an equilibrium, and only there."
        )
    if isinstance(read, Mapping):
        return _check_table(setting, text, read)
    readings = readings_of(scope, quantity, variable, polynomial)
    if not readings:
        return absent(
            setting, text.partition(".")[0] if text.partition(".")[0] in KINDS else "endemic"
        )
    first = readings[0]
    is_about_roots = last in ("eigenvalue", "eigenvalues") and first.point is not None
    needs_formula = is_polynomial or (is_about_roots and not _is_numeric(read))
    if needs_formula and any(reading.formula is None for reading in readings):
        return Check(UNDECIDED, "The characteristic polynomial is too long to compare in symbols.")
    if is_polynomial:
        return check_polynomial(setting, readings, read, variable)
    if is_about_roots:
        if _is_numeric(read):
            return check_eigenvalues(setting, readings, _flattened(read))
        return _check_roots(setting, readings, read, variable)
    if isinstance(first.formula, sp.MatrixBase):
        is_whole = last.lower() == "jacobian"
        labels = scope.model.states if is_whole else first.structure.infected
        if _is_numeric(read) and as_matrix(read).shape == first.formula.shape:
            places = [
                f"entry ({i // len(labels) + 1}, {i % len(labels) + 1})"
                for i in range(len(first.formula))
            ]
            options = [
                {p: (n, r, f) for p, n, f in zip(places, _flattened(read), r.formula, strict=True)}
                for r in readings
            ]
            return check_numbers(setting, read, options)
        return check_matrix(setting, readings, read, labels)
    if isinstance(read, list) and "hurwitz" in text.split("."):
        matrix = as_matrix(read)
        if not matrix.is_square or matrix.rows > 7:
            raise WorkbenchError("A Hurwitz minor is given as a formula or a small square matrix.")
        return replace(
            check_formula(setting, readings, _determinant(matrix), False),
            _claim=sp.Determinant(matrix),
        )
    return _check_scalar(setting, readings, read, text in ("R0", "R_0", "R₀"))


def _free_variable(scope: Scope) -> sp.Symbol:
    """A variable for a polynomial that the claim does not spell out."""
    taken = {*scope.own, *scope.definitions, *map(str, scope.symbols)}
    return next(
        (free_symbol(name) for name in ("lambda", "s", "z", "w") if name not in taken),
        sp.Dummy("x"),
    )


def _determinant(matrix: sp.Matrix) -> sp.Expr:
    field = Field(matrix)
    return field.plain(
        determinant(field, [[field.ratio(entry) for entry in row] for row in matrix.tolist()])
    )


def _with_plain_symbols(item: Any) -> Any:
    if not isinstance(item, sp.Basic):
        return item
    return item.xreplace({symbol: sp.Symbol(symbol.name) for symbol in item.free_symbols})


def check(
    model: Model,
    quantity: Any,
    claim: Any,
    *,
    definitions: Mapping[str, Any] | None = None,
    given: Any = None,
    at_values: bool = False,
    symbols: Iterable[str] = (),
    polynomial: Sequence[Any] | None = None,
) -> Check:
    """Whether `claim` is true of `quantity`, such as "R0", "endemic.I" or "sensitivity.beta".

    The claim is model text, LaTeX, a SymPy object, a number, or a list or dict of those. It may use
    the abbreviations in `definitions` and the further free `symbols`. `given` holds conditions
    that it takes for granted, and `at_values` restricts it to the model's values. With
    `polynomial`, a list of coefficients, the quantity is one of that polynomial.
    """
    if not isinstance(definitions or {}, Mapping) or isinstance(polynomial, str):
        raise WorkbenchError("definitions takes a dict by name, and polynomial a list.")
    text = " ".join(str(quantity).split())
    head, *path = text.split(".")
    if head == "criterion":
        return check_criterion(path, one_of(claim, STABILITY_WORDS), given, definitions or {})
    names = symbols.replace(",", " ").split() if isinstance(symbols, str) else symbols
    setting = Setting(Scope(require_model(model), definitions or {}, names), (), bool(at_values))
    try:
        if text in STATEMENTS:
            result = STATEMENTS[text](setting, claim, given)
        elif text == "attractor":
            result = check_attractor(setting, claim)
        elif text == "solution":
            result = check_solution(setting, claim, given)
        elif head in KINDS and path in (["verdict"], ["exists"]):
            if given is not None:
                raise WorkbenchError(f"'{text}' takes no conditions. Set the values instead.")
            result = (check_verdict if path == ["verdict"] else check_existence)(
                setting, head, claim
            )
        elif text in KINDS:
            result = check_point(setting.granting(given), text, setting.scope.read(claim))
        else:
            result = _check_derived(setting.granting(given), quantity, claim, polynomial)
        if head in KINDS and path:
            result = unless_one_was_missed(setting, head, result)
    except UnfinishedError as error:
        return Check(UNDECIDED, str(error))
    found = {name: value for name, value in (result.counterexample or {}).items() if name != "t"}
    derived, mended = _with_plain_symbols(result.derived), _with_plain_symbols(result.mended)
    return replace(
        result, derived=derived, mended=mended, _is_at_values=found == dict(model.values)
    )
