"""Numba pipelines that optimise a search as one program.

By default Numba optimises and assembles each function together with all that it calls, so a
callee is compiled again at every level above it. It also keeps every argument, and a state is
hundreds of them. Here only entry points are assembled, and their callees are private to them,
which lets LLVM drop the arguments that are not used.

This overrides private methods of Numba, so a version outside `_TESTED`, or one that lacks any of
them, gets Numba's own pipeline. That compiles more slowly and gives the same results.
"""

from typing import Any

import numba
from llvmlite.binding import parse_assembly

_TESTED = ((0, 61), (0, 68))
"""The first and the last version of Numba whose private methods are known to fit."""
_LIBRARY_METHODS = (
    "_optimize_functions",
    "_optimize_final_module",
    "_finalize_final_module",
    "_get_module_for_linking",
    "enable_object_caching",
)
_FUNCTION, _ENVIRONMENT = "_ZN", "_ZN08NumbaEnv"


def _pipelines() -> tuple[type | None, type | None]:
    """The pipelines for entry points and for their callees; None stands for Numba's own."""
    try:
        from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
        from numba.core.compiler import Compiler
    except ImportError:
        return None, None
    if not (
        _TESTED[0] <= numba.version_info.short <= _TESTED[1]
        and all(hasattr(JITCodeLibrary, name) for name in _LIBRARY_METHODS)
        and hasattr(JITCPUCodegen, "_create_empty_module")
    ):
        return None, None

    class Whole(JITCodeLibrary):
        """An entry point with its own copy of each callee."""

        def _optimize_final_module(self) -> None:
            for function in self._final_module.functions:
                if function.linkage.name == "linkonce_odr" and function.name.startswith(_FUNCTION):
                    # Renamed, or code loaded later would bind to it and pass the old arguments.
                    function.name, function.linkage = f"{function.name}.own", "private"
            super()._optimize_final_module()

    class Part(JITCodeLibrary):
        """Code that is only ever linked into its callers."""

        _final_module: Any

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True
            code = self._get_module_for_linking()  # which Numba keeps for the callers
            # Assemble only the slots in which Numba notes the environment that `print` needs.
            slots = [str(v) for v in code.global_variables if v.name.startswith(_ENVIRONMENT)]
            empty = str(self._codegen._create_empty_module(self.name))
            self._final_module = parse_assembly("\n".join([empty, *slots]))
            super()._finalize_final_module()

    return _compiling_into(Whole, Compiler), _compiling_into(Part, Compiler)


def _compiling_into(library: type, compiler: Any) -> type:
    class Pipeline(compiler):
        def define_pipelines(self) -> Any:
            state = self.state
            state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
            return super().define_pipelines()

    return Pipeline


ENTRY, CALLEE = _pipelines()
