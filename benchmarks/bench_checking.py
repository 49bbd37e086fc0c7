"""Checking claims: each paper from the command line, and single formulas beside SymPy."""

import subprocess
import sys
import warnings
from pathlib import Path

import sympy as sp
from timing import duration, finish, heading, once, target

import workbench as wb


def by_sympy(model: wb.Model, claim: sp.Expr) -> None:
    """The peer has to be given the right answer, and finds no counterexample and no slip."""
    sp.simplify(wb.r0(model).expr - claim)


def main() -> None:
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    heading("Checking")
    for path in sorted((Path(__file__).parent.parent / "derivations").glob("*.toml")):
        command = [sys.executable, "-m", "workbench", "check", str(path)]
        seconds = once(lambda c=command: subprocess.run(c, capture_output=True, check=True))
        target(f"{path.stem}, with its sheet, seconds", seconds, at_most=30)
    wb.check(wb.load("sis"), "R0", "gamma")  # Imports.
    for name in ("awareness", "sitr", "sidarthe", "seaiqhr"):
        model = wb.load(name)
        true = sp.together(wb.r0(model).expr)
        first, second = sorted(true.free_symbols & set(model.parameters), key=str)[:2]
        for kind, claim in (("true", true), ("wrong", true.xreplace({first: second}))):
            ours, peer = once(wb.check, model, "R0", claim), once(by_sympy, model, claim)
            print(
                f"  {name}, a {kind} R0: sympy.simplify {duration(peer)}, {peer / ours:.2g} times"
            )
            target(f"{name}, a {kind} R0, seconds", ours, at_most=1)
    finish()


if __name__ == "__main__":
    main()
