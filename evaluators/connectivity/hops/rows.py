"""Rows of sixteen one-byte distances, each held in one vector register. Compiled code only.

Sums stop at `FAR`, which stands for no path, and differences stop at 0.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, register_model

COLUMNS = 16
FAR = 255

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


def _address(context: Any, builder: Any, signature: Any, values: Any, target: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), target.as_pointer())


@intrinsic
def read(_: Any, array: Any, at: Any) -> Any:
    """The row that begins at entry `at` of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, _VECTOR), align=1)

    return _ROW(array, types.int64), emit


@intrinsic
def read_column(_: Any, array: Any, at: Any, column: Any) -> Any:
    """One distance of the row that begins at entry `at`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, signature, values, _BYTE)
        return builder.zext(builder.load(builder.gep(first, [values[2]])), ir.IntType(64))

    return types.int64(array, types.int64, types.int64), emit


@intrinsic
def write(_: Any, array: Any, at: Any, row: Any) -> Any:
    """Overwrite the row that begins at entry `at`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values, _VECTOR), align=1)
        return context.get_dummy_value()

    return types.none(array, types.int64, _ROW), emit


def _repeat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), builder.trunc(value, _BYTE), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), COLUMNS)(None))


@intrinsic
def filled(_: Any, distance: Any) -> Any:
    """A row with one distance throughout."""
    return _ROW(types.int64), lambda context, builder, signature, values: _repeat(builder, *values)


@intrinsic
def zero_at(_: Any, column: Any) -> Any:
    """A row that is 0 in one column and `FAR` in the others."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = _VECTOR(list(range(COLUMNS)))
        return builder.sext(
            builder.icmp_unsigned("!=", numbers, _repeat(builder, *values)), _VECTOR
        )

    return _ROW(types.int64), emit


@intrinsic
def only_below(_: Any, row: Any, bound: Any) -> Any:
    """`row`, with `FAR` wherever it is not below `bound`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.or_(values[0], builder.sext(builder.icmp_unsigned(">=", *values), _VECTOR))

    return _ROW(_ROW, _ROW), emit


@intrinsic
def any_below(_: Any, row: Any, bound: Any) -> Any:
    """Whether `row` is below `bound` in some column."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.icmp_unsigned("<", *values), ir.IntType(COLUMNS))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_ROW, _ROW), emit


def _by_column(operation: str) -> Callable[[Any, Any], Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
        name = f"llvm.{operation}.v{COLUMNS}i8"
        return builder.call(get_or_insert_function(builder.module, kind, name), values)

    def typed(_: Any, first: Any, second: Any) -> Any:
        return _ROW(_ROW, _ROW), emit

    typed.__name__ = operation.replace(".", "_")
    return intrinsic(typed)


least, most, plus, minus = map(_by_column, ("umin", "umax", "uadd.sat", "usub.sat"))
