"""Spare numba's compiler the work that does nothing for our kernels."""

import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class KernelCompiler(Compiler):
    """Compile with the garbage collector paused: it would scan xarray and Dask over and over."""

    def compile_extra(self, func: Any) -> Any:
        """Compile one function, and leave the collector as it was."""
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if was_enabled:
                gc.enable()


class _LeanLibrary(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """Leave out a first round of optimisation, which is there to prune reference counts."""
        ll_module.data_layout = self._codegen._data_layout


class _PartLibrary(_LeanLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Set the callers' copy aside. LLVM emits no code for what is available externally."""
        self._finalized = True
        self._shared_module = self._get_module_for_linking().clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class LeanCompiler(KernelCompiler):
    """Compile a kernel that counts no references."""

    _library: type = _LeanLibrary

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = self._library(target.codegen(), "lean")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)


class PartCompiler(LeanCompiler):
    """Compile a function that only kernels call.

    numba would optimise it and make machine code of it, and then do both again for the copy that
    goes into each caller. Only the copies ever run.
    """

    _library = _PartLibrary
