"""Shows a linearisation: its polynomial, Hurwitz determinants, eigenvalues and verdict."""

from collections.abc import Mapping, Sequence

import sympy as sp

from workbench.model.numbers import evaluate, midpoint, to_float
from workbench.model.operators import Caputo
from workbench.present import document as doc
from workbench.present.formulas import (
    LONGEST_FORMULA,
    Sheet,
    is_readable,
    label,
    or_omitted,
    polynomial_notation,
)
from workbench.present.latex_math import term_latex
from workbench.present.models import operator_phrase
from workbench.present.points import starred_symbols
from workbench.present.text import inline_text
from workbench.symbolic import determinants
from workbench.symbolic.compact import size
from workbench.symbolic.criteria import applicable_criteria
from workbench.symbolic.hurwitz import RouthHurwitz
from workbench.symbolic.points import with_names
from workbench.symbolic.sectors import as_typed
from workbench.symbolic.stability import Stability

_DISCRIMINANT = label("discriminant", r"\mathrm{disc}")


def _minor(index: int) -> doc.Notation:
    return label(f"Delta{index}", rf"\Delta_{{{index}}}")


def _monic(variable: sp.Symbol, coefficients: Sequence[sp.Expr]) -> doc.Notation:
    degree = len(coefficients)
    terms = [c * variable ** (degree - i) for i, c in enumerate((1, *coefficients)) if c != 0]
    return polynomial_notation(terms, doc.Style((variable,)))


def _test_rows(
    letters: Sequence[sp.Symbol], numbers: Sequence[object] | None, sheet: Sheet
) -> list[doc.Math]:
    """Δ2 ... Δn and the discriminant, in the letters of the coefficients."""
    degree, general = len(letters), (sp.S.One, *letters)
    minors: list[doc.Term | None] = [
        *(determinants.hurwitz_minors(general) if degree <= 5 else [None] * degree)
    ]
    values = (
        [to_float(m) for m in determinants.exact_minors(numbers)] if numbers else [None] * degree
    )
    if degree > 2:
        minors[-1] = label(
            f"{letters[-1]}*Delta{degree - 1}",
            term_latex(letters[-1], sheet.style) + _minor(degree - 1).latex,
        )
    rows = [
        sheet.math(_minor(index + 1), minor, value)
        for index, (minor, value) in enumerate(zip(minors, values, strict=True))
        if minor is not None or value is not None
    ]
    formula = determinants.discriminant(general) if degree <= 4 else None
    value = to_float(determinants.exact_discriminant(numbers)) if numbers else None
    return rows + (
        [sheet.math(_DISCRIMINANT, formula, value)] if formula is not None or numbers else []
    )


def _criteria(result: Stability, numbers: Sequence[object] | None) -> list[doc.Block]:
    orders = set(result.operator.orders(result.equilibrium.model.states))
    if not numbers or not isinstance(result.operator, Caputo) or len(orders) > 1 or orders == {1}:
        return []
    found = applicable_criteria(numbers, as_typed(orders.pop()))
    cases = [
        f"{case.source}: {case.hypotheses}, so this factor is {case.verdict}." for case in found
    ]
    return doc.notes(cases or ["No published criterion covers this factor; its roots decide."])


def _in_symbols(result: Stability, sheet: Sheet, signs: Mapping[sp.Expr, str]) -> list[doc.Block]:
    linear, point = result._linearisation, result.equilibrium
    notation, stars, x = point._structure.notation, starred_symbols(point), linear.variable
    own = [name for name in point._frame.definitions if name[0] not in dict(point._branch.totals)]
    names = (*notation.sums, *point._branch.totals, *linear.names)
    known = point._point and with_names(point._point, (*own, *linear.names))
    blocks: list[doc.Block] = []
    if is_readable(linear.matrix):
        has_states = not linear.matrix.free_symbols.isdisjoint(stars)
        blocks.append(
            doc.say(
                "The Jacobian there" + (", with the states at their values:" if has_states else ":")
            )
        )
        blocks += sheet.equations([sheet.math(label("J"), linear.matrix, starred=stars)], names)
    if any(size(c) > LONGEST_FORMULA for factor, _ in linear.factors for c in factor):
        return [
            *blocks,
            *_in_numbers(result, sheet, "too long to print; it is .charpoly of wb.stability"),
        ]
    texts, details, linear_rows, used = [], [], [], [x]
    for (_, *coefficients), power in linear.factors:
        if len(coefficients) == 1:
            linear_rows.append(sheet.math(coefficients[0], starred=stars))
            joined = "" if coefficients[0] == 0 else " + "
            rest = (
                ("", "")
                if not joined
                else (
                    inline_text(linear_rows[-1]),
                    term_latex(coefficients[0], linear_rows[-1].style),
                )
            )
            factor = doc.Notation(
                f"{x}{joined}{rest[0]}".replace("+ -", "- "),
                f"{term_latex(x, sheet.style)}{joined}{rest[1]}".replace("+ -", "- "),
            )
        else:
            letters = notation.numbered(
                "a b p g y u", len(coefficients), besides=[*used, *dict(point._branch.coefficients)]
            )
            used += letters
            factor = _monic(x, letters)
            numbers = known and [midpoint(evaluate(c, known)) for c in (sp.S.One, *coefficients)]
            rows = [
                sheet.math(
                    letter,
                    c,
                    numbers and to_float(numbers[i + 1]),
                    remark=signs.get(c, ""),
                    starred=stars,
                )
                for i, (letter, c) in enumerate(zip(letters, coefficients, strict=True))
            ]
            details.append((rows, _test_rows(letters, numbers, sheet), _criteria(result, numbers)))
        is_bare = coefficients == [0] or (len(linear.factors) == 1 and power == 1)
        text, latex = (
            (factor.text, factor.latex)
            if is_bare
            else (f"({factor.text})", rf"\left({factor.latex}\right)")
        )
        texts.append((text + f"^{power}" * (power > 1), latex + f"^{{{power}}}" * (power > 1)))
    product = doc.Notation(" ".join(t for t, _ in texts), " ".join(t for _, t in texts))
    left = doc.Notation(
        f"det({x} I - J)", rf"\det({term_latex(x, sheet.style)} \mathbf{{I}} - \mathbf{{J}})"
    )
    blocks += [
        doc.say("Its characteristic polynomial, by blocks:"),
        doc.Equations([sheet.math(left, product)]),
    ]
    blocks += sheet.where(linear_rows, names)
    for rows, tests, criteria in details:
        blocks += sheet.equations(rows, names)
        blocks += (
            [
                doc.say("The Hurwitz determinants and the discriminant of that factor:"),
                doc.Equations(tests),
            ]
            if tests
            else []
        )
        blocks += criteria
    return blocks


