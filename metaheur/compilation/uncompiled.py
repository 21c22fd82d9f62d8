"""Running kernels as plain Python under `NUMBA_DISABLE_JIT=1`, with Numba's arithmetic.

Numba computes with 64-bit integers whatever an array holds, and lets them wrap. NumPy keeps the
narrow type, so a count of one-byte flags would start again at 256. Kernels therefore get views of
their arrays that hand out 64-bit integers.

`metaheur` and `evaluators` do not import each other, so each has a copy of this module. A test
keeps the two the same.
"""

import threading
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any

import numpy as np

_NARROW = {np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32}
_calls = threading.local()


class _WideArray(np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return np.int64(item) if type(item) in _NARROW else item

    def __setitem__(self, index: Any, value: Any) -> None:
        try:
            super().__setitem__(index, value)
        except OverflowError:
            super().__setitem__(index, np.uint64(int(value) % 2**64).astype(self.dtype))

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __array_wrap__(self, array: Any, context: Any = None, scalar: bool = False) -> Any:
        return array[()] if scalar else array.view(_WideArray)


def uncompiled(function: Callable[..., Any]) -> Any:
    """Wrap a kernel so that, run by Python, it gives what its compiled form would."""

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        return _run(function, arguments, named)

    return call


def _run(function: Callable[..., Any], arguments: tuple[Any, ...], named: dict[str, Any]) -> Any:
    if (seen := getattr(_calls, "seen", None)) is not None:  # called by another kernel
        return function(*[_widened(argument, seen) for argument in arguments], **named)
    _calls.seen = {}
    try:
        with np.errstate(all="ignore"):
            return _plain(_run(function, arguments, named))
    finally:
        _calls.seen = None


def _widened(value: Any, seen: dict[int, tuple[Any, Any]]) -> Any:
    """`seen` spares going through a state's hundreds of arrays at every call within a kernel."""
    if type(value) is np.ndarray:
        is_integer = value.dtype.kind in "iu" and value.dtype != np.uint64
        return value.view(_WideArray) if is_integer else value
    if not isinstance(value, tuple):
        if type(value) in _NARROW or (type(value) is int and value.bit_length() < 64):
            return np.int64(value)
        return np.float64(value) if type(value) is float else value  # which may divide by zero
    if id(value) not in seen:
        wide = _rebuilt(value, [_widened(part, seen) for part in value])
        seen[id(value)] = seen[id(wide)] = value, wide  # kept alive, so that no id is used again
    return seen[id(value)][1]


def _plain(value: Any) -> Any:
    """A result as compiled code returns it: plain arrays, and Python's own numbers."""
    if isinstance(value, tuple):
        return _rebuilt(value, [_plain(part) for part in value])
    if isinstance(value, _WideArray):
        return value.view(np.ndarray)
    return value.item() if isinstance(value, np.generic) else value


def _rebuilt(old: tuple[Any, ...], parts: list[Any]) -> Any:
    return tuple.__new__(type(old), parts)
