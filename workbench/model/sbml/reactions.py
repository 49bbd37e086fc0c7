"""Splits equations into reactions. However the terms pair up, the reactions add up to them."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

import sympy as sp

from workbench.model.writer import is_subtracted

_MOST_TERMS = 200  # From one product.
_MOST_SHARES = 8


class Reaction(NamedTuple):
    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr


class _Term(NamedTuple):
    state: sp.Symbol
    size: sp.Expr  # Free of states.


def _terms(expr: sp.Expr, varying: frozenset[sp.Symbol]) -> list[sp.Expr]:
    """Sums are multiplied out, but a share such as 1 - p or a remainder N - I stays whole."""
    if expr.is_Add:
        return [term for part in expr.args for term in _terms(part, varying)]
    factors = sp.Mul.make_args(expr)
    moving = [factor for factor in factors if not factor.free_symbols.isdisjoint(varying)]
    choices, count = [], 1
    for factor in factors:
        is_sum = factor.is_Add and len({is_subtracted(part) for part in factor.args}) == 1
        opens = is_sum or (factor.is_Add and moving == [factor] and not factor.has(sp.Function))
        terms = _terms(factor, varying) if opens else [factor]
        choices.append(terms if count * len(terms) <= _MOST_TERMS else [factor])
        count *= len(choices[-1])
    return [sp.Mul(*chosen) for chosen in product(*choices)]


def _shares(whole: _Term, parts: list[_Term]) -> Sequence[_Term]:
    """Terms of other states that add up to `whole`, as p σ and (1 - p) σ do to σ."""
    others = [part for part in parts if part.state != whole.state]
    if same := [part for part in others if part.size == whole.size]:
        return same[:1]
    near = [part for part in others if whole.size.free_symbols <= part.size.free_symbols]
    near = [part for part in near if sp.count_ops(part.size) < 20][:_MOST_SHARES]
    for count in range(2, len(near) + 1):
        for chosen in combinations(near, count):
            if sp.expand_mul(sp.Add(*(part.size for part in chosen)) - whole.size) == 0:
                return chosen
    return ()


def reactions_of(
    equations: dict[sp.Symbol, sp.Expr], varying: frozenset[sp.Symbol]
) -> list[Reaction]:
    """`varying` are the states, and the definitions that hold one."""
    by_part: dict[sp.Expr, tuple[list[_Term], list[_Term]]] = defaultdict(lambda: ([], []))
    for state, equation in equations.items():
        for term in _terms(equation, varying) if equation != 0 else ():
            is_loss = is_subtracted(term)
            size, part = (-term if is_loss else term).as_independent(*varying, as_Add=False)
            by_part[part][is_loss].append(_Term(state, size))
    rates: dict[tuple[sp.Symbol | None, sp.Symbol | None], list[sp.Expr]] = defaultdict(list)
    for part, (gains, losses) in by_part.items():
        # Exact pairs go first, so that no sum of shares takes a gain from one.
        losses.sort(key=lambda loss: all(gain.size != loss.size for gain in gains))
        for loss in losses:
            shares = _shares(loss, gains)
            for share in shares:
                gains.remove(share)
                rates[loss.state, share.state].append(share.size * part)
            if not shares:
                rates[loss.state, None].append(loss.size * part)
        for gain in gains:
            rates[None, gain.state].append(gain.size * part)
    return [Reaction(*ends, sp.Add(*terms)) for ends, terms in rates.items()]
