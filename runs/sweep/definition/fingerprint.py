"""A digest of any object's data and of the user's code behind it, the same in every process."""

import dataclasses
import dis
import hashlib
import sys
import types
from collections.abc import Iterator
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from metaheur.errors import InputError
from runs.sweep.definition.imports import (
    OUR_PACKAGES,
    imported_in,
    is_installed_at,
    is_users,
    source_digests,
)
from runs.sweep.definition.released import RELEASED_MODULE

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_METHODS = (types.FunctionType, staticmethod, classmethod, property, cached_property)


def fingerprint(value: Any) -> str:
    """Hash a value. Pickles would not do: they name code without its text, and vary with memory.

    A user's class or function counts with its bytecode and the globals that it reads, and a
    user's module that these hold or import counts with its source and that of all it imports.
    Installed code counts by name, because every run records the versions that made it.
    """
    walk = _Walk()
    try:
        walk.add(value)
        if sources := source_digests(walk.modules):
            walk.add(sources)
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"it cannot be copied to a worker ({error}); keep open files and locks out of "
            "problems, engines and the globals that they read."
        ) from None
    return walk.digest.hexdigest()[:24]


class _Walk:
    def __init__(self, *, is_trial: bool = False) -> None:
        self._is_trial = is_trial
        self.digest = hashlib.sha256()
        self.modules: set[str] = set()
        self._open: set[int] = set()
        self._code_seen: set[int] = set()

    def add(self, value: Any) -> None:
        if type(value) in _PLAIN:
            self._write(repr(value).encode())
        elif id(value) in self._open:
            self._write(b"cycle")
        else:
            self._open.add(id(value))
            for part in self._parts(value):
                self.add(part)
            self._open.remove(id(value))
            self._write(b"end")

    def _write(self, data: bytes) -> None:
        self.digest.update(b"%d:%b" % (len(data), data))

    def _parts(self, value: Any) -> Iterator[Any]:
        if type(value) in (list, tuple):
            yield from ("list", *value)
        elif type(value) is dict:
            yield from ("dict", *value.items())
        elif isinstance(value, set | frozenset):
            yield from ("set", *sorted(map(fingerprint, value)))
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            yield from (str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest())
        elif isinstance(value, types.ModuleType):
            self.modules.add(f"{value.__name__}.*")
            yield value.__name__
        elif isinstance(value, types.CodeType):
            yield from (value.co_code, value.co_consts, value.co_names)
        elif isinstance(value, type | types.FunctionType):
            yield from self._definition(value)
        elif isinstance(value, property):
            yield value.fget
        elif isinstance(value, cached_property):
            yield value.func
        elif isinstance(value, staticmethod | classmethod):
            yield value.__func__
        elif isinstance(value, np.ufunc):
            yield value.__name__
        elif hasattr(value, "py_func"):  # compiled by Numba
            yield value.py_func
        elif hasattr(value, "cache_info"):  # under functools.cache
            yield value.__wrapped__
        else:
            state = value.__reduce_ex__(4)
            for part in [state] if isinstance(state, str) else state:
                is_lazy = isinstance(part, Iterator)
                yield list(part) if is_lazy else _as_released(_uncached(part, type(value)), value)

    def _definition(self, value: Any) -> Iterator[Any]:
        yield value.__qualname__
        is_installed = _is_installed(value.__module__)
        # An installed function that was made by another, as by a decorator, may hold the user's.
        if isinstance(value, types.FunctionType) and (
            not is_installed or "<" in value.__qualname__
        ):
            yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
            yield [cell.cell_contents for cell in value.__closure__ or ()]
            if not is_installed and self._is_new(value):
                self.modules.update(imported_in(value))
                yield from _globals_read(value)
                yield from self._read_through_modules(value)
        elif is_installed:
            moved = RELEASED_MODULE if _is_ours(value.__module__) else {}
            yield moved.get(value.__qualname__, value.__module__)
        elif self._is_new(value):
            yield value.__bases__
            yield from (pair for pair in vars(value).items() if _is_stated(*pair))
            self.modules.update(_homes_of_members(value))

    def _read_through_modules(self, function: types.FunctionType) -> Iterator[Any]:
        """Data such as `model.WEIGHTS`, which a script may set or the module read from a file."""
        names = sorted(set(_attributes(function.__code__)))
        held = [value for _, value in _globals_read(function)]
        held += [cell.cell_contents for cell in function.__closure__ or ()]
        modules = [m for m in held if isinstance(m, types.ModuleType) and is_users(m.__name__)]
        for module in modules:
            for name in names:
                value = vars(module).get(name)
                if isinstance(value, types.ModuleType):
                    modules += [value] if value not in modules and is_users(value.__name__) else []
                elif value is not None and not name.startswith("__") and self._can_hash(value):
                    yield name, value

    def _can_hash(self, value: Any) -> bool:
        """A module is imported by each worker, so it may hold what could not travel."""
        if self._is_trial:
            return False
        trial = _Walk(is_trial=True)
        try:
            trial.add(value)
        except (TypeError, ValueError, RecursionError):
            return False
        return True

    def _is_new(self, definition: Any) -> bool:
        is_new = id(definition) not in self._code_seen
        self._code_seen.add(id(definition))
        return is_new


