"""The decorators that compile every evaluator."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import intrinsic

from evaluators.checked_cache import enable_caching
from evaluators.linking import DIGEST, callee, entry_point
from evaluators.uncompiled import uncompiled

Function = TypeVar("Function", bound=Callable[..., Any])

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
    if numba.config.DISABLE_JIT:
        return uncompiled(function)
    return callee(function, allocates=False)


def instructions_for(in_python: Callable[..., Any]) -> Callable[[Any], Any]:
    """Like Numba's `intrinsic`, with the function that does the same when nothing is compiled."""
    return lambda typer: in_python if numba.config.DISABLE_JIT else intrinsic(typer)


def _entry_point(function: Function, *, allocates: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return uncompiled(function)
    digest = _digest(function.__module__)
    # Numba checks only a function's own file, so the name carries those of its callees.
    function.__qualname__ += f"_{digest}"
    dispatcher = entry_point(function, allocates=allocates)
    enable_caching(dispatcher)
    dispatcher._kernel_digest = digest
    return dispatcher


@cache
def _digest(module: str) -> str:
    """Hash a module with all that it takes by `from evaluators.<module> import`."""
    path = Path(__file__).parent.parent.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8")
    callees = "".join(map(_digest, _IMPORT.findall(source)))
    return hashlib.sha256((DIGEST + source + callees).encode()).hexdigest()[:12]
