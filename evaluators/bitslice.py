"""Rows of bits, one bit per scenario, held in the processor's vector registers.

A table is a C-contiguous `uint64` array of shape (rows, WORDS). In compiled code a row is one
LLVM vector, so `&`, `|`, `^` and `~` are vector instructions whatever the optimiser decides.
From Python it is a NumPy array, and the same code runs slowly.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from evaluators.jit import inner

WORDS = 16
LANES = 64 * WORDS
"""The scenarios in a block. Fewer waste the loop's overhead; more fall out of the cache."""

NONE, ONE, ALL = np.uint64(0), np.uint64(1), np.uint64(2**64 - 1)

Bits = NDArray[np.uint64]

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WORDS)
_TABLE = types.Array(types.uint64, 2, "C")


class _RowType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"Row{WORDS}")


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row_type: Any) -> None:
        super().__init__(manager, row_type, _VECTOR)


_ROW = _RowType()


class _Row(np.ndarray):
    """A row in Python. Compiled rows are values, so `a |= b` must not change another name's row."""

    def __ior__(self, other: Any) -> Any:  # type: ignore[misc]
        return self | other

    def __iand__(self, other: Any) -> Any:  # type: ignore[misc]
        return self & other


def new_table(*shape: int) -> Bits:
    """Zeroed rows that start on a cache line; a row that straddles lines loads slower."""
    size = math.prod(shape) * WORDS
    spare = np.zeros(size + 8, np.uint64)
    first = -spare.__array_interface__["data"][0] % 64 // 8
    return spare[first : first + size].reshape(*shape, WORDS)


def to_blocks(flags: NDArray[np.bool_]) -> Bits:
    """Turn flags of shape (scenarios, rows) into tables of shape (blocks, rows, WORDS)."""
    scenarios, rows = flags.shape
    tables = new_table(-(-scenarios // LANES), rows)
    for block, table in enumerate(tables):
        packed = np.packbits(flags[block * LANES :][:LANES].T, axis=1, bitorder="little")
        table.view(np.uint8)[:, : packed.shape[1]] = packed
    return tables


def to_flags(table: Bits) -> NDArray[np.bool_]:
    """Turn one table into flags of shape (LANES, rows)."""
    return np.unpackbits(table.view(np.uint8), axis=1, bitorder="little").T.view(np.bool_)


def load(table: Bits, row: Any) -> Bits:
    """One row of a table."""
    return table[row].copy().view(_Row)


def store(table: Bits, row: Any, bits: Bits) -> None:
    """Overwrite one row of a table."""
    table[row] = bits


def repeat(word: Any) -> Bits:
    """A row with the same word throughout."""
    return np.full(WORDS, word, np.uint64).view(_Row)


def any_lane(bits: Bits) -> bool:
    """Whether any bit is set."""
    return bool(bits.any())


def count_lanes(bits: Bits) -> int:
    """How many bits are set."""
    return int(np.bitwise_count(bits).sum())


def lowest_bit(word: Any) -> int:
    """The position of a word's lowest set bit; 64 if it has none."""
    return (int(word) & -int(word) or 1 << 64).bit_length() - 1


def flip(table: Bits, row: Any, lane: Any) -> None:
    """Invert one bit of a table."""
    table[row, lane >> 6] ^= ONE << np.uint64(lane & 63)


def mark(table: Bits, row: Any, lane: Any) -> None:
    """Set one bit of a table."""
    table[row, lane >> 6] |= ONE << np.uint64(lane & 63)


def is_marked(table: Bits, row: Any, lane: Any) -> bool:
    """Read one bit of a table."""
    return bool(table[row, lane >> 6] >> np.uint64(lane & 63) & ONE)


@inner
def list_lanes(table: Bits, row: int, lanes: NDArray[np.int32]) -> int:
    """Write the positions of a row's set bits to `lanes`, and return how many there are."""
    count = 0
    for place in range(WORDS):
        word = table[row, place]
        while word:
            lanes[count] = 64 * place + lowest_bit(word)
            count += 1
            word &= word - ONE
    return count


def _lowers(function: Any, result: Any, *arguments: Any) -> Callable[[Any], None]:
    """Compile calls of `function` to the instructions that the decorated function emits."""
    signature = result(*arguments)

    def typer(*given: Any) -> Any:
        fits = all(
            found == wanted or (wanted in types.integer_domain and isinstance(found, types.Integer))
            for found, wanted in zip(given, arguments, strict=True)
        )
        return signature if fits else None

    # Numba reads the number of arguments from the typer's own signature.
    typers = [lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c)]
    type_callable(function)(lambda _: typers[len(arguments) - 1])

    def register(emit: Any) -> None:
        lower_builtin(function, *arguments)(
            lambda context, builder, _, values: emit(context, builder, *values)
        )

    return register


def _row_address(context: Any, builder: Any, table: Any, row: Any) -> Any:
    data = context.make_array(_TABLE)(context, builder, table).data
    return builder.gep(data, [builder.mul(row, row.type(WORDS))])


def _bit(context: Any, builder: Any, table: Any, row: Any, lane: Any) -> tuple[Any, Any]:
    first = _row_address(context, builder, table, row)
    address = builder.gep(first, [builder.lshr(lane, _WORD(6))])
    return address, builder.shl(_WORD(1), builder.and_(lane, _WORD(63)))


def _call(builder: Any, name: str, result: Any, vector: Any) -> Any:
    name = f"llvm.{name}.v{WORDS}i64"
    declared = builder.module.globals.get(name)
    function = declared or ir.Function(builder.module, ir.FunctionType(result, [_VECTOR]), name)
    return builder.call(function, [vector])


@_lowers(load, _ROW, _TABLE, types.int64)
def _load(context: Any, builder: Any, table: Any, row: Any) -> Any:
    address = builder.bitcast(_row_address(context, builder, table, row), _VECTOR.as_pointer())
    return builder.load(address, align=8)


@_lowers(store, types.none, _TABLE, types.int64, _ROW)
def _store(context: Any, builder: Any, table: Any, row: Any, bits: Any) -> Any:
    address = builder.bitcast(_row_address(context, builder, table, row), _VECTOR.as_pointer())
    builder.store(bits, address, align=8)
    return context.get_dummy_value()


@_lowers(repeat, _ROW, types.uint64)
def _repeat(context: Any, builder: Any, word: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), word, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WORDS)(None))


