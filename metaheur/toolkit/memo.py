"""Calling the user's functions from compiled code, at most once for each array.

The functions are reached through a C function pointer, so one compiled search serves every
problem. Answers are kept in a hash table with linear probing, under a 64-bit hash of the array.
"""

import ctypes
import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

from metaheur.compilation.jit import inner, kernel
from metaheur.errors import DeferredError, raising_deferred
from metaheur.operations import copy_into
from metaheur.protocol import Meter
from metaheur.toolkit.moves import Floats, Integers

_SLOTS = 1 << 20
"""The size of the table (24 MB). Past about 100,000 arrays it begins to forget a few."""
_PROBES = 12
"""The slots in which an array may be kept."""
_ENTRY = np.dtype((np.record, [("key", "i8"), ("value", "f8"), ("violation", "f8")]))
_WORD = ctypes.c_int64
CALLBACK = ctypes.CFUNCTYPE(_WORD, ctypes.c_void_p, _WORD, _WORD, ctypes.c_void_p)
"""Takes the rows, their number and length, and the answers. It returns 0 unless it failed."""


class Memo(NamedTuple):
    """The user's functions, with all that they have answered."""

    jitted: Integers
    """One entry: the address of the compiled caller, or 0 if there is none."""
    python: Integers
    """The address of the caller that goes through Python."""
    rows: Integers
    """The arrays of the next call, one to a row."""
    answers: Floats
    """For each row, the value to minimise and the violation."""
    waiting: Integers
    """The hash of each row."""
    multipliers: Integers
    table: NDArray[Any]
    meter: Meter


def new_memo(jitted: Integers, python: Integers, rows: Integers, answers: Floats) -> Memo:
    """An empty memo."""
    multipliers: Any = np.random.default_rng(0).integers(1 << 63, size=rows.shape[1]) | 1
    waiting, table = np.zeros(len(rows), np.int64), np.zeros(_SLOTS, _ENTRY)
    return Memo(jitted, python, rows, answers, waiting, multipliers, table, Meter.new())


@inner
def look_up(memo: Memo, x: Integers) -> tuple[float, float, bool]:
    """The value and violation of `x`, and whether they took a call; infinite past the budget."""
    key = _hash(memo.multipliers, x)
    entry = memo.table[_slot(memo.table, key)]
    is_new = entry.key != key
    if is_new:
        if not _add_row(memo, x, key, 0):
            return math.inf, math.inf, False
        score_rows(memo, 1)
    return entry.value, entry.violation, is_new


@inner
def line_up(memo: Memo, x: Integers, count: int) -> int:
    """Add `x` to the `count` rows that wait for one call, if it is new; return their number."""
    key = _hash(memo.multipliers, x)
    for row in range(count):
        if memo.waiting[row] == key:
            return count
    is_known = memo.table[_slot(memo.table, key)].key == key
    return count if is_known else count + _add_row(memo, x, key, count)


@inner
def score_rows(memo: Memo, count: int) -> None:
    """Call the user's functions on the first `count` rows, and keep the answers."""
    if not count:
        return
    rows, answers, size = memo.rows.ctypes.data, memo.answers.ctypes.data, len(memo.multipliers)
    # Only Python can explain a fault, so a compiled call that fails is made again there.
    is_done = memo.jitted[0] != 0 and _call(memo.jitted[0], rows, count, size, answers) == 0
    if not is_done and _call(memo.python[0], rows, count, size, answers) != 0:
        _fail()
    memo.meter.spent[0] += count
    memo.meter.calls[0] += count
    for row in range(count):
        entry = memo.table[_slot(memo.table, memo.waiting[row])]
        entry.key = memo.waiting[row]
        entry.value, entry.violation = memo.answers[row, 0], memo.answers[row, 1]


@kernel
def score_together(memo: Memo, arrays: Integers) -> None:
    """Score the new ones among `arrays` in as few calls as possible."""
    count = 0
    for x in arrays:
        count = line_up(memo, x, count)
        if count == len(memo.rows):
            score_rows(memo, count)
            count = 0
    score_rows(memo, count)


@inner
def _add_row(memo: Memo, x: Integers, key: int, row: int) -> bool:
    if memo.meter.spent[0] + row >= memo.meter.budget[0]:
        return False
    copy_into(memo.rows[row], x)
    memo.waiting[row] = key
    return True


@kernel  # rather than inner, which from Python would warn of the overflow
def _hash(multipliers: Integers, x: Integers) -> int:
    key = 0
    for i in range(len(x)):
        # The shifts keep arrays apart that differ only by large powers of two.
        key += (x[i] + (x[i] >> 20) + (x[i] >> 40)) * multipliers[i]
    return key or 1  # 0 marks an empty slot


@inner
def _slot(table: NDArray[Any], key: int) -> int:
    """Where `key` is kept, or else where it is to go."""
    home = (key ^ key >> 21 ^ key >> 42) & len(table) - 1
    for step in range(_PROBES):
        place = (home + step) & len(table) - 1
        if table[place].key == key or table[place].key == 0:
            return place
    return home


def _fail() -> None:
    """Raise the fault that the call kept. Compiled code cannot, and leaves that to `solve`."""
    with raising_deferred():
        raise DeferredError


@overload(_fail)
def _compiled_fail() -> Any:
    def fail() -> None:
        raise DeferredError

    return fail


def _call(address: int, rows: int, count: int, size: int, answers: int) -> int:
    return CALLBACK(int(address))(rows, count, size, answers)


@overload(_call, strict=False)
def _compiled_call(*_: Any) -> Any:
    return lambda address, rows, count, size, answers: _jump(address, rows, count, size, answers)


@intrinsic
def _jump(typing: Any, address: Any, rows: Any, count: Any, size: Any, answers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(64)
        kind = ir.FunctionType(word, [pointer, word, word, pointer])
        rows, answers = (builder.inttoptr(arguments[i], pointer) for i in (1, 4))
        function = builder.inttoptr(arguments[0], kind.as_pointer())
        return builder.call(function, [rows, arguments[2], arguments[3], answers])

    return types.int64(types.int64, types.uintp, types.int64, types.int64, types.uintp), generate
