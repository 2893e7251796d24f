"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from xspatialreg.numerics.caching import KernelCache

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

# Serial and without the GIL: Dask supplies the cores. The fastmath flags let sums vectorise
# but, unlike fastmath=True, keep NaN and infinity meaningful.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    """Compile on first call, and cache the result on disk wherever that is possible.

    Hand Dask a module-level Python function that calls the kernel, never the kernel itself.
    """
    kernel: Any = numba.njit(**_OPTIONS)(function)
    kernel._cache = KernelCache(function)
    return cast(Function, kernel)


def plain(values: NDArray[Any]) -> Floats:
    """Make an array float64, contiguous and writable: another kind would be compiled afresh."""
    return np.require(values, np.float64, ["C", "W"])
