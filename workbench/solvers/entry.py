"""`solve`: checks the request, runs the method, and reports."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from workbench.errors import WorkbenchError, did_you_mean, warn
from workbench.kernels.arrays import Floats
from workbench.model import Model
from workbench.model.operators import Operator
from workbench.solvers import diagnosis
from workbench.solvers.fixed import SCHEMES, Grid, solve_fixed
from workbench.solvers.outcome import Outcome, Request
from workbench.solvers.problem import Problem, is_real, problem_of
from workbench.solvers.scipy_methods import DEGREES, solve_with_scipy
from workbench.solvers.solution import Solution, SolverError
from workbench.solvers.steps import require_memory
from workbench.solvers.verified import TIGHTEST_RTOL, solve_verified

_METHODS: dict[str, Callable[[Request], Outcome]] = {
    "auto": solve_verified,
    **dict.fromkeys(SCHEMES, solve_fixed),
    **dict.fromkeys(DEGREES, solve_with_scipy),
}
_SPELLINGS = {name.lower(): name for name in _METHODS}


def solve(
    model: Model,
    t_end: float | None = None,
    operator: Operator | None = None,
    method: str = "auto",
    h: float | None = None,
    rtol: float = 1e-8,
    atol: ArrayLike | None = None,
    t_eval: ArrayLike | None = None,
    slopes: Mapping[Any, float] | Sequence[float] | float | None = None,
) -> Solution:
    """The trajectory of `model` from t = 0 to `t_end`, by default the model's own horizon.

    operator: the derivative on the left; by default the model's own.
    method: "auto" meets the tolerances over the whole run, or warns. "pece", "adams-bashforth"
        and "product-integration" are the published schemes with the fixed step `h`; "adomian" is
        the Laplace–Adomian series. SciPy's names ("LSODA", "Radau", ...) serve ordinary models.
    h: the fixed step, by default t_end/10,000. For the other methods it is the longest step, and
        the spacing of the result unless `t_eval` is given.
    rtol, atol: a state's error should stay below atol + rtol·|y|. `atol` is one number or one for
        each state; by default it follows the model's own scales.
    t_eval: increasing times to report. Only these are kept, however many steps are taken.
    slopes: y'(0) for Caputo orders above 1, by state; 0 where none is given, with a warning.

    Raises `SolverError`, which holds the solution so far, if the run cannot reach `t_end`.
    """
    if not isinstance(model, Model):
        raise WorkbenchError(
            f"solve takes a model, not {type(model).__name__}. Make one with wb.parse or wb.load."
        )
    if t_end is None and model.t_end is None:
        raise WorkbenchError("Give t_end, or add a line such as 'until: 100' to the model text.")
    t_end = _positive(model.t_end if t_end is None else t_end, "t_end")
    name = _SPELLINGS.get(str(method).lower().replace("_", "-"))
    if name is None:
        raise WorkbenchError(
            f"There is no method '{method}'. " + did_you_mean(str(method), _METHODS)
        )
    h = None if h is None else _positive(h, "h")
    rtol, doubts = _checked_rtol(rtol)
    problem = problem_of(model, operator, t_end, slopes)
    times = None if t_eval is None else _checked_times(t_eval, problem)
    if times is None and h is not None and name not in SCHEMES:
        times = Grid.of(t_end, h).points(problem)
    request = Request(
        problem, name, h, rtol, _checked_atol(atol, rtol, problem), atol is not None, times
    )
    return _report(request, _METHODS[name](request), [*problem.notes, *doubts])


def _report(request: Request, outcome: Outcome, doubts: list[str]) -> Solution:
    problem, (t, y, log, halt) = request.problem, outcome.samples
    jumps = {time: sizes for time, sizes in log.jumps.items() if (abs(sizes) > request.atol).any()}
    if jumps:
        outcome.stats["jumps"] = {
            time: dict(zip(problem.names, sizes.tolist(), strict=True))
            for time, sizes in jumps.items()
        }
    doubts += diagnosis.jump_notes(problem, jumps)
    doubts += outcome.doubts + diagnosis.negative_doubts(request, outcome.samples)
    if halt is None:
        for doubt in doubts:
            warn(doubt)
        return Solution(
            t, y, problem.model, outcome.stats, tuple(doubts), outcome.dense, problem.t_end
        )

    if request.times is None and diagnosis.has_blown_up(problem, halt):
        # The last instants hold numbers that no plot can show beside the rest.
        t, y = t[t <= halt.t * (1 - 1e-4)], y[:, t <= halt.t * (1 - 1e-4)]
    notes = (*doubts, f"The run failed at t = {halt.t:.6g}; values near there are rough.")
    solution = Solution(t, y, problem.model, outcome.stats, notes, outcome.dense, t.max(initial=-1))
    message = " ".join([diagnosis.failure_message(request, halt), *doubts])
    raise SolverError(
        message, solution, halt.t, dict(zip(problem.names, halt.y.tolist(), strict=True))
    )


def _positive(value: Any, what: str) -> float:
    if not (is_real(value) and 0 < value < math.inf):
        raise WorkbenchError(f"{what} must be one positive, finite number, not {value!r}.")
    return float(value)


def _checked_rtol(rtol: Any) -> tuple[float, list[str]]:
    if not (is_real(rtol) and 0 <= rtol < 1):
        raise WorkbenchError(
            f"rtol must be a number from 0 to below 1, such as 1e-8, not {rtol!r}."
        )
    if rtol < TIGHTEST_RTOL:
        return TIGHTEST_RTOL, [
            f"rtol was raised to {TIGHTEST_RTOL:g}, the least that rounding allows."
        ]
    return float(rtol), []


def _floats(values: Any, what: str) -> Floats:
    try:
        return np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise WorkbenchError(f"{what} must hold numbers, not {values!r}.") from None


def _checked_atol(atol: Any, rtol: float, problem: Problem) -> Floats:
    n = len(problem.names)
    if atol is None:
        return np.full(n, max(1e-3 * rtol * problem.smallest_size, 1e-290))
    values = _floats(atol, "atol")
    if values.shape not in ((1,), (n,)) or not all(0 <= x < math.inf for x in values.tolist()):
        raise WorkbenchError(f"atol must be one number, or {n}, finite and not negative.")
    # A state that starts at 0 has no relative error to control.
    floor = np.where(problem.initial == 0, 1e-30 * problem.smallest_size, 0) + 1e-290
    return np.maximum(values, floor)


def _checked_times(t_eval: Any, problem: Problem) -> Floats:
    if isinstance(t_eval, Sequence) or np.ndim(t_eval):
        require_memory(len(t_eval), len(problem.names), "Give fewer times in t_eval.")
    times = _floats(t_eval, "t_eval")
    if times.ndim != 1 or not len(times) or not (times[1:] >= times[:-1]).all():
        raise WorkbenchError("t_eval must be a list of one or more times, in increasing order.")
    if not 0 <= times[0] <= times[-1] <= problem.t_end * (1 + 1e-12):
        raise WorkbenchError(
            f"t_eval runs from {times[0]:g} to {times[-1]:g}, but must lie from 0 to t_end = "
            f"{problem.t_end:g}."
        )
    return times
