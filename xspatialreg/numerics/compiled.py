"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from xspatialreg.numerics.caching import KernelCache
from xspatialreg.numerics.pipelines import KernelCompiler, LeanCompiler, PartCompiler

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
_LEAN = _OPTIONS | {"_nrt": False}


def compiled(function: Function) -> Function:
    """Compile on first call, and cache the result on disk wherever that is possible.

    Hand Dask a module-level Python function that calls the kernel, never the kernel itself.
    """
    return _kernel(function, **_OPTIONS, pipeline_class=KernelCompiler)


def lean(function: Function) -> Function:
    """Compile a kernel that is handed all its arrays. Counting no references, it builds sooner."""
    return _kernel(function, **_LEAN, pipeline_class=LeanCompiler)


def inner(function: Function) -> Function:
    """Compile a part of other kernels, as `lean` does. Called from Python, it stays Python."""
    return cast(Function, register_jitable(**_LEAN, pipeline_class=PartCompiler)(function))


def _kernel(function: Function, **options: Any) -> Function:
    kernel: Any = numba.njit(**options)(function)
    kernel._cache = KernelCache(function)
    return cast(Function, kernel)


def plain(values: NDArray[Any]) -> Floats:
    """Make an array float64, contiguous and writable: another kind would be compiled afresh."""
    return np.require(values, np.float64, ["C", "W"])
