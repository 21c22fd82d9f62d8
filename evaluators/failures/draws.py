"""Random rows. Each is a function of (seed, block, event) alone.

So two designs meet the same scenarios, and threads can share out the blocks in any way.

A row of rare failures gets a Poisson number of darts, each at a uniformly random bit. The hits on
different bits are then independent, and with the right mean each bit is hit with just the
probability asked. The number is found by inversion (Devroye, Non-Uniform Random Variate
Generation, 1986): a table of 16-bit levels settles nearly every draw, and floating point the ties.
A loop that ran once per dart would be mispredicted in every row. So darts are listed in whole
rounds, each row's over the surplus of the last, and one loop then throws those of many rows.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from evaluators.arrays import Floats, Indices
from evaluators.bitslice import (
    ALL,
    LANES,
    NONE,
    ONE,
    WORDS,
    Bits,
    any_lane,
    load,
    new_table,
    repeat,
    store,
)
from evaluators.jit import inner, instructions_for

# SplitMix64 (Steele, Lea and Flood, 2014).
_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_SHIFTS = np.uint64(30), np.uint64(27), np.uint64(31)

DENSE = 0.06
"""From this chance on, a row is drawn digit by digit. It bounds the tables for darts."""
_MOST_DARTS = 192
"""In a row: 16 deviations above the largest mean."""
_ROUND = 16
"""The darts that one vector of four random words gives."""
_WORDS_PER_EVENT = 1 + _MOST_DARTS // 4
"""Each event's part of a block's stream."""
_BATCH = 2**16 // LANES
"""The rows that a dart of 16 bits can address."""
_TOP = 2**16 - 1
_LINE, _LINES = 32, 4
"""The levels in a cache line, and the lines within which the largest mean reaches `_TOP`."""
_SHORT, _WORD = ir.IntType(16), ir.IntType(64)

Shorts = NDArray[np.uint16]


class Darts(NamedTuple):
    """The law of each row's number of darts, and room to list those of a batch of rows."""

    tabled: Floats
    """The chance that a row was first drawn at, or -1. Drawing it at any other is slower."""
    levels: Shorts
    """The chance of at most 0, 1, 2... darts, rounded down. All rows' first lines come first."""
    places: Shorts


