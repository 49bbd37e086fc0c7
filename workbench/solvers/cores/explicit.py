"""Dormand and Prince's explicit Runge–Kutta pair of order 8, with dense output of order 7.

The tableau and the error formula are those of `scipy.integrate.DOP853`, which follows Hairer,
Nørsett and Wanner, Solving Ordinary Differential Equations I, Section II.10.
"""

import math
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from workbench.kernels.arrays import Floats
from workbench.kernels.cache import compiled, inner, vectorised
from workbench.kernels.calling import call_kernel
from workbench.solvers.cores import control
from workbench.solvers.cores.control import CARRY, EPS, F, Y

NODES = np.array([0.0, 1, 0, 1, 0, 1, 0])

# Stages 0 to 11 make the step, stage 12 is f at its end, and three more serve the dense output.
_END, _STAGES = 12, 16
_TIMES = np.concatenate([DOP853.C, [1], DOP853.C_EXTRA])
_FIFTH, _THIRD, _DENSE = 16, 17, 18
_WEIGHTS = np.zeros((22, _STAGES))
_WEIGHTS[:_END, :_END] = DOP853.A
_WEIGHTS[_END, :_END] = DOP853.B
_WEIGHTS[_END + 1 : _STAGES] = DOP853.A_EXTRA
_WEIGHTS[_FIFTH : _THIRD + 1, : _END + 1] = DOP853.E5, DOP853.E3
_WEIGHTS[_DENSE:] = DOP853.D * np.array([[1], [1], [-1], [-1]])  # θ - 1 for SciPy's 1 - θ

_PROBE = 1e-9
_PROBE_DIRECTIONS = np.cos(np.arange(64) ** 2 * 0.7)


@vectorised
def _combine(row: int, count: int, slopes: Floats, h: float, out: Floats) -> None:
    for i in range(len(out)):
        total = 0.0
        for stage in range(count):
            total += _WEIGHTS[row, stage] * slopes[stage, i]
        out[i] = h * total


@inner
def _stages(
    run: Any, rhs: int, c: Floats, table: Floats, h: float, first: int, last: int, work: Any
) -> None:
    slopes, changes, point = work
    for stage in range(first, last):
        _combine(stage, stage, slopes, h, changes[stage])
        for i in range(len(point)):
            point[i] = table[Y, i] + (changes[stage, i] + table[CARRY, i])
        call_kernel(rhs, control.clock(run, _TIMES[stage] * h), point, c, slopes[stage])
    run.evaluations += last - first


@inner
def _rounding_noise(
    run: Any, rhs: int, c: Floats, table: Floats, point: Floats, out: Floats
) -> None:
    """How far rounding of the states moves f. No step can be asked for less error than that."""
    for i in range(len(point)):
        point[i] = table[Y, i] * (1 + _PROBE * _PROBE_DIRECTIONS[(i + 7 * run.steps) % 64])
    call_kernel(rhs, control.clock(run, 0.0), point, c, out)
    run.evaluations += 1
    for i in range(len(point)):
        noise = abs(out[i] - table[F, i]) * (8 * EPS / _PROBE)
        out[i] = noise if math.isfinite(noise) else 0.0


@compiled
def advance(
    record: Any,
    rhs: int,
    c: Floats,
    table: Floats,
    starts: Floats,
    widths: Floats,
    polynomials: Floats,
) -> int:
    """Step through the current piece until it or the buffers end; return the steps written."""
    run, n = record[0], table.shape[1]
    slopes, changes, point = work = np.empty((_STAGES, n)), np.empty((_STAGES, n)), np.empty(n)
    noise, fifth, third = np.empty(n), np.empty(n), np.empty(n)
    change = changes[_END]

    call_kernel(rhs, control.clock(run, 0.0), table[Y], c, table[F])
    run.evaluations += 1
    if not control.is_defined(run, table[F]):
        run.status = control.FAILED
    if run.h == 0:
        run.h = control.first_step(run, table)

    count, may_grow = 0, True
    while run.status == control.RUNNING and count < len(starts):
        h = control.next_step(run)
        for i in range(n):
            slopes[0, i] = table[F, i]
        _rounding_noise(run, rhs, c, table, point, noise)
        _stages(run, rhs, c, table, h, 1, _END + 1, work)
        _combine(_FIFTH, _END + 1, slopes, h, fifth)
        _combine(_THIRD, _END + 1, slopes, h, third)

        error, lower, limiting, slope_gap, gap, total = 0.0, 0.0, 0, 0.0, 0.0, 0.0
        for i in range(n):
            weight = 1 / (control.allowed_error(run, table, i, change[i]) + h * noise[i])
            if abs(fifth[i]) * weight > error:
                error, limiting = abs(fifth[i]) * weight, i
            lower = max(lower, abs(third[i]) * weight)
            # Stages 11 and 12 share a time, so their differences give the dominant eigenvalue.
            slope_gap = max(slope_gap, abs(slopes[_END, i] - slopes[_END - 1, i]) * weight)
            gap = max(gap, abs(change[i] - changes[_END - 1, i]) * weight)
            total += 0 * (fifth[i] + table[Y, i] + change[i])
        if error > 0:
            error /= math.sqrt(1 + 0.01 * (lower / error) ** 2)
        if error <= 1 and total == 0:
            _stages(run, rhs, c, table, h, _END + 1, _STAGES, work)
            polynomial = polynomials[count]
            for k in range(4):
                _combine(_DENSE + k, _STAGES, slopes, h, polynomial[4 + k])
            for i in range(n):
                polynomial[0, i], polynomial[1, i] = table[Y, i], change[i]
                polynomial[2, i] = change[i] - h * slopes[0, i]
                polynomial[3, i] = h * (slopes[_END, i] + slopes[0, i]) - 2 * change[i]
                total += 0 * polynomial[7, i]
        if total != 0:  # NaN: some value was not finite
            error = np.inf
            for stage in range(_STAGES):
                if not control.is_defined(run, slopes[stage]):
                    break

        control.note_attempt(run, table, h, limiting, change[limiting])
        control.resize(run, h, error, may_grow)
        may_grow = error <= 1
        if error <= 1:
            starts[count], widths[count] = run.start + run.elapsed, h
            count += 1
            if gap > 0:
                run.stiffness += 0.05 * (min(h * slope_gap / gap, 10.0) - run.stiffness)
            for i in range(n):
                table[F, i] = slopes[_END, i]
            control.accept(run, table, h, change)
        else:
            run.rejected += 1
    return count
