"""The names that generated source may use, for numba and for NumPy."""

import math
from typing import Any

import numba
import numpy as np


@numba.njit(error_model="numpy")
def _digamma(x: float) -> float:
    """ψ(x) by reflection, recurrence and Stirling's series; numba cannot call SciPy's."""
    result = 0.0
    if x <= 0:
        if x == np.floor(x):
            return np.nan
        result, x = -np.pi / np.tan(np.pi * x), 1 - x
    while x < 20:
        result, x = result - 1 / x, x + 1
    r = 1 / (x * x)
    series = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    return result + np.log(x) - 0.5 / x - series


def _special(name: str) -> Any:
    def call(x: Any) -> Any:
        import scipy.special  # slow to import, and few models need it

        return getattr(scipy.special, name)(x)

    return call


_UFUNCS = "exp expm1 log sqrt power sin cos tan sinh cosh tanh absolute sign floor minimum maximum"
_SHARED = {name: getattr(np, name) for name in _UFUNCS.split()}

CONSTANTS = {"inf": math.inf, "nan": math.nan}
FOR_NUMBA = _SHARED | {"gamma": math.gamma, "digamma": _digamma}
FOR_NUMPY = _SHARED | {"gamma": _special("gamma"), "digamma": _special("psi"), "where": np.where}
