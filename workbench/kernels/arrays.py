"""Kernels that evaluate expressions over arrays of values."""

import ctypes
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from workbench.errors import WorkbenchError
from workbench.kernels.functions import CONSTANTS, FOR_NUMPY
from workbench.kernels.source import Program, define
from workbench.kernels.tracing import compile_loop

Floats = NDArray[np.float64]

# Samples pass through one buffer whose rows lie a fixed distance apart, so LLVM can see that
# inputs and outputs never overlap and vectorises. A power of two would collide in the CPU's cache.
_BLOCK = 2056


@lru_cache(maxsize=256)
def array_kernel(
    expressions: tuple[sp.Expr, ...], inputs: tuple[sp.Symbol, ...]
) -> Callable[..., Floats]:
    """Compile `expressions` into a function of one scalar or array for each of `inputs`.

    The arguments broadcast together, and the result has the shape `(len(expressions), *shape)`.
    Where an expression has no real value the result is NaN or infinite; nothing is raised.
    """
    program = Program({symbol: f"a[{row * _BLOCK}]" for row, symbol in enumerate(inputs)})
    for row, expression in enumerate(expressions, len(inputs)):
        program.store(f"a[{row * _BLOCK}]", sp.S.One * expression)
    compiled = compile_loop(program.lines)

    def evaluate(*arguments: ArrayLike) -> Floats:
        if len(arguments) != len(inputs):
            raise WorkbenchError(f"The kernel takes {len(inputs)} values, not {len(arguments)}.")
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        shape = np.broadcast_shapes(*{array.shape for array in arrays})
        size = int(np.prod(shape))
        buffer = np.empty((len(inputs) + len(expressions), _BLOCK))
        pointer = buffer.ctypes.data_as(ctypes.POINTER(ctypes.c_double))
        varying = []
        for row, array in zip(buffer, arrays, strict=False):
            if array.size == 1:
                row[:size] = array.item()
            else:
                varying.append((row, np.broadcast_to(array, shape).reshape(-1)))
        result = np.empty((len(expressions), size))
        for start in range(0, size, _BLOCK):
            count = min(_BLOCK, size - start)
            for row, values in varying:
                row[:count] = values[start : start + count]
            compiled.ctypes(count, pointer)
            result[:, start : start + count] = buffer[len(inputs) :, :count]
        return result.reshape(len(expressions), *shape)

    return evaluate


@lru_cache(maxsize=256)
def numpy_function(
    expressions: tuple[sp.Expr, ...], inputs: tuple[sp.Symbol, ...]
) -> Callable[[Sequence[Any] | Floats], list[Any]]:
    """The same source run by NumPy, for work too small to repay a compile.

    The function takes a sequence of NumPy scalars or arrays, and returns a list of them.
    """
    program = Program({symbol: f"a[{index}]" for index, symbol in enumerate(inputs)})
    results = ", ".join([program.value(expression) for expression in expressions])
    function = define("a", [*program.lines, f"return [{results}]"], FOR_NUMPY | CONSTANTS)
    return np.errstate(all="ignore")(function)