def _uncached(state: Any, kind: type) -> Any:
    """An object's attributes without those that it derives on first use."""
    if type(state) is not dict:
        return state
    cached = {k for k in state if isinstance(getattr(kind, str(k), None), cached_property)}
    return {key: value for key, value in state.items() if key not in cached} or None


def _as_released(state: Any, owner: Any) -> Any:
    """A dataclass's state without the fields that are newer than release 0.1.0 and unused."""
    if not dataclasses.is_dataclass(owner) or type(state) not in (dict, list):
        return state
    fields = dataclasses.fields(owner)
    unused = {f.name for f in fields if "added" in f.metadata and _is_default(owner, f)}
    if not unused:
        return state
    if type(state) is list:  # a class with slots lists its values
        return [value for f, value in zip(fields, state, strict=True) if f.name not in unused]
    return {name: value for name, value in state.items() if name not in unused} or None


def _is_default(owner: Any, field: dataclasses.Field[Any]) -> bool:
    value = getattr(owner, field.name)
    return type(value) is type(field.default) and value == field.default


def _is_ours(module: str | None) -> bool:
    return (module or "").partition(".")[0] in OUR_PACKAGES


def _is_stated(name: str, member: Any) -> bool:
    """Whether a class's author wrote this member, rather than Python."""
    if isinstance(member, _METHODS):
        return True
    is_data = isinstance(member, (*_PLAIN, list, tuple, dict, set, frozenset, np.ndarray))
    return is_data and not name.startswith(("__", "_abc", "_kernel"))


def _homes_of_members(kind: type) -> Iterator[str]:
    """The other modules behind the members of a class that are neither methods nor plain data."""
    for name, member in vars(kind).items():
        if isinstance(member, types.ModuleType):
            yield f"{member.__name__}.*"
        elif not name.startswith("__") and not _is_stated(name, member):
            home = getattr(member.func if isinstance(member, partial) else member, "__module__", "")
            if isinstance(home, str) and home != kind.__module__:
                yield home


def _attributes(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _attributes(constant)


def _globals_read(function: types.FunctionType) -> Iterator[tuple[str, Any]]:
    known = function.__globals__
    return ((name, known[name]) for name in _names(function.__code__) if name in known)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from (i.argval for i in dis.get_instructions(code) if i.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


@cache
def _is_installed(module: str | None) -> bool:
    package = (module or "").partition(".")[0]
    if package in OUR_PACKAGES or package in sys.stdlib_module_names:
        return True
    file = getattr(sys.modules.get(package), "__file__", None)
    if file is None or package == "__main__":
        return False
    return is_installed_at(file)
