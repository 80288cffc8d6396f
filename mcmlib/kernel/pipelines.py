"""Shorter compile times: two variants of numba's compiler pipeline, with the same results."""

import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class WithoutCollection(Compiler):
    """Pauses Python's garbage collector, which would take an eighth of the time and free little."""

    def compile_extra(self, function: Any) -> Any:
        """Compile a function, and all that it calls."""
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_enabled:
                gc.enable()


class ForLinking(Compiler):
    """Compiles a function as far as LLVM's intermediate code, for its callers to link.

    numba would optimise it and emit machine code, and then do both again in every caller. For a
    function that Python never calls, only the last time counts.
    """

    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        super().__init__(typing, target, _Unoptimised(target.codegen(), "linked"), *others)


class _Unoptimised(JITCodeLibrary):
    """A library that gives its code to its callers, and emits none itself."""

    def _optimize_functions(self, module: Any) -> None:
        """Leave that to the callers. Only the layout must be set, for the module to be linked."""
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Leave that to the callers."""

    def _finalize_specific(self) -> None:
        """Set a copy aside for the callers, then mark all functions as emitted elsewhere."""
        self._finalized = True
        self._shared_module = self._get_module_for_linking().clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_specific()
