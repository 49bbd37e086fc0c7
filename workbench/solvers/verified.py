"""`method="auto"`: adaptive runs at falling tolerances, until two agree to the one requested.

Control of each step's error says little about the error at the end: an outbreak or a cycle
multiplies it many times. A second run measures it.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from workbench.kernels.arrays import Floats
from workbench.solvers.adaptive import Settings, march_adaptively
from workbench.solvers.cores.sampling import disagreement
from workbench.solvers.outcome import Outcome, Request
from workbench.solvers.problem import Problem
from workbench.solvers.steps import DenseOutput, Samples, sample_at, sample_freely
from workbench.solvers.troughs import trough_doubts

TIGHTEST_RTOL = 1e-13
_TIGHTEST_STEP_RTOL = 2e-15
# Beyond this the error no longer goes as a power of the step, and two runs may agree by chance.
_LOOSEST_STEP_RTOL = 1e-4
_FIRST_SHRINK = 20.0
# The finer run is taken to have at most a third of the coarser's error.
_GAP_PER_ERROR = 2.0


def solve_verified(request: Request) -> Outcome:
    problem = request.problem
    settings = _first_settings(request)
    fine = _run(problem, settings, request.times)
    counts, shrink, passes = dict(fine.log.counts), _FIRST_SHRINK, 1
    by_peak = 0.0 if request.is_atol_given else max(1e-6 * request.rtol, 1e-14)
    while True:
        if settings.rtol / shrink < 4 * _TIGHTEST_STEP_RTOL:
            shrink = settings.rtol / _TIGHTEST_STEP_RTOL
        settings = replace(
            settings,
            rtol=settings.rtol / shrink,
            atol=settings.atol / shrink,
            stretch=2.25 - settings.stretch,
        )
        coarse, passes = fine, passes + 1
        fine = _run(problem, settings, request.times if coarse.halt else coarse.t)
        counts = {name: total + fine.log.counts[name] for name, total in counts.items()}
        is_last = settings.rtol < 2 * _TIGHTEST_STEP_RTOL
        if fine.halt and (coarse.halt or is_last):
            largest, worst, first = math.nan, 0.0, 0
            break
        if fine.halt or coarse.halt:  # the failure may be of the tolerance's making
            largest, worst, first, shrink = math.inf, math.inf, 0, _FIRST_SHRINK
        else:
            largest, worst, first = disagreement(
                coarse.y, fine.y, request.rtol, request.atol, by_peak
            )
            shrink = min(max(10.0, 2 * worst / shrink), 1e4)
        if worst <= _GAP_PER_ERROR or is_last:
            break

    doubts = []
    if not fine.halt and fine.log.lost_at is not None:
        doubts = trough_doubts(
            request,
            fine.log.lost_at,
            lambda times: _run(problem, settings, times).y,
            "A small rate of imported cases would keep the trough within reach.",
        )
    if worst > _GAP_PER_ERROR:
        doubts.append(
            f"The tolerance is not met from t = {fine.t[first]:.6g} on: the error may reach "
            f"{largest / _GAP_PER_ERROR:.2g}. The problem magnifies even rounding errors, as "
            "chaos, a near blow-up or a difference of large terms does. Shorten t_end, or loosen "
            "rtol and atol."
        )
    stats = {
        "method": " and ".join(fine.log.methods),
        **counts,
        "steps": fine.log.counts["steps"],
        "rejected": fine.log.counts["rejected"],
        "passes": passes,
        "error_estimate": None if fine.halt else largest / _GAP_PER_ERROR,
    }
    return Outcome(fine, _Dense(problem, settings), stats, doubts)


def _first_settings(request: Request) -> Settings:
    problem = request.problem
    # Each step of the implicit core is held to the error of its dense output, which is far above
    # the error that it passes on. The explicit core has no such margin.
    rtol = min(request.rtol * (0.2 if problem.is_ordinary else 1), _LOOSEST_STEP_RTOL)
    unresolved = 1e-10 * min(problem.t_end, 100.0) if problem.has_memory else 0.0
    if unresolved and request.times is not None:
        unresolved = min(unresolved, _nearest_after_a_jump(problem, request.times))
    atol = request.atol * (rtol / request.rtol)
    return Settings(rtol, atol, request.slack, request.h or math.inf, unresolved)


def _nearest_after_a_jump(problem: Problem, times: Floats) -> float:
    origins = np.array([piece.start for piece in problem.pieces])
    offsets = times - origins[np.searchsorted(origins, times, side="right") - 1]
    return max(float(offsets.min(where=offsets > 0, initial=math.inf)), 1e-100 * problem.t_end)


def _run(problem: Problem, settings: Settings, times: Floats | None) -> Samples:
    march = partial(march_adaptively, problem, settings)
    if times is None:
        return sample_freely(march, problem, settings.unresolved)
    return sample_at(march, problem, times)


class _Dense:
    """Dense output, made on first use, and again if asked for times closer to a jump."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._output: DenseOutput | None = None

    def __call__(self, times: Floats) -> Floats:
        if self._settings.unresolved:
            nearest = _nearest_after_a_jump(self._problem, times)
            if nearest < self._settings.unresolved:
                self._settings, self._output = replace(self._settings, unresolved=nearest), None
        if self._output is None:
            march = partial(march_adaptively, self._problem, self._settings)
            self._output = DenseOutput(march, self._problem)
        return self._output(times)
