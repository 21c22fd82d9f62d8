"""Numba pipelines that optimise an entry point and all that it calls as one program.

By default Numba optimises and assembles each function together with all that it calls, so a
callee is compiled again at every level above it, and again for each constant or width of integer
that it is given. Here a callee is translated once, and only entry points are assembled.

This overrides private methods of Numba, so a version outside `_TESTED`, or one that lacks any of
them, gets Numba's own pipeline. That compiles more slowly and gives the same results.

`metaheur` and `evaluators` do not import each other, so each has a copy of this module. A test
keeps the two the same.
"""

import hashlib
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding as llvm
from numba import types
from numba.extending import register_jitable

_TESTED = ((0, 62), (0, 68))
"""The first and the last version of Numba whose private methods are known to fit."""
_LIBRARY_METHODS = (
    "_optimize_functions",
    "_optimize_final_module",
    "_finalize_final_module",
    "_get_module_for_linking",
    "enable_object_caching",
)
_FUNCTION, _ENVIRONMENT, _UNRESOLVED = "_ZN", "_ZN08NumbaEnv", ".numba.unresolved$"

_INLINING = 600
"""LLVM's cost up to which a function is inlined. Its own 250 counts on a bonus for each argument,
which a state that is passed by address does not earn."""

_FILES = "linking.py", "lowering.py", "passing.py", "shortcuts.py"
DIGEST = hashlib.sha256(
    b"".join(Path(__file__).with_name(f).read_bytes() for f in _FILES)
).hexdigest()
"""For the names of cached code, which depends on these files as much as on its own."""
_callees: list[Any] = []


def options(pipeline: type | None, **private: bool) -> dict[str, Any]:
    """Options that are private to Numba only save time, so a version may lack them."""
    try:
        from numba.core.cpu import CPUTargetOptions as known
    except ImportError:
        known = None
    chosen = {"error_model": "numpy"} | {k: v for k, v in private.items() if hasattr(known, k)}
    return chosen | ({"pipeline_class": pipeline} if pipeline else {})


def entry_point(function: Any, *, allocates: bool) -> Any:
    """A dispatcher for Python to call. Compiled callers take in the function as a callee."""
    chosen = options(ENTRY, _nrt=allocates, no_cfunc_wrapper=True)
    dispatcher = numba.njit(nogil=True, **chosen)(function)
    if ENTRY:
        # Numba refuses to compile one function twice at once, as a recursive kernel would need.
        twin = FunctionType(
            function.__code__,
            function.__globals__,
            None,
            function.__defaults__,
            function.__closure__,
        )
        twin.__qualname__, twin.__kwdefaults__ = function.__qualname__, function.__kwdefaults__
        dispatcher.__class__, dispatcher.callee = _Entry, _as_callee(twin, allocates)
    return dispatcher


def callee(function: Any, *, allocates: bool) -> Any:
    """Let compiled code call `function`, which stays as it is for Python."""
    if not CALLEE:
        return register_jitable(**options(None, _nrt=allocates, no_cfunc_wrapper=True))(function)
    from numba.core.typing.templates import infer_global

    _callees.append(_as_callee(function, allocates))  # the type holds it only weakly
    infer_global(function, types.Dispatcher(_callees[-1]))
    return function


def _as_callee(function: Any, allocates: bool) -> Any:
    chosen = options(None, _nrt=allocates, no_cfunc_wrapper=True, no_cpython_wrapper=True)
    return _Callee(function, {}, chosen | {"nopython": True, "fastmath": False}, CALLEE)


def _general(kind: Any) -> Any:
    """Numba computes in 64 bits anyway, so one translation serves these integers."""
    if isinstance(kind, types.IntegerLiteral | types.BooleanLiteral):
        kind = kind.literal_type
    return types.int64 if kind == types.int32 else kind


