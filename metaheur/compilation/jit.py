"""Compiling search states and loops, with a disk cache that cannot go stale."""

import hashlib
import sys
import types
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import overload

from metaheur.compilation.checked_cache import enable_caching
from metaheur.compilation.linking import CALLEE, DIGEST, ENTRY, callee, entry_point, options
from metaheur.compilation.uncompiled import uncompiled

Function = TypeVar("Function", bound=Callable[..., Any])
State = TypeVar("State", bound=type)

_MARK = "_kernel_digest"
_digests: dict[str, tuple[Any, str]] = {}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk.

    Parameters
    ----------
    function
        A module-level function that Numba can compile. It may allocate arrays.

    Returns
    -------
    callable
        The function, compiled on its first call, when Numba raises a `TypingError` if it cannot
        be. It releases the GIL, and a division by zero gives infinity or NaN, as in NumPy.
    """
    if numba.config.DISABLE_JIT:
        return uncompiled(function)
    digest = _digest(function.__module__)
    # Numba names cache files after the function and checks only that function's own file.
    function.__qualname__ += f"_{digest}"
    dispatcher = entry_point(function, allocates=True)
    enable_caching(dispatcher)
    setattr(dispatcher, _MARK, digest)
    return dispatcher


def inner(function: Function) -> Function:
    """Let compiled code call a function; from Python it runs uncompiled.

    Parameters
    ----------
    function
        A module-level function that Numba can compile and that allocates no array. Without
        allocation there is no reference counting, which otherwise costs more than a move.

    Returns
    -------
    callable
        The function. Editing its file makes its callers compile again.
    """
    setattr(function, _MARK, _digest(function.__module__))
    if numba.config.DISABLE_JIT:
        return uncompiled(function)
    return callee(function, allocates=False)


def compiled(state: State) -> State:
    """Mark a class of search states, so that the engines' loops are compiled for it.

    Parameters
    ----------
    state
        A module-level `NamedTuple` of arrays and numbers, whose methods Numba can compile without
        allocating. A method that needs new arrays calls a `kernel` that makes and uses them.

    Returns
    -------
    type
        The same class.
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

    @overload(call, jit_options=options(CALLEE, _nrt=False, no_cfunc_wrapper=True), strict=False)
    def _(state: Any, *arguments: Any) -> Any:
        return getattr(state.instance_class, name, default)

    setattr(call, _MARK, _digest(default.__module__))
    call.__name__, call.__doc__ = name, default.__doc__
    return call  # type: ignore[return-value]


def is_compiled(state: Any) -> bool:
    """Whether the state's class is marked `@compiled`."""
    return hasattr(type(state), _MARK)


def is_marked(function: Any) -> bool:
    """Whether a function is marked `@inner`."""
    return hasattr(function, _MARK)


def specialise(loop: Function, state: Any, *, counts_references: bool = True) -> Function:
    """`loop` compiled for this kind of state, or `loop` itself for a plain Python state."""
    if not is_compiled(state):
        return loop
    if numba.config.DISABLE_JIT:
        return uncompiled(loop)
    return _specialised(loop, tuple(_classes(state)), counts_references)


def cache_folder() -> str | None:
    """Where this module's compiled code would be kept; None if nowhere, or if none is made."""
    if numba.config.DISABLE_JIT:
        return None
    dispatcher = numba.njit(cache_folder)
    enable_caching(dispatcher)
    return dispatcher.stats.cache_path


def compile_loop(loop: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    """Compile what `specialise` would for these types of Numba's, the first being a state's."""
    _specialised(loop, tuple(classes_in(arguments[0])), True).compile(arguments)


def classes_in(kind: Any) -> Iterator[type]:
    """The classes of the tuples in a state, given Numba's type of it."""
    if isinstance(kind, numba.types.BaseTuple):
        yield getattr(kind, "instance_class", tuple)
        for part in kind:
            yield from classes_in(part)


def specialise_in_c(function: Callable[..., Any], state: Any, signature: Any) -> Any:
    """`function`, which allocates nothing, as a C callback for this kind of state."""
    return _in_c(function, tuple(_classes(state)), signature)


@cache
def _specialised(loop: Any, classes: tuple[type, ...], counts_references: bool) -> Any:
    dispatcher = entry_point(_twin(loop, classes), allocates=counts_references)
    if all(c.__module__ != "__main__" for c in classes):  # no other process can name that class
        enable_caching(dispatcher)
    return dispatcher


@cache
def _in_c(function: Any, classes: tuple[type, ...], signature: Any) -> Any:
    twin, chosen = _twin(function, classes), options(None, _nrt=False)
    pipeline = {"pipeline_class": ENTRY} if ENTRY else {}
    try:
        # `numba.cfunc` would read its cache before that could be checked.
        from numba.core.ccallback import CFunc

        callback = CFunc(twin, (signature.args, signature.return_type), {}, chosen, **pipeline)
        enable_caching(callback)
        finish = callback.compile
    except (ImportError, AttributeError, TypeError):  # a private class: do without the cache
        return numba.cfunc(signature, **chosen, **pipeline)(twin)
    finish()
    return callback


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


def _digest(module: str) -> str:
    """Hash a module once for each time that it is imported or reloaded."""
    names = vars(sys.modules[module])
    if module not in _digests or _digests[module][0] is not names.get("__spec__"):
        _digests[module] = names.get("__spec__"), _hash_module(names)
    return _digests[module][1]


def _hash_module(names: dict[str, Any]) -> str:
    """Hash a module's source with the digests of the compiled code that it imports."""
    values = list(names.values())
    for value in names.values():
        if isinstance(value, types.ModuleType):
            values += vars(value).values()
    marks = {getattr(v, "__dict__", {}).get(_MARK, "") for v in values if callable(v)}
    try:
        source = Path(names["__file__"]).read_bytes().hex()
    except (KeyError, OSError):  # typed at a prompt: no source to compare, so never reuse
        source = uuid.uuid4().hex
    return _hash(DIGEST, source, *sorted(marks))


def _hash(*parts: str) -> str:
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:12]