def _in_numbers(result: Stability, sheet: Sheet, why: str) -> list[doc.Block]:
    blocks: list[doc.Block] = [doc.say(f"The characteristic polynomial in symbols is {why}.")]
    if result.coefficient_values is None or len(result.coefficient_values) > 21:
        return blocks
    numbers = result._exact_coefficients[: len(result._roots) + 1 - result._zeros_along_family]
    minors = determinants.exact_minors(numbers)
    rows = [
        [str(i + 1), *(doc.number_text(to_float(v)) for v in pair)]
        for i, pair in enumerate(zip(numbers[1:], minors, strict=True))
    ]
    return [*blocks, doc.Table(["i", "Coefficient", "Hurwitz determinant"], rows)]


def _verdict(result: Stability, sheet: Sheet) -> list[doc.Block]:
    if result.eigenvalues is None:
        return []
    values = [complex(z) for z in result.eigenvalues if z.imag >= 0]
    texts = [doc.number_text(z).replace(" + ", " ± ") for z in values[:12]]
    more = f", and {len(values) - 12} further to the left" if len(values) > 12 else ""
    model, order = result.equilibrium.model, vars(result).get("critical_order")
    sentences = [f"Verdict, for {operator_phrase(model)}: {result.verdict}."]
    if order in (0, 2) and not model.order_symbols:
        sentences.append(f"It is stable at {'every' if order else 'no'} Caputo order in (0, 2).")
    elif order is not None:
        moving = (
            ", with the rates raised to each order"
            if model.order_symbols
            else ", by Matignon's condition"
        )
        sentences.append(f"The critical Caputo order is {doc.number_text(order)}{moving}.")
    items = [[f"Eigenvalues: {', '.join(texts)}{more}."], [" ".join(sentences)]]
    if sum(block.degree() > 0 for block in result._blocks) > 1 and result.discriminant_value:
        items.insert(
            1,
            [
                f"Discriminant of the whole polynomial: {doc.number_text(result.discriminant_value)}."
            ],
        )
    return [doc.Bullets(items)]


def stability_blocks(
    result: Stability, sheet: Sheet, signs: Mapping[sp.Expr, str], in_symbols: bool
) -> list[doc.Block]:
    derived = (
        _in_symbols(result, sheet, signs)
        if in_symbols
        else _in_numbers(result, sheet, "not derived here")
    )
    return [*derived, *_verdict(result, sheet), *doc.notes(result.notes)]


def hurwitz_blocks(test: RouthHurwitz) -> list[doc.Block]:
    sheet = Sheet(())
    rows = [
        sheet.math(label(f"a{i}", f"a_{{{i}}}"), or_omitted(c))
        for i, c in enumerate(test.coefficients)
    ]
    rows += [
        sheet.math(_minor(i), or_omitted(minor)) for i, minor in enumerate(test.determinants, 1)
    ]
    blocks: list[doc.Block] = [doc.Equations(rows)]
    if test.stable is None:
        return [
            *blocks,
            doc.say("All roots have negative real parts exactly when a0 and every Δ are positive."),
        ]
    array = [
        [str(len(test) - i), ", ".join(doc.number_text(float(e), 6) for e in row), remark]
        for i, (row, remark) in enumerate(test.routh_array)
    ]
    counts = f"Roots in the right half-plane: {test.right_half_plane}; on the imaginary axis: {test.imaginary_axis}."
    return [
        *blocks,
        doc.Table(["Power", "Routh array", ""], array),
        doc.say(f"{'Stable' if test.stable else 'Not stable'}. {counts}"),
    ]
