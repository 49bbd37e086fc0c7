"""Values from the polynomials of steps: a₀ + (θ - x₀)(a₁ + (θ - x₁)(a₂ + ...)), with nodes x."""

import math

import numpy as np

from workbench.kernels.arrays import Floats
from workbench.kernels.cache import compiled


@compiled
def sample(
    starts: Floats,
    widths: Floats,
    polynomials: Floats,
    nodes: Floats,
    times: Floats,
    first: int,
    end: float,
    out: Floats,
) -> int:
    """Fill columns of `out` from `first` on, for sorted `times` below `end`; return the next."""
    step, degree = 0, len(nodes)
    value = np.empty(len(out))
    for column in range(first, len(times)):
        t = times[column]
        if t >= end:
            return column
        # Steps may be shorter than a float's spacing; of those that start at t, take the first.
        while step + 1 < len(starts) and starts[step] < t and starts[step + 1] <= t:
            step += 1
        theta = min((t - starts[step]) / widths[step], 1.0)
        for i in range(len(value)):
            value[i] = polynomials[step, degree, i]
        for k in range(degree - 1, -1, -1):
            factor = theta - nodes[k]
            for i in range(len(value)):
                value[i] = polynomials[step, k, i] + factor * value[i]
        for i in range(len(value)):
            out[i, column] = value[i]
    return len(times)


@compiled
def subdivide(starts: Floats, widths: Floats, fewest: int, spacing: float, end: float) -> Floats:
    """Increasing times below `end`: `fewest` or more in each step, and at most `spacing` apart."""
    times = np.empty(len(starts) * (fewest + 1) + int((end - starts[0]) / spacing) + 1)
    count = 0
    for step in range(len(starts)):
        parts = max(fewest, math.ceil(widths[step] / spacing))
        for part in range(parts):
            t = starts[step] + widths[step] * part / parts
            is_new = count == 0 or t > times[count - 1] * (1 + 1e-12)
            if is_new and t < end and count < len(times):
                times[count] = t
                count += 1
    return times[:count]


@compiled
def disagreement(coarse: Floats, fine: Floats, rtol: float, atol: Floats, by_peak: float) -> tuple:
    """How two solutions differ: at most, in tolerances, and the first column beyond 2 of those.

    Beside a change of sign, where no relative accuracy can be had, a state's size is taken from
    its neighbour. Each state's `atol` is at least `by_peak` times its largest size.
    """
    largest, worst, first = 0.0, 0.0, fine.shape[1]
    for i in range(len(fine)):
        row, peak = fine[i], 0.0
        for k in range(len(row)):
            peak = max(peak, abs(row[k]))
        floor = max(atol[i], by_peak * peak)
        for k in range(len(row)):
            difference, size = abs(row[k] - coarse[i, k]), abs(row[k])
            largest = max(largest, difference)
            if difference <= worst * (floor + rtol * size) and worst <= 2:
                continue
            for neighbour in (row[max(k - 1, 0)], row[min(k + 1, len(row) - 1)]):
                if (neighbour < 0) != (row[k] < 0):
                    size = max(size, abs(neighbour))
            ratio = difference / (floor + rtol * size)
            worst = max(worst, ratio)
            if ratio > 2:
                first = min(first, k)
    return largest, worst, first
