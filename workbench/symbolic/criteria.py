"""The published Routh–Hurwitz criteria for Caputo orders, each within the range where it is true.

Degrees 2 and 3: Ahmed, El-Sayed and El-Saka (2006), Physics Letters A 358, 1-4.
Degree 4: Matouk (2009), Physics Letters A 373, 2166-2173.
The polynomial is λ^n + a1 λ^(n-1) + ... + an, and D is its discriminant.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flint import arb, fmpq

from workbench.model.numbers import precise
from workbench.symbolic.determinants import exact_discriminant, exact_minors
from workbench.symbolic.roots import NEGLIGIBLE

_AHMED, _MATOUK = "Ahmed, El-Sayed and El-Saka", "Matouk"


@dataclass(frozen=True)
class Criterion:
    """A case whose hypotheses hold, and what it concludes."""

    source: str
    hypotheses: str
    verdict: str  # "stable", or "not stable", which includes marginal.


@precise
def applicable_criteria(coefficients: Sequence[fmpq], q: fmpq) -> tuple[Criterion, ...]:
    a = [coefficient / coefficients[0] for coefficient in coefficients]
    return tuple(
        Criterion(source, hypotheses, "stable" if is_stable else "not stable")
        for source, hypotheses, holds, is_stable in (_cases(a, q) if 0 < q < 2 and a[1:] else ())
        if holds
    )


def _cases(a: list[fmpq], q: fmpq) -> Iterator[tuple[str, str, bool, bool]]:
    n, minors = len(a) - 1, exact_minors(a)
    is_hurwitz, all_positive = all(m > 0 for m in minors), all(c > 0 for c in a)
    yield _MATOUK if n == 4 else _AHMED, f"a{n} ≤ 0", a[n] <= 0, False
    yield "Routh and Hurwitz", "all Δ > 0, q ≤ 1", is_hurwitz and q <= 1, True
    yield "Routh and Hurwitz", "some Δ ≤ 0, q ≥ 1", not is_hurwitz and q >= 1, False
    if n not in (2, 3, 4):
        return
    D = exact_discriminant(a)
    if n == 2 and a[2] > 0:
        margin = a[1] / (2 * arb(a[2]).sqrt()) + arb(q / 2).cos_pi()
        yield _AHMED, "D ≥ 0, a1 > 0, a2 > 0", D >= 0 and a[1] > 0, True
        yield _AHMED, "D ≥ 0, a1 < 0", D >= 0 and a[1] < 0, False
        yield _AHMED, "D < 0, a1 > -2 √a2 cos(qπ/2)", D < 0 and margin > NEGLIGIBLE, True
        yield _AHMED, "D < 0, a1 < -2 √a2 cos(qπ/2)", D < 0 and margin < -NEGLIGIBLE, False
    if n == 3:
        yield _AHMED, "D > 0, a1 > 0, a3 > 0, a1 a2 > a3", D > 0 and is_hurwitz, True
        yield (
            _AHMED,
            "D > 0, but not all of a1 > 0, a3 > 0, a1 a2 > a3",
            D > 0 and not is_hurwitz,
            False,
        )
        is_plus, is_minus = min(a[1:3]) >= 0 and a[3] > 0, max(a[1:3]) < 0
        yield (
            _AHMED,
            "D < 0, a1 ≥ 0, a2 ≥ 0, a3 > 0, q < 2/3",
            D < 0 and is_plus and 3 * q < 2,
            True,
        )
        yield _AHMED, "D < 0, a1 < 0, a2 < 0, q > 2/3", D < 0 and is_minus and 3 * q > 2, False
        on_axis = D < 0 and all_positive and minors[1] == 0
        yield _AHMED, "D < 0, a1 > 0, a2 > 0, a1 a2 = a3, q < 1", on_axis and q < 1, True
    if n == 4:
        on_axis = minors[0] > 0 and minors[1] > 0 and minors[2] == 0 and a[4] > 0
        yield _MATOUK, "Δ1 > 0, Δ2 > 0, Δ3 = 0, a4 > 0, q < 1", on_axis and q < 1, True
        yield (
            _MATOUK,
            "D > 0, a1 > 0, a2 < 0, q > 2/3",
            D > 0 and a[1] > 0 > a[2] and 3 * q > 2,
            False,
        )
        yield _MATOUK, "D < 0, all a > 0, q < 1/3", D < 0 and all_positive and 3 * q < 1, True
        alternates = max(a[1], a[3]) < 0 < min(a[2], a[4])
        yield _MATOUK, "D < 0, a1 < 0, a2 > 0, a3 < 0, a4 > 0", D < 0 and alternates, False
        balanced = D < 0 and all_positive and minors[2] == 0
        yield _MATOUK, "D < 0, all a > 0, a2 = a1 a4/a3 + a3/a1, q < 1", balanced and q < 1, True
