"""Generated source as a numba intrinsic.

numba's type inference takes milliseconds for each line, and more in long functions: twenty seconds
for the Jacobian of an age-structured model. The source has no branches and holds only floats, so it
is instead run once on stand-ins, each operation of which emits its instruction.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from workbench.kernels.functions import CONSTANTS, FOR_NUMBA
from workbench.kernels.source import define

_POINTER = numba.types.CPointer(numba.float64)
_STORES_A_BARRIER = 64


def _instruction(operand: Any) -> ir.Value:
    if isinstance(operand, _Traced):
        return operand.value
    return ir.IntType(1)(int(operand)) if isinstance(operand, bool) else ir.DoubleType()(operand)


def _binary(name: str, *leading: str, is_reflected: bool = False) -> Callable[..., Any]:
    def emit(self: "_Traced", other: Any) -> "_Traced":
        operands = [self.value, _instruction(other)][:: -1 if is_reflected else 1]
        return _Traced(self.builder, getattr(self.builder, name)(*leading, *operands))

    return emit


class _Traced:
    """A float or a truth value."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value

    __add__ = __radd__ = _binary("fadd")
    __mul__ = __rmul__ = _binary("fmul")
    __sub__, __rsub__ = _binary("fsub"), _binary("fsub", is_reflected=True)
    __truediv__, __rtruediv__ = _binary("fdiv"), _binary("fdiv", is_reflected=True)
    __and__, __or__, __xor__ = _binary("and_"), _binary("or_"), _binary("xor")
    __lt__, __le__ = _binary("fcmp_ordered", "<"), _binary("fcmp_ordered", "<=")
    __gt__, __ge__ = _binary("fcmp_ordered", ">"), _binary("fcmp_ordered", ">=")
    __eq__, __ne__ = _binary("fcmp_ordered", "=="), _binary("fcmp_unordered", "!=")

    def __neg__(self) -> "_Traced":
        return _Traced(self.builder, self.builder.fneg(self.value))

    def __pow__(self, exponent: int) -> Any:
        if exponent == 1:
            return self
        square = (self * self) ** (exponent // 2)
        return square * self if exponent % 2 else square


class _Array:
    def __init__(self, builder: ir.IRBuilder, pointer: ir.Value) -> None:
        self.builder, self.pointer, self._stores = builder, pointer, 0

    def _element(self, index: int) -> ir.Value:
        return self.builder.gep(self.pointer, [ir.IntType(64)(index)], inbounds=True)

    def __getitem__(self, index: int) -> _Traced:
        return _Traced(self.builder, self.builder.load(self._element(index)))

    def __setitem__(self, index: int, value: Any) -> None:
        self.builder.store(_instruction(value), self._element(index))
        self._stores += 1
        if self._stores % _STORES_A_BARRIER == 0:
            # An empty barrier: LLVM's time to order a run of stores grows with its square.
            self.builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], True)


def _call(target: Any, builder: ir.IRBuilder, function: Any, *operands: Any) -> _Traced:
    """numba's own implementation of `function` for floats."""
    typing = target.typing_context
    kind = typing.resolve_value_type(function)
    signature = typing.resolve_function_type(kind, (numba.float64,) * len(operands), {})
    implementation = target.get_function(kind, signature)
    return _Traced(builder, implementation(builder, [_instruction(x) for x in operands]))


def _run(
    target: Any, builder: ir.IRBuilder, header: str, lines: Sequence[str], *arguments: Any
) -> None:
    names: dict[str, Any] = {
        name: partial(_call, target, builder, f) for name, f in FOR_NUMBA.items()
    }
    names["where"] = lambda *operands: _Traced(
        builder, builder.select(*map(_instruction, operands))
    )
    define(header, [*lines, "return"], names | CONSTANTS)(*arguments)


def compile_model_kernel(lines: Sequence[str]) -> Any:
    """`void(t, y*, c*, out*)` with `lines` as its body."""
    signature = numba.void(numba.float64, _POINTER, _POINTER, _POINTER)

    def generate(target: Any, builder: ir.IRBuilder, _signature: Any, arguments: Any) -> None:
        t, *pointers = arguments
        arrays = (_Array(builder, pointer) for pointer in pointers)
        _run(target, builder, "t, y, c, out", lines, _Traced(builder, t), *arrays)

    body = intrinsic(lambda _context, _t, _y, _c, _out: (signature, generate))
    return numba.cfunc(signature, error_model="numpy")(lambda t, y, c, out: body(t, y, c, out))


def compile_loop(lines: Sequence[str], inputs: int, outputs: int, width: int) -> Any:
    """`void(count, offset, a*, arrays**)`, for a buffer `a` with rows of `width`, inputs first.

    It copies `count` values from `offset` in each input's array into its row, unless that array is
    null; runs `lines` `count` times, moving `a` on by one each time; and copies the outputs out.
    """
    signature = numba.void(numba.intp, numba.intp, _POINTER, numba.types.CPointer(_POINTER))

    def generate(target: Any, builder: ir.IRBuilder, _signature: Any, arguments: Any) -> None:
        count, offset, buffer, arrays = arguments

        def copy(first: int, last: int, is_inward: bool) -> None:
            with cgutils.for_range(builder, count.type(last), count.type(first)) as rows:
                array = builder.load(builder.gep(arrays, [rows.index]))
                with builder.if_then(cgutils.is_not_null(builder, array)):
                    row = builder.gep(buffer, [builder.mul(rows.index, count.type(width))])
                    part = builder.gep(array, [offset])
                    to, source = (row, part) if is_inward else (part, row)
                    cgutils.raw_memcpy(builder, to, source, count, itemsize=8, align=8)

        copy(0, inputs, is_inward=True)
        with cgutils.for_range(builder, count) as loop:
            moved = builder.gep(buffer, [loop.index], inbounds=True)
            _run(target, builder, "a", lines, _Array(builder, moved))
        copy(inputs, inputs + outputs, is_inward=False)

    body = intrinsic(lambda _context, _count, _offset, _a, _arrays: (signature, generate))
    return numba.cfunc(signature, error_model="numpy")(
        lambda count, offset, a, arrays: body(count, offset, a, arrays)
    )