def _pipelines() -> tuple[Any, ...]:
    """The pipelines and dispatchers for entry points and callees; None stands for Numba's own."""
    if not _TESTED[0] <= numba.version_info.short <= _TESTED[1]:
        return (None,) * 4
    try:
        from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
        from numba.core.compiler import Compiler
        from numba.core.compiler_machinery import register_pass
        from numba.core.errors import ForceLiteralArg, TypingError
        from numba.core.registry import CPUDispatcher
        from numba.core.typed_passes import NativeLowering

        from metaheur.compilation.lowering import BriefLower
        from metaheur.compilation.shortcuts import shortcuts
    except ImportError:
        return (None,) * 4
    if not (
        all(hasattr(JITCodeLibrary, name) for name in _LIBRARY_METHODS)
        and hasattr(JITCPUCodegen, "_create_empty_module")
    ):
        return (None,) * 4

    class Entry(CPUDispatcher):
        @property
        def _numba_type_(self) -> Any:
            return types.Dispatcher(self.callee)

        def _reduce_class(self) -> type:
            return CPUDispatcher

    class Callee(CPUDispatcher):
        def get_call_template(self, args: Any, kws: Any) -> Any:
            general = tuple(map(_general, args)), {k: _general(v) for k, v in kws.items()}
            try:
                return super().get_call_template(*general)
            except (TypingError, ForceLiteralArg):  # it may need a constant, as to index a tuple
                if general == (tuple(args), dict(kws)):
                    raise
            return super().get_call_template(args, kws)

    @register_pass(mutates_CFG=True, analysis_only=False)
    class Lowering(NativeLowering):
        _name = f"{__name__}.lowering"
        lowering_class = BriefLower

    def compiling_into(library: type) -> type:
        class Pipeline(Compiler):
            def define_pipelines(self) -> Any:
                _give(self.state, library)
                managers = super().define_pipelines()
                for manager in managers:
                    manager.passes = [
                        (Lowering if step is NativeLowering else step, text)
                        for step, text in manager.passes
                    ]
                    manager.finalize()
                return managers

            def compile_extra(self, function: Any) -> Any:
                with shortcuts(link_only):
                    return super().compile_extra(function)

        return Pipeline

    def link_only(state: Any) -> None:
        state.flags.no_cfunc_wrapper = True
        _give(state, part)

    whole, part = _libraries(JITCodeLibrary)
    return compiling_into(whole), compiling_into(part), Entry, Callee


def _give(state: Any, library: type) -> None:
    state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
    state.library.enable_object_caching()


def _libraries(library: Any) -> tuple[type, type]:
    class Unoptimised(library):
        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

    class Whole(Unoptimised):
        """An entry point with its own copy of each callee."""

        def _optimize_final_module(self) -> None:
            module = self._final_module
            names = [variable.name for variable in module.global_variables]
            recursive = {n.removeprefix(_UNRESOLVED) for n in names if n.startswith(_UNRESOLVED)}
            for function in module.functions:
                if function.name in recursive and not function.is_declaration:
                    function.linkage = "weak_odr"  # Numba looks it up by name
                elif function.linkage.name == "linkonce_odr" and function.name.startswith(
                    _FUNCTION
                ):
                    # Renamed, or code loaded later would bind to it and pass the old arguments.
                    function.name, function.linkage = f"{function.name}.own", "private"
            tuning = llvm.create_pipeline_tuning_options(speed_level=int(numba.config.OPT))
            tuning.loop_vectorization = bool(numba.config.LOOP_VECTORIZE)
            tuning.slp_vectorization = bool(numba.config.SLP_VECTORIZE)
            tuning.inlining_threshold = _INLINING
            builder = llvm.create_pass_builder(self._codegen._tm, tuning)
            passes = builder.getModulePassManager()
            passes.add_refprune_pass()
            passes.run(module, builder)

    class Part(Unoptimised):
        """Code that is only ever linked into its callers."""

        def finalize(self) -> None:
            for other in self._linking_libraries:
                if reloads := getattr(other, "_reload_init", None):
                    self._reload_init.update(reloads)
            self._finalized = True
            self._own = super()._get_module_for_linking()
            self._shared_module = None
            # Assemble only the slots in which Numba notes the environment that `print` needs.
            slots = [str(v) for v in self._own.global_variables if v.name.startswith(_ENVIRONMENT)]
            empty = str(self._codegen._create_empty_module(self.name))
            self._final_module = llvm.parse_assembly("\n".join([empty, *slots]))
            self._finalize_final_module()

        def _get_module_for_linking(self) -> Any:
            self._ensure_finalized()
            if self._shared_module is None:
                self._shared_module = self._own.clone()
                # Callers come first, because LLVM takes in only what is already called.
                for other in reversed(list(self._below({}))):
                    code = other._own if hasattr(other, "_own") else other._get_module_for_linking()
                    self._shared_module.link_in(code, preserve=True)
            return self._shared_module

        def _below(self, found: dict[Any, None]) -> dict[Any, None]:
            """Add every library below this one, each after those that it calls."""
            for other in self._linking_libraries:
                if other not in found:
                    if hasattr(other, "_own"):
                        other._below(found)
                    found[other] = None
            return found

    return Whole, Part


ENTRY, CALLEE, _Entry, _Callee = _pipelines()