def new_darts(rows: int) -> Darts:
    """Room to draw so many rows."""
    levels = new_table(rows * _LINES * _LINE // (4 * WORDS)).view(np.uint16).reshape(-1, _LINE)
    return Darts(np.full(rows, -1.0), levels, np.empty(_BATCH * _MOST_DARTS, np.uint16))


def seed_key(seed: int, purpose: int = 0) -> np.uint64:
    """The key of a stream. Streams for different purposes are independent."""
    return np.random.SeedSequence([seed, purpose]).generate_state(1, np.uint64)[0]


@inner
def subkey(key: np.uint64, index: int) -> np.uint64:
    """Random word number `index` of a stream; it can be the key of another."""
    word = key + _STEP * np.uint64(index + 1)
    word = (word ^ word >> _SHIFTS[0]) * _FIRST
    word = (word ^ word >> _SHIFTS[1]) * _SECOND
    return word ^ word >> _SHIFTS[2]


@inner
def uniform(key: np.uint64, index: int) -> float:
    """Random number `index` of a stream, in [0, 1)."""
    return float(np.int64(subkey(key, index) >> np.uint64(11))) * 2.0**-53


@inner
def fill_rows(table: Bits, rows: Indices, chances: Floats, key: np.uint64, darts: Darts) -> None:
    """Set each bit of these rows independently, with the row's chance. The rows must rise."""
    tabled, levels, places = darts
    base = listed = 0
    for i in range(len(rows)):
        row = int(np.int64(np.uint32(rows[i])))  # plainly not negative, which saves tests
        if row >= base + _BATCH:
            _throw(table, base, places[:listed])
            base, listed = row, 0
        own, offset = key + _STEP * np.uint64(_WORDS_PER_EVENT * row), (row - base) * LANES
        level = np.int64(subkey(own, 0) >> np.uint64(48))
        store(table, row, repeat(NONE))
        _list_round(places, listed, offset, own + _STEP)
        count, chance = _count_below(levels, i, level), chances[row]
        if chance != tabled[i] or count > _ROUND or levels[i, np.uint64(count)] == level:
            if chance >= DENSE:
                _compare_digits(table, row, chance, subkey(own, 0))
                continue
            if tabled[i] < 0:
                _tabulate(darts, i, chance)
            line, count = 0, _count_below(levels, i, level)
            while count == _LINE:
                line += 1
                count = _count_below(levels, i + line * len(tabled), level)
            if chance == tabled[i] and levels[i + line * len(tabled), count] != level:
                count += line * _LINE
            else:
                count = _invert(chance, uniform(own, 0))
            for done in range(_ROUND, count, _ROUND):
                _list_round(places, listed + done, offset, own + _STEP * np.uint64(1 + done // 4))
        listed += count
    _throw(table, base, places[:listed])


@inner
def _throw(table: Bits, base: int, places: Shorts) -> None:
    """Set the bits at these places, counted from the start of row `base`."""
    words = table.flat
    for j in range(len(places)):
        place = np.int64(places[j])
        words[base * WORDS + (place >> 6)] |= ONE << np.uint64(place & 63)


@inner
def _tabulate(darts: Darts, i: int, chance: float) -> None:
    mean = -LANES * math.log1p(-chance)
    total, term = 0.0, (_TOP + 1) * math.exp(-mean)
    for count in range(_LINES * _LINE):
        if total >= _TOP and count % _LINE == 0:
            break
        total += term
        term *= mean / (count + 1) if total < _TOP else 0.0
        line = i + count // _LINE * len(darts.tabled)
        darts.levels[line, count % _LINE] = int(total) if total < _TOP else _TOP
    darts.tabled[i] = chance


@inner
def _invert(chance: float, left: float) -> int:
    """The number of darts for a uniform number, without the table."""
    if left < 1 - LANES * chance:  # surely none
        return 0
    mean = -LANES * math.log1p(-chance)
    count, term = 0, math.exp(-mean)
    while left >= term and count < _MOST_DARTS:
        count += 1
        left, term = left - term, term * (mean / count)
    return count


@inner
def _compare_digits(table: Bits, row: int, chance: float, key: np.uint64) -> None:
    """Compare a uniform number per bit with `chance`, one binary digit at a time."""
    if chance >= 1:
        store(table, row, repeat(ALL))
        return
    for place in range(WORDS):
        table[row, place] = key + _STEP * np.uint64(place + 1)
    counter = load(table, row)
    below, tied = repeat(NONE), repeat(ALL)
    while chance > 0 and any_lane(tied):
        digits = (counter ^ counter >> repeat(_SHIFTS[0])) * repeat(_FIRST)
        digits = (digits ^ digits >> repeat(_SHIFTS[1])) * repeat(_SECOND)
        digits = digits ^ digits >> repeat(_SHIFTS[2])
        counter = counter + repeat(_STEP * np.uint64(WORDS))
        one = chance >= 0.5
        chance = 2 * chance - one
        below |= tied & digits & repeat(ALL if one else NONE)
        tied &= ~digits
    store(table, row, below)


@instructions_for(lambda levels, line, level: np.count_nonzero(levels[line] < level))
def _count_below(_: Any, levels: Any, line: Any, level: Any) -> Any:
    """How many levels of a line are below `level`."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        shorts = ir.VectorType(_SHORT, _LINE)
        data = context.make_array(levels)(context, builder, values[0]).data
        address = builder.gep(builder.bitcast(data, shorts.as_pointer()), [values[1]])
        entries, each = builder.load(address, align=2), _spread(builder, values[2], shorts)
        below = builder.bitcast(builder.icmp_unsigned("<", entries, each), ir.IntType(_LINE))
        return builder.zext(builder.ctpop(below), _WORD)

    return types.int64(levels, types.int64, types.int64), emit


def _list_round_in_python(places: Shorts, at: int, offset: int, key: np.uint64) -> None:
    words = np.array([subkey(key, i) for i in range(_ROUND // 4)], np.uint64)
    places[at : at + _ROUND] = words.view(np.uint16) % LANES + offset


@instructions_for(_list_round_in_python)
def _list_round(_: Any, places: Any, at: Any, offset: Any, key: Any) -> Any:
    """Write a round of darts, each `offset` plus a lane, from the first words of a stream."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        words, shorts = ir.VectorType(_WORD, _ROUND // 4), ir.VectorType(_SHORT, _ROUND)
        steps = [int(_STEP) * (i + 1) % 2**64 for i in range(words.count)]
        mixed = builder.add(_spread(builder, values[3], words), words(steps))
        for shift, factor in zip(_SHIFTS, (_FIRST, _SECOND, ONE), strict=True):
            mixed = builder.xor(mixed, builder.lshr(mixed, words([int(shift)] * words.count)))
            mixed = builder.mul(mixed, words([int(factor)] * words.count))
        lanes = builder.and_(builder.bitcast(mixed, shorts), shorts([LANES - 1] * _ROUND))
        darts = builder.or_(lanes, _spread(builder, values[2], shorts))
        data = context.make_array(places)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), shorts.as_pointer())
        builder.store(darts, address, align=2)
        return context.get_dummy_value()

    return types.none(places, types.int64, types.int64, types.uint64), emit


def _spread(builder: Any, value: Any, vector: Any) -> Any:
    """A vector with the low bits of `value` throughout."""
    first = builder.insert_element(vector(None), builder.trunc(value, vector.element), _WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))
