"""Reads equations as flows between states, which always add up to the equations again."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import sympy as sp

from workbench.errors import WorkbenchError
from workbench.model import Model
from workbench.model.writer import is_subtracted
from workbench.symbolic.frame import frame_of
from workbench.symbolic.structure import structure_of
from workbench.symbolic.terms import drivers, split_terms

_Entry = tuple[sp.Symbol, sp.Expr]
_Ends = tuple[sp.Symbol | None, sp.Symbol | None]


@dataclass(frozen=True)
class Transfer:
    """A flow at a total `rate`. It has no source if it enters, and no target if it leaves."""

    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr
    causes: tuple[sp.Symbol, ...] = ()  # Of an inflow: other states without which it stops.


def infected_states(model: Model) -> tuple[sp.Symbol, ...]:
    """For pictures, which do without them where they cannot be found."""
    try:
        return structure_of(frame_of(model)).infected
    except WorkbenchError:
        return ()


def _with_sums_opened(model: Model, expr: sp.Expr) -> sp.Expr:
    """Writes out the definitions that only add up rates, as k = γ + μ does."""
    written = {s: model.written_out(s) for s in expr.free_symbols if str(s) in model.definitions}
    sums = {s: f for s, f in written.items() if f.is_Add and not f.has_free(*model.states)}
    return expr.xreplace(sums)


def _terms(model: Model, equation: sp.Expr) -> list[sp.Expr]:
    """Sums of rates are taken apart, but a share such as 1 - p stays whole."""
    terms = []
    for term in split_terms(_with_sums_opened(model, equation), frozenset(model.states)):
        pending = [term.coefficient]
        while pending:
            factors = sp.Mul.make_args(pending.pop())
            sums = [f for f in factors if f.is_Add and not any(p.is_Number for p in f.args)]
            if len(sums) == 1:
                others = sp.Mul(*(f for f in factors if f != sums[0]))
                pending += [piece * others for piece in sums[0].args]
            else:
                terms.append(sp.Mul(*factors, term.part))
    return terms


def _share_of(gain: sp.Expr, loss: sp.Expr, model: Model) -> sp.Expr | None:
    """gain/loss, if the gain is the loss times a constant."""
    share = gain / loss
    keeps_factors = set(sp.Mul.make_args(loss.as_coeff_Mul()[1])) <= set(sp.Mul.make_args(gain))
    has_rate = not loss.free_symbols <= set(model.states) or share.is_Number
    is_constant = not model.written_out(share).has_free(*model.states)
    return share if keeps_factors and has_rate and is_constant else None


def _is_whole_or_less(share: sp.Expr, model: Model) -> bool:
    rest = sp.expand(1 - model.written_out(share)).xreplace(model.values_at())
    return bool(rest.is_number and rest.is_nonnegative)


def _saturates(gain: sp.Expr, loss: sp.Expr, state: sp.Symbol, model: Model) -> bool:
    """Whether these are the halves of a product such as β y (1 - x)."""
    states = set(model.states)
    is_linear = not (loss / gain / state).free_symbols & states
    return bool(
        is_linear and gain.has_free(*states) and gain.free_symbols & loss.free_symbols - states
    )


def _gains_and_losses(model: Model) -> tuple[list[_Entry], list[_Entry]]:
    """Of equal gains, that of a state which only counts cases comes last."""
    gains, losses = [], []
    for state, equation in zip(model.states, model.equations, strict=True):
        for term in _terms(model, equation):
            if is_subtracted(term):
                losses.append((state, -term))
            else:
                gains.append((state, term))
    losing, sizes = {state for state, _ in losses}, Counter(state for state, _ in gains)
    return sorted(gains, key=lambda gain: (gain[0] not in losing, -sizes[gain[0]])), losses


def transfers(model: Model) -> list[Transfer]:
    """A loss goes to an equal gain; else to gains that are shares of it; else it leaves."""
    gains, losses = _gains_and_losses(model)
    rates: dict[_Ends, list[sp.Expr]] = defaultdict(list)
    unpaired = []
    for source, loss in losses:
        if twin := next((g for g in gains if g[1] == loss and g[0] != source), None):
            gains.remove(twin)
            rates[source, twin[0]].append(loss)
        else:
            unpaired.append((source, loss))
    counted = {term for terms in rates.values() for term in terms}
    for source, loss in unpaired:
        if any(_saturates(gain, loss, source, model) for state, gain in gains if state == source):
            rates[None, source].append(-loss)
            continue
        found = ((g, _share_of(g[1], loss, model)) for g in gains if g[0] != source)
        shares = [(gain, share) for gain, share in found if share is not None]
        total = sp.Add(*(share for _, share in shares))
        if not _is_whole_or_less(total, model):
            shares, total = [], sp.S.Zero
        for (target, gain), _ in shares:
            gains.remove((target, gain))
            rates[source, target].append(gain)
        if sp.expand(1 - total) != 0:
            rates[source, None].append(sp.Mul(1 - total, loss))
    for target, gain in gains:
        rates[None, target].append(gain)
    return [_merged(model, ends, terms, counted) for ends, terms in rates.items()]


def _merged(model: Model, ends: _Ends, terms: list[sp.Expr], counted: set[sp.Expr]) -> Transfer:
    source, target = ends
    own = [model.written_out(term) for term in terms if not source and term not in counted]
    needed = set().union(*(drivers(term, frozenset(model.states)) for term in own))
    causes = tuple(state for state in model.states if state in needed and state != target)
    rate = sp.factor_terms(sp.Add(*terms), clear=False) if len(terms) > 1 else terms[0]
    return Transfer(source, target, rate, causes)
