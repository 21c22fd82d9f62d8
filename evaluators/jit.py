"""The decorators that compile every evaluator."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_IMPORT = re.compile(r"^from (evaluators[\w.]*) import ", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk. It may allocate."""
    return _entry_point(function, allocates=True)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that allocates nothing, so that `inner` functions can call it at no cost."""
    return _entry_point(function, allocates=False)


def inner(function: Function) -> Function:
    """Let compiled code call a function that allocates nothing; from Python it runs uncompiled."""
    vars(function)["_kernel_digest"] = _digest(function.__module__)
    return register_jitable(_nrt=False, **_OPTIONS)(function)


def _entry_point(function: Function, *, allocates: bool) -> Function:
    digest = _digest(function.__module__)
    # Numba checks only a function's own file, so the name carries those of its callees.
    function.__qualname__ += f"_{digest}"
    dispatcher = numba.njit(nogil=True, _nrt=allocates, **_OPTIONS)(function)
    with suppress(RuntimeError):  # nowhere to write: compile in every process instead
        dispatcher.enable_caching()
    dispatcher._kernel_digest = digest
    return dispatcher


@cache
def _digest(module: str) -> str:
    """Hash a module with all that it takes by `from evaluators.<module> import`."""
    path = Path(__file__).parent.parent.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8")
    callees = "".join(map(_digest, _IMPORT.findall(source)))
    return hashlib.sha256((source + callees).encode()).hexdigest()[:12]
