"""An estimator behind a function pointer, so that one compiled search serves every estimator.

Numba compiles a callee again at each level above it. Called by name, an evaluator would be
compiled some fifteen times for each kind of estimator, which takes over a minute.
"""

import weakref
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from evaluators.arrays import Flags
from metaheur.compilation.jit import inner, kernel, operation, specialise, specialise_in_c

_FLAGS = types.uint8[::1]
_WORDS_PER_FIELD = 16
"""Machine words of room for each field of an estimator. A two-dimensional array takes nine."""


@operation
def measure(estimator: Any, built: Flags, committed: Flags, limit: float) -> float:
    """A joined design's unreliability; anything above `limit` will do there; NaN if too hard.

    Effects that need a link to be built count only if it is in `committed`.
    """
    raise NotImplementedError


class FunctionPointer(NamedTuple):
    """The address of an estimator's `measure`, and the estimator as compiled code holds it."""

    address: int
    parked: NDArray[np.int64]


def new_function_pointer(estimator: Any) -> FunctionPointer:
    """Wrap a `@compiled` tuple that has a `measure` method."""
    if numba.config.DISABLE_JIT:  # there is no machine code to point at
        return FunctionPointer(0, estimator)
    signature = types.float64(
        types.CPointer(numba.typeof(estimator)), _FLAGS, _FLAGS, types.float64
    )
    parked = np.zeros(_WORDS_PER_FIELD * _fields(estimator), np.int64)
    specialise(_park, estimator, counts_references=False)(estimator, parked.ctypes.data)
    # The parked copy holds bare pointers, so the estimator's arrays must live as long as it does.
    weakref.finalize(parked, lambda kept: None, estimator)
    return FunctionPointer(specialise_in_c(_measure, estimator, signature).address, parked)


@inner
def read(pointer: FunctionPointer, built: Flags, committed: Flags, limit: float) -> float:
    """Call the estimator's `measure` from compiled code."""
    return _call(pointer.address, pointer.parked.ctypes.data, built, committed, np.float64(limit))


if numba.config.DISABLE_JIT:
    read = inner(lambda pointer, *arguments: measure(pointer.parked, *arguments))


@kernel
def read_once(pointer: FunctionPointer, built: Flags, committed: Flags, limit: float) -> float:
    """Call it from Python."""
    return read(pointer, built, committed, limit)


def _fields(value: Any) -> int:
    return sum(map(_fields, value)) if isinstance(value, tuple) else 1


def _measure(pointer: Any, built: Flags, committed: Flags, limit: float) -> float:
    return measure(pointer[0], built, committed, limit)


def _park(estimator: Any, address: int) -> None:
    _store(estimator, address)


@intrinsic
def _store(typing: Any, value: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.inttoptr(arguments[1], context.get_value_type(types.CPointer(value)))
        context.pack_value(builder, value, arguments[0], pointer)
        return context.get_dummy_value()

    return types.none(value, address), generate


@intrinsic
def _call(typing: Any, address: Any, parked: Any, built: Any, committed: Any, limit: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        passed = [builder.inttoptr(arguments[1], ir.IntType(8).as_pointer()), *arguments[2:]]
        kind = ir.FunctionType(ir.DoubleType(), [value.type for value in passed])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), passed)

    return types.float64(address, parked, _FLAGS, _FLAGS, types.float64), generate
