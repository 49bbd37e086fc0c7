"""The symbolic analysis: each catalogue model, a 64-state model, and the command."""

import random
import subprocess
import sys
import warnings

import sympy as sp
from timing import duration, finish, heading, once, target

import workbench as wb

PUBLISHED = ("awareness", "awareness-abc", "sitr", "sidarthe", "seaiqhr")


def age_structured(groups: int) -> wb.Model:
    """SEIR in each group, with a full contact matrix and a recovery rate for each."""
    draw, lines = random.Random(1), ["beta = 0.05, sigma = 0.2, mu = 0.001"]
    for i in range(groups):
        force = "beta*(" + " + ".join(f"c{i}_{j}*I{j}/N{j}" for j in range(groups)) + ")"
        lines += [
            f"S{i}' = L{i} - {force}*S{i} - mu*S{i}",
            f"E{i}' = {force}*S{i} - (sigma + mu)*E{i}",
            f"I{i}' = sigma*E{i} - (gamma{i} + mu)*I{i}",
            f"R{i}' = gamma{i}*I{i} - mu*R{i}",
            f"N{i} = S{i} + E{i} + I{i} + R{i}",
            f"L{i} = {draw.uniform(1, 3):.2f}, gamma{i} = {draw.uniform(0.1, 0.3):.3f}",
            *(f"c{i}_{j} = {draw.uniform(0.1, 2):.2f}" for j in range(groups)),
        ]
    return wb.parse("\n".join(lines))


def by_sympy(number: object) -> None:
    """The peer: the usual recipe, which has to be given F and V."""
    radius = max((number.F * number.V.inv()).eigenvals(), key=sp.count_ops)
    for symbol in radius.free_symbols:
        sp.factor(radius.diff(symbol) * symbol / radius)


def main() -> None:
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    heading("Symbolic analysis")
    wb.analyze(wb.parse("x' = a - x - b x y\ny' = b x y - y\na = 2, b = 1"))  # Imports.
    seaiqhr = wb.load("seaiqhr")
    ours = once(wb.sensitivity, seaiqhr.with_values(xi1=0.4))
    peer = once(by_sympy, wb.r0(seaiqhr))
    print(f"  SEAIQHR, R0 and its indices: {duration(ours)}; plain SymPy {duration(peer)}")
    print(f"  ratio: {peer / ours:.3g}")
    for name in wb.models():
        target(f"analyze {name}, seconds", once(wb.analyze, wb.load(name)), at_most=3)
    large = once(lambda: wb.sensitivity(age_structured(16)))
    target("64 states, from text to R0 and 291 indices, seconds", large, at_most=10)
    for name in PUBLISHED:
        command = [sys.executable, "-m", "workbench", "analyze", name]
        runs = (
            once(lambda c=command: subprocess.run(c, capture_output=True, check=True)) for _ in "12"
        )
        target(f"workbench analyze {name}, seconds", min(runs), at_most=10)
    finish()


if __name__ == "__main__":
    main()
