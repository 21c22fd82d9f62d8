"""Compiling search states and loops, with a disk cache that cannot go stale."""

import hashlib
import sys
import types
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import overload, register_jitable

from metaheur.compilation.linking import CALLEE, ENTRY

Function = TypeVar("Function", bound=Callable[..., Any])
State = TypeVar("State", bound=type)

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_ENTRY_OPTIONS = {"nogil": True, "_nrt": True, "pipeline_class": ENTRY, **_OPTIONS}
_CALLEE_OPTIONS = {"_nrt": False, "pipeline_class": CALLEE, **_OPTIONS}
_MARK = "_kernel_digest"


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk. It may allocate."""
    digest = _digest(function.__module__)
    # Numba names cache files after the function and checks only that function's own file.
    function.__qualname__ += f"_{digest}"
    dispatcher = numba.njit(**_ENTRY_OPTIONS)(function)
    _enable_caching(dispatcher)
    setattr(dispatcher, _MARK, digest)
    return dispatcher


def inner(function: Function) -> Function:
    """Let compiled code call a function that allocates nothing; from Python it runs uncompiled.

    Without allocation there is no reference counting, which otherwise costs more than a move.
    """
    setattr(function, _MARK, _digest(function.__module__))
    return register_jitable(**_CALLEE_OPTIONS)(function)


def compiled(state: State) -> State:
    """Mark a module-level `NamedTuple` whose methods Numba can compile without allocating.

    A method that needs new arrays calls a `kernel` that makes and uses them.
    """
    setattr(state, _MARK, _digest(state.__module__))
    return state


def operation(default: Function) -> Function:
    """Make `f(state, ...)` call `state.f(...)`, in Python and in compiled code alike.

    The decorated function serves states that have no such method. Methods must use its
    parameter names, because Numba compares them.
    """
    name = default.__name__

    def call(state: Any, *arguments: Any) -> Any:
        return getattr(type(state), name, default)(state, *arguments)

    @overload(call, jit_options=_CALLEE_OPTIONS, strict=False)
    def _(state: Any, *arguments: Any) -> Any:
        return getattr(state.instance_class, name, default)

    setattr(call, _MARK, _digest(default.__module__))
    call.__name__, call.__doc__ = name, default.__doc__
    return call  # type: ignore[return-value]


def is_compiled(state: Any) -> bool:
    """Whether the state's class is marked `@compiled`."""
    return hasattr(type(state), _MARK)


def specialise(loop: Function, state: Any, *, counts_references: bool = True) -> Function:
    """`loop` compiled for this kind of state, or `loop` itself for a plain Python state."""
    if not is_compiled(state):
        return loop
    return _specialised(loop, tuple(_classes(state)), counts_references)


def specialise_in_c(function: Callable[..., Any], state: Any, signature: Any) -> Any:
    """`function`, which allocates nothing, as a C callback for this kind of state."""
    return _in_c(function, tuple(_classes(state)), signature)


@cache
def _specialised(loop: Any, classes: tuple[type, ...], counts_references: bool) -> Any:
    twin = _twin(loop, classes)
    dispatcher = numba.njit(**_ENTRY_OPTIONS | {"_nrt": counts_references})(twin)
    if all(c.__module__ != "__main__" for c in classes):  # no other process can name that class
        _enable_caching(dispatcher)
    return dispatcher


@cache
def _in_c(function: Any, classes: tuple[type, ...], signature: Any) -> Any:
    options = {"error_model": "numpy", "_nrt": False, "pipeline_class": ENTRY}
    try:
        return numba.cfunc(signature, cache=True, **options)(_twin(function, classes))
    except RuntimeError:  # nowhere to write
        return numba.cfunc(signature, **options)(_twin(function, classes))


def _twin(function: Any, classes: tuple[type, ...]) -> Any:
    """A copy of `function` with a cache name of its own for these classes."""
    names = [f"{c.__module__}.{c.__qualname__}{_digest(c.__module__)}" for c in classes]
    twin = types.FunctionType(function.__code__, function.__globals__, function.__name__)
    twin.__qualname__ += f"_{_hash(_digest(function.__module__), *names)}"
    return twin


def _classes(state: Any) -> Iterator[type]:
    if isinstance(state, tuple):
        yield type(state)
        for part in state:
            yield from _classes(part)


def _enable_caching(dispatcher: Any) -> None:
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache is writable
        dispatcher.enable_caching()


@cache
def _digest(module: str) -> str:
    """Hash a module's source with the digests of the compiled code that it imports."""
    names = vars(sys.modules[module])
    values = list(names.values())
    for value in names.values():
        if isinstance(value, types.ModuleType):
            values += vars(value).values()
    marks = {getattr(v, "__dict__", {}).get(_MARK, "") for v in values if callable(v)}
    try:
        source = Path(names["__file__"]).read_bytes().hex()
    except (KeyError, OSError):  # typed at a prompt: no source to compare, so never reuse
        source = uuid.uuid4().hex
    return _hash(source, *sorted(marks))


def _hash(*parts: str) -> str:
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:12]
