"""Rows of sixteen one-byte distances, each held in one vector register.

Sums stop at `FAR`, which stands for no path, and differences stop at 0. Only kernels may call these
functions. When nothing is compiled, a row is a NumPy array.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from evaluators.jit import instructions_for

COLUMNS = 16
"""The distances in a row: the bytes of a 128-bit register."""
FAR = 255
"""The largest distance that a byte holds."""

_BYTE = ir.IntType(8)
_VECTOR = ir.VectorType(_BYTE, COLUMNS)


class _DistancesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Distances")


@register_model(_DistancesType)
class _DistancesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row_type: Any) -> None:
        super().__init__(manager, row_type, _VECTOR)


_ROW = _DistancesType()


def _bytes(array: Any, at: int) -> Any:
    return np.asarray(array).reshape(-1)[at:].view(np.uint8)[:COLUMNS]


def _address(context: Any, builder: Any, signature: Any, values: Any, target: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), target.as_pointer())


@instructions_for(lambda array, at: _bytes(array, at).astype(np.int64))
def read(_: Any, array: Any, at: Any) -> Any:
    """The row that begins at entry `at` of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, _VECTOR), align=1)

    return _ROW(array, types.int64), emit


@instructions_for(lambda array, at, column: np.int64(_bytes(array, at)[column]))
def read_column(_: Any, array: Any, at: Any, column: Any) -> Any:
    """One distance of the row that begins at entry `at`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, signature, values, _BYTE)
        return builder.zext(builder.load(builder.gep(first, [values[2]])), ir.IntType(64))

    return types.int64(array, types.int64, types.int64), emit


@instructions_for(lambda array, at, row: np.copyto(_bytes(array, at), row, casting="unsafe"))
def write(_: Any, array: Any, at: Any, row: Any) -> Any:
    """Overwrite the row that begins at entry `at`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values, _VECTOR), align=1)
        return context.get_dummy_value()

    return types.none(array, types.int64, _ROW), emit


def _repeat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), builder.trunc(value, _BYTE), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), COLUMNS)(None))


@instructions_for(lambda distance: np.full(COLUMNS, distance & FAR))
def filled(_: Any, distance: Any) -> Any:
    """A row with one distance throughout."""
    return _ROW(types.int64), lambda context, builder, signature, values: _repeat(builder, *values)


@instructions_for(lambda column: np.where(np.arange(COLUMNS) == column, 0, FAR))
def zero_at(_: Any, column: Any) -> Any:
    """A row that is 0 in one column and `FAR` in the others."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = _VECTOR(list(range(COLUMNS)))
        return builder.sext(
            builder.icmp_unsigned("!=", numbers, _repeat(builder, *values)), _VECTOR
        )

    return _ROW(types.int64), emit


@instructions_for(lambda row, bound: np.where(row < bound, row, FAR))
def only_below(_: Any, row: Any, bound: Any) -> Any:
    """`row`, with `FAR` wherever it is not below `bound`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.or_(values[0], builder.sext(builder.icmp_unsigned(">=", *values), _VECTOR))

    return _ROW(_ROW, _ROW), emit


@instructions_for(lambda row, bound: bool((row < bound).any()))
def any_below(_: Any, row: Any, bound: Any) -> Any:
    """Whether `row` is below `bound` in some column."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.icmp_unsigned("<", *values), ir.IntType(COLUMNS))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_ROW, _ROW), emit


def _by_column(operation: str, in_python: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
        name = f"llvm.{operation}.v{COLUMNS}i8"
        declared = builder.module.globals.get(name)
        return builder.call(declared or ir.Function(builder.module, kind, name), values)

    def typed(_: Any, first: Any, second: Any) -> Any:
        return _ROW(_ROW, _ROW), emit

    typed.__name__ = operation.replace(".", "_")
    return instructions_for(in_python)(typed)


least = _by_column("umin", np.minimum)
most = _by_column("umax", np.maximum)
plus = _by_column("uadd.sat", lambda first, second: np.minimum(first + second, FAR))
minus = _by_column("usub.sat", lambda first, second: np.maximum(first - second, 0))