@_lowers(any_lane, types.boolean, _ROW)
def _any_lane(context: Any, builder: Any, bits: Any) -> Any:
    return builder.icmp_unsigned("!=", _call(builder, "vector.reduce.or", _WORD, bits), _WORD(0))


@_lowers(count_lanes, types.int64, _ROW)
def _count_lanes(context: Any, builder: Any, bits: Any) -> Any:
    return _call(builder, "vector.reduce.add", _WORD, _call(builder, "ctpop", _VECTOR, bits))


@_lowers(lowest_bit, types.int64, types.uint64)
def _lowest_bit(context: Any, builder: Any, word: Any) -> Any:
    return builder.cttz(word, ir.IntType(1)(0))


@_lowers(flip, types.none, _TABLE, types.int64, types.int64)
def _flip(context: Any, builder: Any, *place: Any) -> Any:
    address, bit = _bit(context, builder, *place)
    builder.store(builder.xor(builder.load(address), bit), address)
    return context.get_dummy_value()


@_lowers(mark, types.none, _TABLE, types.int64, types.int64)
def _mark(context: Any, builder: Any, *place: Any) -> Any:
    address, bit = _bit(context, builder, *place)
    builder.store(builder.or_(builder.load(address), bit), address)
    return context.get_dummy_value()


@_lowers(is_marked, types.boolean, _TABLE, types.int64, types.int64)
def _is_marked(context: Any, builder: Any, *place: Any) -> Any:
    address, bit = _bit(context, builder, *place)
    return builder.icmp_unsigned("!=", builder.and_(builder.load(address), bit), _WORD(0))


def _lower_operator(function: Any, instruction: str, arity: int) -> None:
    _lowers(function, _ROW, *[_ROW] * arity)(
        lambda _, builder, *rows: getattr(builder, instruction)(*rows)
    )


_lower_operator(operator.invert, "not_", 1)
_lower_operator(operator.and_, "and_", 2)
_lower_operator(operator.iand, "and_", 2)
_lower_operator(operator.or_, "or_", 2)
_lower_operator(operator.ior, "or_", 2)
_lower_operator(operator.xor, "xor", 2)
_lower_operator(operator.add, "add", 2)
_lower_operator(operator.mul, "mul", 2)
_lower_operator(operator.rshift, "lshr", 2)
