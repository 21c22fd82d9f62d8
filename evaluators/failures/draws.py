"""Random rows. Each is a function of (seed, block, event) alone.

So two designs meet the same scenarios, and threads can share out the blocks in any way.
"""

import math

import numpy as np

from evaluators.arrays import Floats
from evaluators.bitslice import ALL, LANES, NONE, WORDS, Bits, any_lane, load, mark, repeat, store
from evaluators.jit import inner

# SplitMix64 (Steele, Lea and Flood, 2014).
_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_SHIFTS = np.uint64(30), np.uint64(27), np.uint64(31)

_LANE_BITS = LANES.bit_length() - 1
_DENSE = 0.06
"""From this chance on, drawing whole rows is quicker than placing each failure."""
_RECIPROCALS = 1 / np.arange(1.0, 257.0)
"""Counts stop at 256, which is 24 deviations above the largest mean."""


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
def draw_row(table: Bits, row: int, chance: float, key: np.uint64, memo: Floats) -> None:
    """Set each bit of a row independently with probability `chance`.

    `memo` has three numbers per row, at first 0, which save a logarithm while `chance` stays.
    """
    if chance >= 1:
        store(table, row, repeat(ALL))
    elif chance >= _DENSE:
        _compare_digits(table, row, chance, key)
    else:
        _scatter(table, row, chance, key, memo)


@inner
def _scatter(table: Bits, row: int, chance: float, key: np.uint64, memo: Floats) -> None:
    """Throw a Poisson number of darts. A bit hit once or more has just the right probability."""
    store(table, row, repeat(NONE))
    left = uniform(key, 0)
    if left < 1 - LANES * chance:  # surely no dart
        return
    if memo[row, 0] != chance:
        memo[row, 0], memo[row, 1] = chance, -LANES * math.log1p(-chance)
        memo[row, 2] = math.exp(-memo[row, 1])
    mean, term = memo[row, 1], memo[row, 2]
    darts = 0
    word = NONE
    while left >= term and darts < len(_RECIPROCALS):
        left -= term
        term *= mean * _RECIPROCALS[darts & 255]
        if darts & 3 == 0:
            word = subkey(key, 1 + darts)
        mark(table, row, np.int64(word & np.uint64(LANES - 1)))
        word >>= np.uint64(_LANE_BITS)
        darts += 1


@inner
def _compare_digits(table: Bits, row: int, chance: float, key: np.uint64) -> None:
    """Compare a uniform number per bit with `chance`, one binary digit at a time."""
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
