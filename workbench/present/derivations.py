"""How each symbolic result shows itself when it stands alone."""

import sympy as sp

from workbench.present.formulas import Sheet, label, or_omitted
from workbench.present.points import equilibrium_blocks
from workbench.present.polynomials import hurwitz_blocks
from workbench.present.rendering import document as doc
from workbench.present.thresholds import bifurcation_blocks, reproduction_blocks
from workbench.present.verdicts import stability_blocks
from workbench.symbolic.bifurcation import Bifurcation
from workbench.symbolic.budget import UnfinishedError
from workbench.symbolic.hurwitz import RouthHurwitz
from workbench.symbolic.points import Equilibrium
from workbench.symbolic.proofs.proof import Proof
from workbench.symbolic.reproduction import ReproductionNumber
from workbench.symbolic.stability import Stability

doc.describe.register(RouthHurwitz, hurwitz_blocks)


@doc.describe.register
def _(number: ReproductionNumber) -> list[doc.Block]:
    return reproduction_blocks(number, Sheet(number.model.states))


@doc.describe.register
def _(turn: Bifurcation) -> list[doc.Block]:
    return bifurcation_blocks(turn, Sheet(turn._number.model.states))


@doc.describe.register
def _(point: Equilibrium) -> list[doc.Block]:
    lead = doc.say(
        f"{point.kind.capitalize()} equilibrium:" if point.kind != "other" else "Equilibrium:"
    )
    return [lead, *equilibrium_blocks(point, Sheet(point.model.states))]


@doc.describe.register
def _(result: Stability) -> list[doc.Block]:
    states = result.equilibrium.model.states
    try:
        return stability_blocks(result, Sheet(states), {}, len(states) <= 20)
    except UnfinishedError as error:
        return [*stability_blocks(result, Sheet(states), {}, False), doc.say(str(error))]


def _name(name: str) -> doc.Notation:
    return label(
        name, rf"\text{{{name}}}".replace("·", " ").replace(r"\text{Delta", r"\Delta\text{")
    )


def proof_blocks(proof: Proof, sheet: Sheet) -> list[doc.Block]:
    blocks: list[doc.Block] = [doc.say(f"{proof.verdict.capitalize()}: {proof.statement}")]
    rows = []
    for name, expr in proof._compact.items():
        if isinstance(expr, sp.Expr):
            rows.append(sheet.math(_name(name), or_omitted(expr), proof.values.get(name)))
        else:
            parts = sorted(sp.And.make_args(expr), key=sp.default_sort_key)
            blocks.append(
                doc.say(f"The {name}: ", *doc.listed(sheet.math(or_omitted(p)) for p in parts), ".")
            )
    rows += [
        sheet.math(_name(name), value)
        for name, value in proof.values.items()
        if name not in proof._compact
    ]
    blocks += sheet.equations(rows, proof._names)
    items: list[list[doc.Inline]] = [[proof.reason]] if proof.reason else []
    if proof.counterexample:
        values = (
            sheet.math(sp.Symbol(name), value) for name, value in proof.counterexample.items()
        )
        items.append(["Counterexample: ", *doc.listed(values), "."])
    if proof.verdict == "proved":
        count = len(proof.certificates)
        outside = "" if proof.covers_model else " It does not cover this model's operator."
        items.append(
            [
                f"The proof rests on {count} certificate{'s' * (count != 1)} "
                f"and covers {proof.operators}.{outside}"
            ]
        )
    return [*blocks, *([doc.Bullets(items)] if items else [])]


@doc.describe.register
def _(proof: Proof) -> list[doc.Block]:
    return proof_blocks(proof, Sheet(proof._states))
