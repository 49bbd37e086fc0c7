"""The outcome of checking one claim."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from workbench.display import Displayable
from workbench.symbolic.algebra import Name

CONFIRMED, REFUTED, UNDECIDED = "confirmed", "refuted", "undecided"


@dataclass(frozen=True, repr=False, eq=False)
class Check(Displayable):
    """`verdict` is "confirmed", "refuted" or "undecided", and `explanation` says why.

    `derived` is the right answer, and `value` its number at the model's values. A refuted claim has
    a `counterexample`, by name. `slip` is a small change that makes the claim true, and `mended`
    is the claim with that change.
    """

    verdict: str
    explanation: str
    derived: Any = None
    counterexample: dict[str, sp.Expr] | None = None
    value: Any = None
    slip: str = ""
    mended: sp.Basic | None = None
    # For display: the claim as it was read, and the answer in its abbreviations.
    _claim: Any = None
    _compact: Any = None
    _names: tuple[Name, ...] = ()
    _states: tuple[sp.Symbol, ...] = ()
    _starred: tuple[sp.Symbol, ...] = ()
    _is_at_values: bool = False  # Whether the counterexample is just the model's own values.
