"""How compiled code calls a model's kernel."""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic


@intrinsic
def call_kernel(_context: Any, _address: Any, _t: Any, y: Any, c: Any, out: Any) -> Any:
    """In compiled code, run the kernel at an address: (address, t, y, coefficients, out).

    An address is a plain integer to numba, so one compiled solver serves every model. The arrays
    must be contiguous.
    """

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, t, *arrays = arguments
        pointers = [
            target.make_array(kind)(target, builder, array).data
            for kind, array in zip(signature.args[2:], arrays, strict=True)
        ]
        kind = ir.FunctionType(ir.VoidType(), [t.type, *(pointer.type for pointer in pointers)])
        builder.call(builder.inttoptr(address, kind.as_pointer()), [t, *pointers])

    return numba.void(numba.intp, numba.float64, y, c, out), generate
